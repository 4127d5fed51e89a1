"""Products of one factor per input, whose moments are products of one-dimensional integrals.

Genz (1984) leaves the coefficients of his families open; those here are our choice.
"""

import math

import numpy as np

from cases.problem import Problem
from cases.standard._parts import Exact, alike
from functions.model import Model
from samplers.base import Array
from samplers.marginals import UNIT

_G_WEIGHTS = np.arange(40) / 2
_JUMP_RATES = np.full(6, 0.7)
_JUMP_EDGES = np.array([0.6, 0.8, 1, 1, 1, 1])
# Rising, so that the inputs that matter most meet a sequence's worst columns. They sum to 9.
_FREQUENCIES = 9 * np.arange(1, 51) / 1275
_PHASE = 0.1
_KINK_RATES = 1 / np.sqrt(np.arange(1, 251))
_KINK = 0.3


def sobol_g(x: Array) -> Array:
    """prod (|4 x_j - 2| + a_j) / (1 + a_j), with a_j = (j - 1) / 2 (Saltelli and Sobol 1995)."""
    y = np.ones(len(x))
    for a, column in zip(_G_WEIGHTS, x.T, strict=True):
        y *= (np.abs(4 * column - 2) + a) / (1 + a)
    return y


def genz_discontinuous(x: Array) -> Array:
    """exp(0.7 sum x_j) where x_1 <= 0.6 and x_2 <= 0.8, and zero elsewhere."""
    return np.where((x <= _JUMP_EDGES).all(axis=1), np.exp(_weighted_sum(_JUMP_RATES, x)), 0.0)


def genz_oscillatory(x: Array) -> Array:
    """cos(0.2 pi + sum a_j x_j), with a_j in proportion to j."""
    return np.cos(2 * np.pi * _PHASE + _weighted_sum(_FREQUENCIES, x))


def genz_continuous(x: Array) -> Array:
    """exp(-sum |x_j - 0.3| / sqrt j)."""
    return np.exp(-_weighted_sum(_KINK_RATES, np.abs(x - _KINK)))


def _weighted_sum(weights: Array, x: Array) -> Array:
    total = np.zeros(len(x))
    for weight, column in zip(weights, x.T, strict=True):
        total += weight * column
    return total


def _jump_moment(k: int) -> float:
    return float(np.prod(np.expm1(k * _JUMP_RATES * _JUMP_EDGES) / (k * _JUMP_RATES)))


def _harmonic(k: int) -> float:
    """The mean of cos(k t), where the oscillatory function is cos t."""
    centre = 2 * math.pi * _PHASE + _FREQUENCIES.sum() / 2
    return math.cos(k * centre) * float(np.prod(np.sinc(k * _FREQUENCIES / (2 * np.pi))))


def _kink_moment(k: int) -> float:
    rates = k * _KINK_RATES
    return float(np.prod(-(np.expm1(-rates * _KINK) + np.expm1(-rates * (1 - _KINK))) / rates))


def _from_moments(first: float, second: float) -> Exact:
    return Exact(first, second - first**2)


SOBOL_G = Problem(
    Model(sobol_g, exact=_from_moments(1.0, float(np.prod(1 + 1 / (3 * (1 + _G_WEIGHTS) ** 2))))),
    alike(UNIT, len(_G_WEIGHTS)),
)
GENZ_DISCONTINUOUS = Problem(
    Model(genz_discontinuous, exact=_from_moments(_jump_moment(1), _jump_moment(2))),
    alike(UNIT, len(_JUMP_RATES)),
)
GENZ_OSCILLATORY = Problem(
    Model(genz_oscillatory, exact=_from_moments(_harmonic(1), (1 + _harmonic(2)) / 2)),
    alike(UNIT, len(_FREQUENCIES)),
)
GENZ_CONTINUOUS = Problem(
    Model(genz_continuous, exact=_from_moments(_kink_moment(1), _kink_moment(2))),
    alike(UNIT, len(_KINK_RATES)),
)
