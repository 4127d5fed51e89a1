"""Confidence intervals from independent replicates of a randomised design.

Every statistic is taken from all the points together. An average of the replicates' own variances
or quantiles would keep the bias of one small sample while its interval shrank. The replicates give
only the error.
"""

import math
from typing import NamedTuple

import numpy as np

from functions.statistics import Statistic
from pipeline.intervals.allowances import tail_depth
from samplers.base import Array

#: Stopping at the first narrow interval favours those that are narrow by luck.
INFLATION = 1.2


class Interval(NamedTuple):
    value: float
    low: float
    high: float


class Sample:
    """One output's values and their weights, with a replicate in each row.

    A value that is not finite is left out. At least one must be finite. This is an `Estimator`,
    from whose intervals each statistic composes its own.
    """

    def __init__(self, y: Array, weights: Array, confidence: float) -> None:
        from scipy.special import stdtrit

        valid = np.isfinite(y)
        self.count = int(valid.sum())
        self._weights = weights * valid / (weights * valid).sum()
        order = np.argsort(y[valid])
        self.sorted = y[valid][order]
        self._levels = np.cumsum(self._weights[valid][order])
        # Centred and scaled, so that squares neither overflow nor lose their digits.
        self._centre = float(self.sorted[self.count // 2])
        self._scale = float(self.sorted[-1] - self.sorted[0]) or 1.0
        self._y = np.where(valid, y, self._centre)
        self._z = (self._y - self._centre) / self._scale
        self._sorted_z = (self.sorted - self._centre) / self._scale
        replicates = int(valid.any(axis=1).sum())
        self._t = INFLATION * float(stdtrit(replicates - 1, (1 + confidence) / 2))
        #: The largest probability that this many points may well have missed: the "rule of three".
        self.unseen = -math.log(1 - confidence) / self.count

    @property
    def constant(self) -> bool:
        """Whether the values differ by no more than rounding."""
        spread = self.sorted[-1] - self.sorted[0]
        return self.count > 1 and bool(spread <= 4 * np.spacing(abs(self._centre)))

    def interval(self, statistic: Statistic) -> Interval:
        return Interval(*map(float, statistic.interval(self)))

    def mean(self) -> Interval:
        return Interval(*(self._centre + self._scale * end for end in self._scaled_mean()))

    def variance(self) -> Interval:
        return Interval(*(end * end for end in self.sd()))

    def sd(self) -> Interval:
        mean = self._scaled_mean()
        largest = float(((self._sorted_z[[0, -1]] - mean.value) ** 2).max())
        squares = self._average((self._z - mean.value) ** 2, largest)
        # Squares about the sample's own mean fall short by that mean's variance.
        shortfall = self._error(self._z, mean.value)[0] ** 2
        reach = max(mean.value - mean.low, mean.high - mean.value)
        # A tail that is still unseen can only add, and its squares exceed any so far.
        high = squares.high + reach * reach + largest * self.unseen
        variance = squares.value + shortfall, max(squares.low, 0), high
        return Interval(*(self._scale * math.sqrt(end) for end in variance))

    def probability(self, limit: float, above: bool = True) -> Interval:
        passes = self._y > limit if above else self._y < limit
        share = self._average(passes.astype(np.float64), 1.0)
        return Interval(*(min(max(end, 0.0), 1.0) for end in share))

    def excess(self, limit: float, above: bool) -> Interval:
        sign = 1 if above else -1
        edge, rising = sign * (limit - self._centre) / self._scale, sign * self._sorted_z[::sign]
        jump = np.diff(np.maximum(rising, edge)).max(initial=0)
        value, low, high = self._average(np.maximum(sign * self._z - edge, 0), jump)
        # A part of the tail that is still unseen may reach as far again as the part that was seen.
        high += float(rising[-1] - tail_depth(rising, edge)) * self.unseen
        return Interval(*(self._scale * max(end, 0.0) for end in (value, low, high)))

    def quantile(self, level: float) -> Interval:
        """Woodruff's (1952) interval: that of the distribution function, read backwards."""
        value = self._at(level)
        margins = []
        # Either side of a value that occurs many times has its own error.
        for below in (self._y < value, self._y <= value):
            share = self._average(below.astype(np.float64), 1.0)
            margins.append((share.value - share.low, share.high - share.value))
        low, high = level - margins[0][1], level + margins[1][0]
        return Interval(
            value, self._at(low) if low > 0 else -math.inf, self._at(high) if high < 1 else math.inf
        )

    def _scaled_mean(self) -> Interval:
        # Replicates can all agree on the count beyond a jump, and still be wrong.
        return self._average(self._z, np.diff(self._sorted_z).max(initial=0))

    def _at(self, level: float) -> float:
        middles = self._levels - np.diff(self._levels, prepend=0) / 2
        return float(np.interp(level, middles, self.sorted))

    def _average(self, z: Array, jump: float) -> Interval:
        """Student's interval, stretched on the side of any skew (Willink 2005).

        It reaches at least as far as the largest `jump` between values, times `unseen`.
        """
        value = float((self._weights * z).sum())
        if math.isnan(self._t):  # One replicate shows no error.
            return Interval(value, -math.inf, math.inf)
        error, skew = self._error(z, value)
        a = abs(skew) / 6
        # Hall's cubic transformation, inverted; the fraction is its form without a / a.
        root = math.cbrt(1 - 6 * a * (self._t + a))
        stretched = 3 * (self._t + a) / (root * root + root + 1)
        near, far = (max(k * error, float(jump) * self.unseen) for k in (self._t, stretched))
        down, up = (near, max(near, far)) if skew > 0 else (max(near, far), near)
        return Interval(value, value - down, value + up)

    def _error(self, z: Array, value: float) -> tuple[float, float]:
        """The standard error and the skewness of `value`, the weighted mean of `z`."""
        shares = (self._weights * (z - value)).sum(axis=1)
        squares, count = float(shares @ shares), len(shares)
        if squares < 1e-200:
            return 0.0, 0.0
        return math.sqrt(squares * count / (count - 1)), float((shares**3).sum()) / squares**1.5
