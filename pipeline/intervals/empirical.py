"""The distribution of a surrogate's predictions, with residuals added to them."""

import math

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array

_NO_RESIDUAL = np.zeros(1)


class EmpiricalDistribution:
    """Weighted `values`. Each of the residuals given to a method is added to all, equally often."""

    def __init__(self, values: Array, weights: Array) -> None:
        self._order = np.argsort(values)
        self._sorted = values[self._order]
        self._levels = np.append(0, np.cumsum(weights[self._order]))
        self._levels /= self._levels[-1]

    def level(self, value: float, residuals: Array = _NO_RESIDUAL) -> float:
        """The probability of at most `value`."""
        return float(self._levels[self._sorted.searchsorted(value - residuals, "right")].mean())

    def quantile(self, level: float, residuals: Array = _NO_RESIDUAL) -> float:
        """The inverse of `level`, which is infinite outside 0..1."""
        from scipy.optimize import brentq

        if not 0 < level < 1:
            return math.copysign(math.inf, level - 0.5)
        centre = float(self._sorted[self._levels.searchsorted(level) - 1])
        low, high = centre + float(residuals.min()), centre + float(residuals.max())
        if self.level(low, residuals) >= level:
            return low
        if self.level(high, residuals) <= level:
            return high
        tolerance = 1e-4 * (high - low)
        return float(brentq(lambda v: self.level(v, residuals) - level, low, high, xtol=tolerance))

    def nearest(self, value: float, count: int) -> NDArray[np.intp]:
        """The positions of `count` values on either side of `value` in all."""
        first = int(self._sorted.searchsorted(value)) - count // 2
        first = min(max(first, 0), len(self._sorted) - count)
        return self._order[first : first + count]

    def tail_length(self, value: float) -> float:
        """The distance inwards from `value` over which the nearer tail's probability doubles."""
        level = self.level(value)
        tail = min(max(min(level, 1 - level), 8 / len(self._sorted)), 0.4)
        outer, inner = (self.quantile(1 - p if level > 0.5 else p) for p in (tail, 2 * tail))
        return abs(outer - inner)
