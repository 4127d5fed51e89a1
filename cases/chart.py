"""What a chart shows. Plotly draws it in the report, and Matplotlib in the notebooks."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from functions.statistics import Array

Marks: TypeAlias = Literal["lines", "markers", "lines+markers"]


@dataclass(frozen=True)
class Series:
    """One sampler's values. `low` and `high` are the ends of error bars.

    `form` takes the place of the chart's marks. A `band` is a line with the space from `low` to
    `high` filled, and `dots` are small enough for a scatter plot.
    """

    name: str
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    hollow: ArrayLike | None = None
    form: Literal["band", "dots", "line", "markers"] | None = None


@dataclass(frozen=True)
class Contours:
    """`z` has a row for each `y`. It is drawn as lines of equal `levels`, or as the `line` where it
    is zero, or as a `limit`: that line, with the side on which it is positive shaded."""

    name: str
    x: ArrayLike
    y: ArrayLike
    z: ArrayLike
    form: Literal["levels", "line", "limit"]


@dataclass(frozen=True)
class Axis:
    """`ticks` label chosen positions, and an axis without `limits` fits the data."""

    title: str
    log: bool = False
    percent: bool = False
    limits: tuple[float, float] | None = None
    ticks: Sequence[tuple[float, str]] = field(default_factory=tuple)


@dataclass(frozen=True)
class Chart:
    """`shade` is a stretch of the y axis to tint, such as the band.

    `rules` are upright lines, each with its place on the x axis and its label.
    """

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Marks = "lines"
    shade: tuple[float, float] | None = None
    note: str = ""
    rules: Sequence[tuple[float, str]] = ()
    contours: Sequence[Contours] = ()


def categories(title: str, labels: Sequence[object]) -> Axis:
    """An axis with a label at each of 0, 1, 2, ..., or at about ten of them."""
    ticks = [(float(k), str(label)) for k, label in enumerate(labels)]
    return Axis(title, limits=(-0.5, len(labels) - 0.5), ticks=ticks[:: -(-len(ticks) // 12)])


def dodged(count: int, k: int, of: int) -> Array:
    """Positions on `categories` for the k-th of several series, so that none hides another."""
    return np.asarray(np.arange(count) + (k - (of - 1) / 2) * min(0.1, 0.7 / of))


def against(
    title: str,
    values: xr.DataArray,
    along: str,
    x: Axis,
    y: Axis,
    marks: Marks = "lines+markers",
    shade: tuple[float, float] | None = None,
) -> Chart:
    """A line along one axis of a table for each label on its other axis."""
    positions = values[along].values
    if x.log and not x.limits and len(positions) > 1:
        x = replace(x, limits=(float(positions.min() / 1.15), float(positions.max() * 1.15)))
    if len(positions) <= 8 and not x.percent:
        x = replace(x, ticks=[(float(at), f"{at:,g}") for at in positions])
    series = [Series(name, positions, row) for name, row in _rows(values, along)]
    return Chart(title, x, y, series, marks, shade)


def across(title: str, values: xr.DataArray, along: str, x_title: str, y: Axis) -> Chart:
    """The same with markers, along an axis of categories."""
    rows = _rows(values, along)
    series = [
        Series(name, dodged(len(row), k, len(rows)), row) for k, (name, row) in enumerate(rows)
    ]
    return Chart(title, categories(x_title, values[along].values.tolist()), y, series, "markers")


def _rows(values: xr.DataArray, along: str) -> list[tuple[str, Array]]:
    table = values.transpose(..., along)
    return list(zip(map(str, table[table.dims[0]].values), table.values, strict=True))
