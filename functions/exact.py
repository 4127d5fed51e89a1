"""Exact statistics of a bounded sum, from its moments and its characteristic function."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from functions.statistics import Array, Statistic, moment

Complex: TypeAlias = NDArray[np.complex128]

#: A sum of bounded terms has no mass to speak of beyond this many standard deviations.
REACH = 12
#: A quantile counts as exact when halving its series moves it by less than this, relatively.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class BoundedSum:
    """A random variable on [0, `top`] whose characteristic function is known."""

    mean: float
    variance: float
    top: float
    characteristic: Callable[[Array], Complex]
    max_terms: int = 2**16

    def exact(self, statistic: Statistic) -> float | None:
        """None where the series is too slow: an extreme quantile in very few dimensions."""
        if (probability := statistic.probability) is None:
            return moment(statistic, self.mean, self.variance)
        reach = REACH * math.sqrt(self.variance)
        # The series rings where the density has a kink or a jump, so it must not start at one.
        low = max(-0.05 * self.top, self.mean - reach)
        high = min(self.top, self.mean + reach)
        t = np.linspace(1, self.max_terms, self.max_terms) * 2 * math.pi / (high - low)
        phi = self.characteristic(t[:16])
        while len(phi) < self.max_terms and abs(phi[-4:]).max() > 1e-14:
            phi = np.append(phi, self.characteristic(t[len(phi) : 2 * len(phi)]))
        if len(phi) < self.max_terms:
            return _invert(probability, phi, low, high)
        fine = _invert(probability, _taper(phi), low, high)
        coarse = _invert(probability, _taper(phi[: len(phi) // 2]), low, high)
        return fine if math.isclose(fine, coarse, rel_tol=TOLERANCE) else None


def _taper(phi: Complex) -> Complex:
    """An exponential filter, which makes a cut series converge fast away from the kinks."""
    return np.asarray(phi * np.exp(-32 * (np.arange(1, len(phi) + 1) / len(phi)) ** 8))


def _invert(probability: float, phi: Complex, low: float, high: float) -> float:
    """Solve F(y) = probability, with F the integral of the density's Fourier series."""
    from scipy.optimize import brentq

    k = np.arange(1, len(phi) + 1)
    t = 2 * math.pi * k / (high - low)
    coefficients = phi * np.exp(-1j * t * low) / (math.pi * k)

    def excess(offset: float) -> float:
        waves = (coefficients * (1 - np.exp(-1j * t * offset))).imag.sum()
        return float(offset / (high - low) + waves - probability)

    return low + float(brentq(excess, 0, high - low, xtol=1e-14))
