"""What the results of a trial's calls show about a model."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from pipeline.models.call.adapter import Adapter
from pipeline.models.call.python_function import PythonFunction
from pipeline.models.call.reading import Reading
from pipeline.models.convention import numbered
from pipeline.runs.jobs import Tried
from pipeline.terminal import in_words
from samplers.errors import unknown


def refuse_misspelt(wanted: Sequence[str], offered: Sequence[str]) -> None:
    """An output that is missing may be so at one point only, but not if it is nearly there."""
    others = {name.lower() for name in offered if name not in wanted}
    for name in wanted:
        if name not in offered and get_close_matches(name.lower(), others, cutoff=0.75):
            raise unknown("output", name, offered, "model.outputs")


def sign_of_noise(name: str, adapter: Adapter, first: Reading, tried: Tried) -> str:
    """What to say if the repeat of a point shows noise. One that failed shows nothing."""
    again, sign = tried.again, "it draws random numbers" if tried.drew else ""
    if isinstance(again, Reading) and (again.names, width_of(again)) == (
        first.names,
        width_of(first),
    ):
        labels = first.names or numbered(width_of(first)) or ("",)
        differs = ~np.isclose(first.values[0], again.values[0], 1e-9, 0, equal_nan=True)
        if differs.any():
            which = in_words([label for label, d in zip(labels, differs, strict=True) if d])
            sign = "the same point gave two results" + f" for {which}" * bool(which)
    if not sign:
        return ""
    cure = (
        "Its generators are seeded for each run. If it has others, give it a parameter named seed"
        if isinstance(adapter, PythonFunction)
        else "For results that repeat, pass it {{seed}} in the template or the command"
    )
    return f"{name} is noisy: {sign}. The noise counts as part of the output's spread. {cure}."


def is_sure(adapter: Adapter, reading: Reading) -> bool:
    """Whether a call was right, whatever later ones show. A loop over rows may have had one row."""
    may_loop = style_of(adapter) == "array" and width_of(reading) >= len(adapter.inputs) > 1
    return not adapter.vectorised and not may_loop


def style_of(adapter: Adapter) -> str:
    return adapter.arguments if isinstance(adapter, PythonFunction) else "program"


def width_of(reading: Reading) -> int:
    return int(reading.values.shape[1])


def is_blank(many: Reading) -> bool:
    return not np.isfinite(many.values[0]).any()


def agree(one: Reading | None, many: Reading, row: int) -> bool:
    return (
        one is not None
        and one.names == many.names
        and width_of(one) == width_of(many)
        and np.allclose(one.values[0], many.values[row], rtol=1e-9, atol=0, equal_nan=True)
    )
