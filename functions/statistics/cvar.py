"""The conditional value at risk, or expected shortfall: the mean of one tail."""

import math
from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from functions.statistics.base import Ends, Estimator, Statistic, has_percent
from functions.statistics.distribution import Distribution
from functions.statistics.sample import Array, LogSample, WeightedSample, log_of


class ConditionalValueAtRisk(Statistic):
    """`cvar95` is the mean of the highest 5%, and `cvar5` of the lowest. `cvar50` looks upwards.

    A value at the tail's edge counts with the part of its probability that fills the tail
    (Rockafellar and Uryasev 2002).
    """

    kind, is_location, is_kinked = "cvar", True, True
    forms = "cvar95", "any cvar<percent> between cvar0 and cvar100"

    @classmethod
    def accepts(cls, label: str) -> bool:
        return has_percent("cvar", label) and 0 < float(label[4:]) / 100 < 1

    @cached_property
    def level(self) -> float:
        return float(self.label[4:]) / 100

    @property
    def is_upper(self) -> bool:
        return self.level >= 0.5

    @cached_property
    def _percent(self) -> Decimal:
        """The tail's size, in decimals, since 1 - 0.95 is not 0.05 in binary."""
        percent = Decimal(self.label[4:])
        return 100 - percent if self.is_upper else percent

    @cached_property
    def share(self) -> float:
        return float(self._percent / 100)

    def value(self, sample: WeightedSample) -> float:
        values, weights = self._tail(sample.y, sample.weights)
        # From the edge, so that a tail of equal values gives just that value.
        return float(values[-1] + (weights * (values - values[-1])).sum())

    def log_value(self, sample: LogSample) -> float:
        logs, weights = self._tail(sample.y, sample.weights)
        top = float(logs.max())
        return log_of(float((weights * np.exp(logs - top)).sum()), top)

    def _tail(self, y: Array, weights: Array | None) -> tuple[Array, Array]:
        """Its values, from the outermost to the edge, and their shares of it."""
        inwards = -y if self.is_upper else y
        if weights is None:
            count = min(math.ceil(self.share * len(y)), len(y))
            inwards = np.sort(np.partition(inwards, count - 1)[:count])
            filled = np.arange(1, count + 1) / len(y)
        else:
            order = np.argsort(inwards, kind="stable")
            inwards, filled = inwards[order], np.cumsum(weights[order])
        # Rounding must not let in a sliver of the next value, which may be vastly larger.
        count = int(filled.searchsorted(self.share * (1 - 1e-12))) + 1
        shares = np.diff(np.minimum(filled[:count] / self.share, 1), prepend=0)
        return -inwards[:count] if self.is_upper else inwards[:count], shares

    @property
    def averaged(self) -> tuple[float, float]:
        return (self.level, 1.0) if self.is_upper else (0.0, self.level)

    def exact(self, distribution: Distribution) -> float | None:
        partial = distribution.partial_expectation(self.level, self.is_upper)
        return None if partial is None else partial / self.share

    def log_exact(self, logs: Distribution) -> float | None:
        partial = logs.partial_expectation(self.level, self.is_upper)
        return None if partial is None else partial - math.log(self.share)

    def interval(self, estimator: Estimator) -> Ends:
        """From F(t) = t + E max(y - t, 0) / share, which is least at the quantile.

        That least value is the upper tail's mean (Rockafellar and Uryasev 2002). So F at the
        estimated quantile bounds it from above, and F's tangent there from below, as F is convex.
        """
        edge, inner, outer = self._upwards(np.asarray(estimator.quantile(self.level)))
        sign, is_open = 1 if self.is_upper else -1, np.isinf(outer)

        def per_share(of: Callable[[Any, bool], Ends], t: Array) -> Array:
            return np.asarray(np.divide(of(sign * t, self.is_upper), self.share))

        value, low, high = edge + per_share(estimator.excess, edge)
        steepest, flattest = 1 - per_share(estimator.probability, edge)[1:]
        with np.errstate(invalid="ignore"):  # A level tangent falls by nothing, however far.
            inwards = low - np.fmax(steepest * (edge - inner), 0)
            outwards = low - np.fmax(flattest * (edge - outer), 0)
        # A count of few runs says little of the slope. The excess further out bounds F as well.
        further = per_share(estimator.excess, np.where(is_open, edge, outer))[1]
        low = np.minimum(inwards, np.maximum(outwards, edge + further * ~is_open))
        # The mean lies beyond the quantile, so runs that cannot bound that cannot bound the mean.
        return self._upwards(np.array([value, np.maximum(low, inner), np.maximum(high, outer)]))

    def _upwards(self, ends: Array) -> Array:
        """A lower tail is the upper tail of minus the output, and the other way round."""
        return ends if self.is_upper else 0.0 - ends[[0, 2, 1]]

    def of_event(self, probability: Callable[[], Ends]) -> Ends:
        outside = 0.0 if self.is_upper else 1 - self.share
        return np.asarray(np.clip((np.asarray(probability()) - outside) / self.share, 0, 1))

    @property
    def words(self) -> str:
        side = "highest" if self.is_upper else "lowest"
        return f"mean of the {side} {self._percent.normalize():f}%"

    def why_wide(self, values: Array, low: float, high: float) -> str:
        is_open = math.isinf(high if self.is_upper else low)
        return "too few runs lie in the tail to bound its mean" if is_open else ""

    def mark(self, estimate: float) -> tuple[float, str]:
        return estimate, self.label
