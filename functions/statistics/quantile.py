"""Quantiles, and the median."""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np

from functions.statistics.base import Ends, Estimator, Statistic, has_percent
from functions.statistics.distribution import Distribution
from functions.statistics.sample import Array, LogSample, WeightedSample, log_of


class Quantile(Statistic):
    """`q99.9`. It interpolates linearly, and with equal weights it is NumPy's."""

    kind, is_location, is_kinked = "quantile", True, True
    forms: ClassVar[tuple[str, ...]] = ("q95", "any q<percent> between q0 and q100")

    @classmethod
    def accepts(cls, label: str) -> bool:
        return has_percent("q", label)

    @cached_property
    def probability(self) -> float:
        return float(self.label[1:]) / 100

    def value(self, sample: WeightedSample) -> float:
        below, above, share = _neighbours(sample.y, self.probability, sample.weights)
        return below + share * (above - below)

    def log_value(self, sample: LogSample) -> float:
        below, above, share = _neighbours(sample.y, self.probability, sample.weights)
        log = above if share else below
        return log_of(share + (1 - share) * math.exp(below - log), log)

    def smooth_value(self, sample: WeightedSample) -> float:
        """Harrell and Davis's, which spreads over many order statistics."""
        from scipy.special import betainc

        n, order, p = len(sample.y), np.argsort(sample.y), self.probability
        below = np.cumsum(np.ones(n) if sample.weights is None else sample.weights[order])
        shares = np.diff(betainc((n + 1) * p, (n + 1) * (1 - p), below / below[-1]), prepend=0)
        return float(shares @ sample.y[order])

    def exact(self, distribution: Distribution) -> float | None:
        return distribution.quantile(self.probability)

    def log_exact(self, logs: Distribution) -> float | None:
        return logs.quantile(self.probability)

    def interval(self, estimator: Estimator) -> Ends:
        return estimator.quantile(self.probability)

    @property
    def words(self) -> str:
        return f"{self.label[1:]}% quantile"

    def mark(self, estimate: float) -> tuple[float, str]:
        return estimate, self.label


class Median(Quantile):
    """`q50` under its usual name."""

    forms, probability, words = ("median",), 0.5, "median"

    @classmethod
    def accepts(cls, label: str) -> bool:
        return label == "median"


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
