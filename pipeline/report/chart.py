"""What a chart shows. Plotly draws it in the report, and Matplotlib in the notebooks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from functions.statistics import Array


@dataclass(frozen=True)
class Series:
    """One sampler's values. `low` and `high` are the ends of error bars."""

    name: str
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    hollow: ArrayLike | None = None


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
    """`shade` is a stretch of the y axis to tint, such as the band."""

    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    marks: Literal["lines", "markers", "lines+markers"] = "lines"
    shade: tuple[float, float] | None = None
    note: str = ""


def categories(title: str, labels: Sequence[object]) -> Axis:
    """An axis with a label at each of 0, 1, 2, ..., or at about ten of them."""
    ticks = [(float(k), str(label)) for k, label in enumerate(labels)]
    return Axis(title, limits=(-0.5, len(labels) - 0.5), ticks=ticks[:: -(-len(ticks) // 12)])


def dodged(count: int, k: int, of: int) -> Array:
    """Positions on `categories` for the k-th of several series, so that none hides another."""
    return np.asarray(np.arange(count) + (k - (of - 1) / 2) * min(0.1, 0.7 / of))
