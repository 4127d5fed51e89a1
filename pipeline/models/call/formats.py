"""Whether the format of a placeholder hands the program the value that was drawn."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pipeline.models.call.template import placeholders
from samplers.inputs import Inputs
from samplers.marginals import Marginal

#: A format is too coarse if it writes this share of an input's values as one number.
_COARSE = 0.025
_LEVELS = 400
#: The rarest values that must fit a width.
_TAIL = 1e-5
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?0?(\d*)")


def format_faults(texts: Sequence[tuple[str, str]], inputs: Inputs) -> Iterator[str]:
    """A warning for each format that spoils its input. Each text comes with its place."""
    laws = dict(zip(inputs.names, inputs.marginals, strict=True))
    for where, text in texts:
        for name, style in dict.fromkeys(placeholders(text, laws)):
            if style and name in laws:
                for fault in _faults(laws[name], style):
                    yield f"{where}: {{{{{name}:{style}}}}} {fault}"


def _faults(law: Marginal, style: str) -> Iterator[str]:
    levels = np.concatenate([[_TAIL], (np.arange(_LEVELS) + 0.5) / _LEVELS, [1 - _TAIL]])
    values: list[Any] = np.unique(law.ppf(levels)).tolist()
    if law.categories or law.is_whole:
        values = [law.categories[int(v)] if law.categories else int(v) for v in values]
    written = {value: format(value, style) for value in values}
    if rounded := _rounded(written, law.is_discrete):
        yield (
            f"writes {rounded}, so the program does not get the values that were drawn. Give the "
            "format more digits."
        )
    width = _WIDTH.match(style)
    longest = max(written.values(), key=len)
    if width and width[1] and len(longest) > int(width[1]):
        yield (
            f"can give {longest}, which is wider than its {width[1]} characters. A program that "
            "reads fixed columns would misread it. Give the format more room, or fewer digits."
        )


def _rounded(written: dict[Any, str], is_discrete: bool) -> str:
    ((text, count),) = Counter(written.values()).most_common(1)
    if count > max(1, _COARSE * len(written)):
        first, *_, last = (value for value in written if written[value] == text)
        if isinstance(first, str):
            return f"both {first} and {last} as {text.strip()}"
        return f"every value from {first:.6g} to {last:.6g} as {text.strip()}"
    for value, text in written.items() if is_discrete else ():
        with suppress(ValueError, TypeError):
            if abs(float(text) - value) > _COARSE / 2 * abs(value):
                return f"{value:.6g} as {text.strip()}"
    return ""
