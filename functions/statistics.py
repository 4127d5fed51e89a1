"""The statistics that a trajectory follows: mean, variance, sd and quantiles."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

#: What is followed unless something else is asked for.
USUAL = ("mean", "variance", "q95")


class Kind(StrEnum):
    """What a statistic measures. Code chooses by this, and a label is only a name."""

    MEAN = "mean"
    VARIANCE = "variance"
    SD = "sd"
    QUANTILE = "quantile"


@dataclass(frozen=True)
class Statistic:
    """`mean`, `variance`, `sd`, or `q<percent>` such as `q95` and `q99.9`.

    `probability` is a quantile's level, and None for a moment.

    >>> print(Statistic("q95").kind, Statistic("q95").probability, Statistic("sd").kind)
    quantile 0.95 sd
    """

    label: str
    kind: Kind = field(init=False, repr=False, compare=False)
    probability: float | None = field(default=None, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if re.fullmatch(r"q\d\d?(\.\d+)?", self.label) and float(self.label[1:]) > 0:
            object.__setattr__(self, "kind", Kind.QUANTILE)
            object.__setattr__(self, "probability", float(self.label[1:]) / 100)
        elif self.label in (Kind.MEAN, Kind.VARIANCE, Kind.SD):
            object.__setattr__(self, "kind", Kind(self.label))
        else:
            raise ValueError(
                f"unknown statistic {self.label!r}. "
                "Allowed: mean, variance, sd, and q<percent> between q0 and q100, such as q95."
            )


def moment(statistic: Statistic, mean: float, variance: float) -> float | None:
    """The mean, variance or sd; None for a quantile."""
    return _by_kind(mean, variance).get(statistic.kind)


def summarise(
    y: Array, statistics: Sequence[Statistic], ddof: int = 0, weights: Array | None = None
) -> list[float]:
    """The statistics of the sample `y`. The variance has the divisor n - `ddof`.

    Quantiles interpolate linearly, as NumPy's do, and reduce to them when `weights` are equal.

    >>> summarise(np.array([1.0, 2.0, 3.0, 6.0]), [Statistic("variance"), Statistic("q50")])
    [3.5, 2.5]
    """
    moments = _by_kind(*_moments(y, ddof, weights))
    values = []
    for statistic in statistics:
        if (probability := statistic.probability) is None:
            values.append(moments[statistic.kind])
        else:
            below, above, share = _neighbours(y, probability, weights)
            values.append(below + share * (above - below))
    return values


def summarise_logs(
    log_y: Array, statistics: Sequence[Statistic], ddof: int = 0, weights: Array | None = None
) -> list[float]:
    """The logarithms of the statistics of exp(`log_y`), none of which float64 need hold."""
    top = float(log_y.max())
    # Terms this far below the largest add nothing, and subnormal numbers are slow.
    mean, variance = _moments(np.exp(np.maximum(log_y - top, -300.0)), ddof, weights)
    moments = {
        Kind.MEAN: (mean, top),
        Kind.VARIANCE: (variance, 2 * top),
        Kind.SD: (variance**0.5, top),
    }
    logs = []
    for statistic in statistics:
        if (probability := statistic.probability) is None:
            factor, log = moments[statistic.kind]
        else:
            below, above, share = _neighbours(log_y, probability, weights)
            log = above if share else below
            factor = share + (1 - share) * math.exp(below - log)
        logs.append(log + math.log(factor) if factor else -math.inf)
    return logs


def _by_kind(mean: float, variance: float) -> dict[Kind, float]:
    return {Kind.MEAN: mean, Kind.VARIANCE: variance, Kind.SD: math.sqrt(variance)}


def _moments(y: Array, ddof: int, weights: Array | None) -> tuple[float, float]:
    n = len(y)
    mean = float(y.sum()) / n if weights is None else float((weights * y).sum())
    squares = y - mean
    squares *= squares
    variance = float(squares.sum()) / n if weights is None else float((weights * squares).sum())
    return mean, variance * (n / (n - ddof)) if n > ddof else math.nan


def _neighbours(y: Array, probability: float, weights: Array | None) -> tuple[float, float, float]:
    """The order statistics on either side of a quantile, and its share of the way between them."""
    n = len(y)
    if n == 1:
        return float(y[0]), float(y[0]), 0.0
    if weights is None:
        from functions import _kernels

        position = probability * (n - 1)
        k = min(int(position), n - 2)
        return *_kernels.order_statistics(np.ascontiguousarray(y, np.float64), k), position - k
    order = np.argsort(y, kind="stable")
    middles = np.cumsum(weights[order]) - weights[order] / 2
    levels = (middles - middles[0]) / (middles[-1] - middles[0])
    position = float(np.interp(probability, levels, np.arange(n)))
    k = min(int(position), n - 2)
    return float(y[order[k]]), float(y[order[k + 1]]), position - k
