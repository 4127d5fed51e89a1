"""A design in the inputs' own units, and its file."""

import filecmp
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from pipeline.models.recipes import one_sampler
from pipeline.models.settings import DesignSettings
from pipeline.runs.points_file import csv_lines, heading, rows_of
from samplers.base import Array, Stream
from samplers.errors import BadInput, NotApplicable
from samplers.inputs import Inputs


class Points(NamedTuple):
    """`weights` is None where they are equal."""

    inputs: Inputs
    x: Array
    weights: Array | None

    @property
    def columns(self) -> list[str]:
        return heading(self.inputs, *([] if self.weights is None else ["weight"]))

    def rows(self) -> Iterator[list[float]]:
        for k, row in enumerate(rows_of(self.inputs, self.x)):
            yield row if self.weights is None else [*row, float(self.weights[k])]

    def lines(self) -> Iterator[str]:
        yield from csv_lines([self.columns])
        yield from csv_lines(self.rows())


def draw(inputs: Inputs, settings: DesignSettings) -> Points:
    """The points of replicate 0 in a grid with the same seed."""
    if settings.n is None:
        raise BadInput("design.n is required: the number of points, as in design.n=100.")
    sampler = one_sampler(settings.sampler, "design.sampler").sampler
    size = settings.n, len(inputs), Stream(settings.seed)
    try:
        return Points(inputs, inputs.transform(sampler.draw(*size)), sampler.weights(*size))
    except NotApplicable as error:
        raise NotApplicable(f"design: {str(error).rstrip('.')}.") from None


def write(points: Points, out: str, overwrite: bool) -> None:
    """The file appears whole or not at all. One that differs is replaced only on request."""
    try:
        path = Path(out).expanduser().resolve()
        if path.suffix.lower() in (".xlsx", ".xls") or (path.exists() and not path.is_file()):
            raise BadInput(f"design.out: got {out!r}, but it must name a CSV file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(dir=path.parent, prefix=".design-") as folder:
            draft = Path(folder) / path.name
            with draft.open("w", encoding="utf-8", newline="") as file:
                file.writelines(points.lines())
            if path.exists() and not overwrite and not filecmp.cmp(draft, path, shallow=False):
                raise BadInput(
                    f"design.out: {out} exists, and holds something else. "
                    "Give another name, or add design.overwrite=true."
                )
            draft.replace(path)
    except (OSError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadInput(f"design.out: cannot write {out}: {cause}.") from None
