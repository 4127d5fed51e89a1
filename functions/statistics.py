"""The statistics that a trajectory follows: moments, quantiles and probabilities."""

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

_PASSING = re.compile(r"p_(?:above|below)_([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", re.ASCII)


class Kind(StrEnum):
    """What a statistic measures. Code chooses by this, and a label is only a name."""

    MEAN = "mean"
    VARIANCE = "variance"
    SD = "sd"
    QUANTILE = "quantile"
    PROBABILITY = "probability"


@dataclass(frozen=True)
class Statistic:
    """`mean`, `variance`, `sd`, a quantile such as `q99.9`, or `p_above_1.3` and `p_below_-2`.

    `probability` is a quantile's level, and None for any other kind. `limit` is the value that the
    output must pass, upwards if `is_above`; a value that equals it does not pass.

    >>> print(Statistic("q95").kind, Statistic("q95").probability, Statistic("p_below_-2").limit)
    quantile 0.95 -2.0
    """

    label: str
    kind: Kind = field(init=False, repr=False, compare=False)
    probability: float | None = field(default=None, init=False, repr=False, compare=False)
    limit: float = field(default=math.nan, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if re.fullmatch(r"q\d\d?(\.\d+)?", self.label) and float(self.label[1:]) > 0:
            object.__setattr__(self, "kind", Kind.QUANTILE)
            object.__setattr__(self, "probability", float(self.label[1:]) / 100)
        elif self.label in (Kind.MEAN, Kind.VARIANCE, Kind.SD):
            object.__setattr__(self, "kind", Kind(self.label))
        elif (found := _PASSING.fullmatch(self.label)) and math.isfinite(float(found[1])):
            object.__setattr__(self, "kind", Kind.PROBABILITY)
            object.__setattr__(self, "limit", float(found[1]))
        else:
            raise ValueError(
                f"unknown statistic {self.label!r}. Allowed: mean, variance, sd, a quantile "
                "between q0 and q100 such as q95, and a probability such as p_above_1.3 or "
                "p_below_-2."
            )

    @property
    def is_above(self) -> bool:
        return self.label.startswith("p_above")

    def passes(self, y: Array, in_logs: bool = False) -> NDArray[np.bool_]:
        """Which values, or logarithms of values, lie beyond a probability's limit."""
        limit = self.limit
        if in_logs:
            limit = math.log(limit) if limit > 0 else -math.inf
        return y > limit if self.is_above else y < limit


def moment(statistic: Statistic, mean: float, variance: float) -> float | None:
    """The mean, variance or sd; None for any other kind."""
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
        if statistic.kind is Kind.PROBABILITY:
            values.append(float(np.average(statistic.passes(y), weights=weights)))
        elif (probability := statistic.probability) is None:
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
        if statistic.kind is Kind.PROBABILITY:
            factor, log = float(np.average(statistic.passes(log_y, True), weights=weights)), 0.0
        elif (probability := statistic.probability) is None:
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
