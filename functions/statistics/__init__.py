"""The statistics of an output. Each kind is one class, which knows all its own estimators."""

from collections.abc import Sequence

from functions.statistics.base import Statistic
from functions.statistics.cvar import ConditionalValueAtRisk
from functions.statistics.distribution import Distribution
from functions.statistics.moments import Mean, StandardDeviation, Variance
from functions.statistics.probability import Probability
from functions.statistics.quantile import Median, Quantile
from functions.statistics.sample import Array, LogSample, WeightedSample

__all__ = ["USUAL", "Array", "Distribution", "Statistic", "summarise", "summarise_logs"]

Statistic.kinds = (
    Mean,
    Variance,
    StandardDeviation,
    Median,
    Quantile,
    ConditionalValueAtRisk,
    Probability,
)

#: What is followed unless something else is asked for.
USUAL = ("mean", "variance", "q95")


def summarise(
    y: Array, statistics: Sequence[Statistic], ddof: int = 0, weights: Array | None = None
) -> list[float]:
    """The statistics of the sample `y`. The variance has the divisor n - `ddof`.

    >>> import numpy as np
    >>> summarise(np.array([1.0, 2.0, 3.0, 6.0]), [Statistic("variance"), Statistic("cvar50")])
    [3.5, 4.5]
    """
    sample = WeightedSample(y, ddof, weights)
    return [statistic.value(sample) for statistic in statistics]


def summarise_logs(
    log_y: Array, statistics: Sequence[Statistic], ddof: int = 0, weights: Array | None = None
) -> list[float]:
    """The logarithms of the statistics of exp(`log_y`), none of which float64 need hold."""
    sample = LogSample(log_y, ddof, weights)
    return [statistic.log_value(sample) for statistic in statistics]
