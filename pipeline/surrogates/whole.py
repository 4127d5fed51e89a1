"""The surrogate of a whole model: its inputs, its outputs, and a part for each group of those."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pipeline.surrogates.archive import Data, checking, packed, unpacked
from pipeline.surrogates.components import PrincipalComponents, sharing
from pipeline.surrogates.fit import FEWEST_RUNS, Mask, Surrogate, fit
from pipeline.surrogates.part import Part, of_components, of_single
from pipeline.surrogates.region import Region
from pipeline.surrogates.stack import BLOCK, one_thread
from samplers.base import Array
from samplers.inputs import Inputs

#: The most values that one block of points may give.
_BLOCK_VALUES = 2**21


def assembled(inputs: Inputs, outputs: Sequence[str], x: Array, parts: Iterable[Data]) -> bytes:
    """The file of a surrogate whose `parts` were fitted to runs at `x`."""
    return packed(
        {
            "inputs": inputs.describe(),
            "outputs": list(outputs),
            "runs": len(x),
            "region": Region.of(inputs, x).describe(),
            "parts": sorted(parts, key=lambda part: part["outputs"][0]),
        }
    )


def fitted_parts(
    inputs: Inputs,
    x: Array,
    y: Array,
    is_draw: Mask,
    seed: int,
    wanted: Sequence[int],
    curves: Sequence[Sequence[int]] = (),
) -> Iterator[Data]:
    """Parts for the `wanted` columns of `y`, except those that no run gave."""
    worked, left = np.isfinite(y), set(wanted)
    judges = is_draw if is_draw.sum() >= FEWEST_RUNS else np.ones(len(x), bool)
    for columns, most in sharing(worked, judges, wanted, curves):
        left -= set(columns)
        with one_thread():
            shared = PrincipalComponents(inputs, x, y[:, columns], judges, seed, most)
            part = of_components(columns, shared)
        yield part
    for k in sorted(left):
        if worked[:, k].any():
            yield of_single(k, fit(inputs, x, y[:, k], is_draw, seed))


class ModelSurrogate:
    """What a `file` from `assembled` holds. `where` names it in messages.

    Attributes
    ----------
    runs
        How many runs it was fitted to.
    described
        Its `parts` as plain data.
    """

    def __init__(self, file: bytes, where: str = "the surrogate") -> None:
        self.file, data = file, unpacked(file, where)
        with checking(where), np.errstate(all="ignore"):
            # This looks distributions up by name. It opens no file, and imports nothing by name.
            self.inputs = inputs = Inputs.restore(data["inputs"])
            self.outputs: tuple[str, ...] = tuple(data["outputs"])
            if not all(isinstance(name, str) for name in inputs.names + self.outputs):
                raise TypeError("names are text")
            self.runs, self.described = int(data["runs"]), list[Data](data["parts"])
            self.region = Region.restore(data["region"], inputs)
            self.parts = [Part.restore(each, inputs, len(self.outputs)) for each in self.described]
            self.predict(self.region.ends)

    @property
    def lacking(self) -> list[int]:
        """The outputs that have no part."""
        covered = (part.outputs.tolist() for part in self.parts)
        return sorted(set(range(len(self.outputs))).difference(*covered))

    @property
    def errors(self) -> Array:
        errors = np.full(len(self.outputs), np.nan)
        for part in self.parts:
            errors[part.outputs] = part.errors
        return errors

    def single(self, output: str) -> Surrogate | None:
        """What `fit` gives for this output and all the runs, if that was kept."""
        for part in self.parts:
            if not part.loadings and self.outputs[part.outputs[0]] == output:
                return part.surrogates[0] if len(part.surrogates[0].y) else None
        return None

    def predict(self, x: Array, confidence: float | None = None) -> Array:
        """By point, output, and then the value followed by any lower and upper bound.

        They are NaN where the model probably fails, and for an output that has no part.
        """
        found = np.full((len(x), len(self.outputs), 3 if confidence else 1), np.nan)
        with one_thread():
            for part in self.parts:
                step = min(BLOCK, max(_BLOCK_VALUES // len(part.outputs), 1))
                for i in range(0, len(x), step):
                    y = part.predict(points := x[i : i + step])
                    y[part.fails(points)] = np.nan
                    found[i : i + step, part.outputs, 0] = y
                    if confidence:
                        margins = part.margins(points, y, confidence)
                        found[i : i + step, part.outputs, 1] = y - margins
                        found[i : i + step, part.outputs, 2] = y + margins
        return found
