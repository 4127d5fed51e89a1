"""Truncation so far in a tail that the probabilities there exist only as logarithms."""

from collections.abc import Callable

import numpy as np

from samplers.base import Array

#: The logarithm of the probability beyond each point: above it if told so, and else below.
LogTail = Callable[[Array, bool], Array]
#: No level of a design, which is at least 2**-53, lies this far down in logarithms.
_DEPTH = 40


class FarTail:
    """What a continuous law keeps between two bounds that lie in the same tail."""

    def __init__(self, log_tail: LogTail, low: float, high: float, is_upper: bool) -> None:
        self._log_tail, self._is_upper, self._ends = log_tail, is_upper, (low, high)
        self._near, self._far = (low, high) if is_upper else (high, low)
        self._start, stop = self._logs(np.array([self._near, self._far]))
        with np.errstate(all="ignore"):
            self._share = -np.expm1(stop - self._start)

    @property
    def is_accurate(self) -> bool:
        """Whether its quantiles give their levels back. Logarithms, too, run out of digits."""
        u = np.array([0.001, 0.5, 0.999])
        return bool(self._share > 0 and np.allclose(self.cdf(self.ppf(u)), u, rtol=0, atol=1e-6))

    def ppf(self, u: Array) -> Array:
        with np.errstate(all="ignore"):
            rest = 1 - u if self._is_upper else u
            wanted = self._start + np.log(1 - self._share + self._share * rest)
            steps = np.ldexp(np.spacing(abs(self._near)), np.arange(2100))  # Up to infinity.
            ladder = np.clip(self._near + (steps if self._is_upper else -steps), *self._ends)
        far = ladder[np.argmin(self._logs(ladder) > self._start - _DEPTH) or -1]
        inner, outer = np.full(np.shape(u), self._near), np.full(np.shape(u), far)
        for _ in range(64):
            middle = inner / 2 + outer / 2
            is_short = self._logs(middle) > wanted
            inner, outer = np.where(is_short, middle, inner), np.where(is_short, outer, middle)
        return inner

    def cdf(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            passed = -np.expm1(self._logs(np.clip(x, *self._ends)) - self._start) / self._share
        return np.asarray(passed if self._is_upper else 1 - passed)

    def _logs(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._log_tail(x, self._is_upper)
