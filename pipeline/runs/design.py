"""A design in the inputs' own units."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from pipeline.models.input_table import integer_columns
from pipeline.models.recipes import one_sampler
from pipeline.runs import preview
from pipeline.runs.csv_file import csv_lines, heading, rows_of
from pipeline.runs.settings import DesignSettings
from samplers import flaws
from samplers.base import Array, Sampler, Stream
from samplers.errors import BadInput, NotApplicable
from samplers.inputs import Inputs

if TYPE_CHECKING:
    import pandas as pd


class Points(NamedTuple):
    """`weights` is None where they are equal."""

    inputs: Inputs
    x: Array
    weights: Array | None

    @property
    def columns(self) -> list[str]:
        return heading(self.inputs.names, *([] if self.weights is None else ["weight"]))

    def rows(self) -> Iterator[list[float | str]]:
        for k, row in enumerate(rows_of(self.inputs, self.x)):
            yield row if self.weights is None else [*row, float(self.weights[k])]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        names = self.inputs.names
        frame = pd.DataFrame(self.x, columns=list(names))
        if self.weights is not None:
            frame[self.columns[-1]] = self.weights
        frame = frame.astype({names[j]: "int64" for j in integer_columns(self.inputs)})
        for j, texts in self.inputs.categories:
            frame[names[j]] = frame[names[j]].map(dict(enumerate(texts)))
        return frame

    def lines(self) -> Iterator[str]:
        yield from csv_lines([self.columns])
        yield from csv_lines(self.rows())


def draw(inputs: Inputs, settings: DesignSettings) -> Points:
    """The points of replicate 0 in a grid with the same seed."""
    if settings.n is None:
        raise BadInput("design.n is required: the number of points, as in design.n=100.")
    sampler = one_sampler(settings.sampler, "design.sampler").sampler
    return draw_from(sampler, settings.n, inputs, Stream(settings.seed))


def draw_from(sampler: Sampler, n: int, inputs: Inputs, stream: Stream) -> Points:
    size = n, len(inputs), stream
    try:
        u, weights = inputs.reordered(sampler.draw(*size)), sampler.weights(*size)
    except NotApplicable as error:
        raise NotApplicable(f"design: {str(error).rstrip('.')}.") from None
    preview.warn(f"this design of {n:,} points", flaws.of_design(u, inputs))
    return Points(inputs, inputs.ppf(u), weights)
