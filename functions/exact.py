"""Exact statistics of a bounded sum, from its moments and its characteristic function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from functions.statistics import Array, Distribution

Complex: TypeAlias = NDArray[np.complex128]

#: A sum of bounded terms has no mass to speak of beyond this many standard deviations.
REACH = 12
#: A value counts as exact when halving its series moves it by less than this, relatively.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class BoundedSum:
    """A random variable on [0, `top`] whose characteristic function is known."""

    mean: float
    variance: float
    top: float
    characteristic: Callable[[Array], Complex]
    max_terms: int = 2**16

    @property
    def distribution(self) -> Distribution:
        return Distribution(self.mean, self.variance, self._quantile, self._partial_expectation)

    def _quantile(self, level: float) -> float | None:
        return self._converged(lambda series: series.quantile(level))

    def _partial_expectation(self, level: float, upper: bool) -> float | None:
        def find(series: _Series) -> float:
            below = series.partial_expectation(level)
            return self.mean - below if upper else below

        return self._converged(find)

    def _converged(self, find: Callable[["_Series"], float]) -> float | None:
        """None where the series is too slow: an extreme level in very few dimensions."""
        reach = REACH * math.sqrt(self.variance)
        # The series rings where the density has a kink or a jump, so it must not start at one.
        low = max(-0.05 * self.top, self.mean - reach)
        high = min(self.top, self.mean + reach)
        t = np.linspace(1, self.max_terms, self.max_terms) * 2 * math.pi / (high - low)
        phi = self.characteristic(t[:16])
        while len(phi) < self.max_terms and abs(phi[-4:]).max() > 1e-14:
            phi = np.append(phi, self.characteristic(t[len(phi) : 2 * len(phi)]))
        if len(phi) < self.max_terms:
            return find(_Series(phi, low, high))
        fine = find(_Series(_taper(phi), low, high))
        coarse = find(_Series(_taper(phi[: len(phi) // 2]), low, high))
        return fine if math.isclose(fine, coarse, rel_tol=TOLERANCE) else None


def _taper(phi: Complex) -> Complex:
    """An exponential filter, which makes a cut series converge fast away from the kinks."""
    return np.asarray(phi * np.exp(-32 * (np.arange(1, len(phi) + 1) / len(phi)) ** 8))


class _Series:
    """The distribution function F on [low, high]: the integral of the density's Fourier series."""

    def __init__(self, phi: Complex, low: float, high: float) -> None:
        k = np.arange(1, len(phi) + 1)
        self._low, self._length = low, high - low
        self._t = 2 * math.pi * k / self._length
        self._coefficients = phi * np.exp(-1j * self._t * low) / (math.pi * k)

    def quantile(self, level: float) -> float:
        from scipy.optimize import brentq

        def excess(offset: float) -> float:
            waves = (self._coefficients * (1 - np.exp(-1j * self._t * offset))).imag.sum()
            return float(offset / self._length + waves - level)

        return self._low + float(brentq(excess, 0, self._length, xtol=1e-14))

    def partial_expectation(self, level: float) -> float:
        """Below the quantile q: `level` x q, less the integral of F up to q."""
        quantile = self.quantile(level)
        offset = quantile - self._low
        integrals = offset - (1 - np.exp(-1j * self._t * offset)) / (1j * self._t)
        waves = float((self._coefficients * integrals).imag.sum())
        return level * quantile - offset**2 / (2 * self._length) - waves
