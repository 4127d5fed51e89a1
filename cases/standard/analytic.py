"""Test functions from sensitivity analysis, reliability, optimisation and finance."""

import math
from statistics import NormalDist

import numpy as np

from cases.problem import Problem
from cases.standard._parts import Exact, alike
from functions.model import Model
from samplers.base import Array
from samplers.marginals import normal, uniform

# The slopes of Welch's minor inputs, by their number from 1.
_WELCH_SLOPES = {
    2: 0.05, 3: 0.08, 5: 1.0, 6: -0.03, 7: 0.03, 9: -0.09,
    10: -0.01, 11: -0.07, 14: -0.04, 15: 0.06, 17: -0.01, 18: -0.03,
}  # fmt: skip

_VALLEY_DIMENSION, _VALLEY_LOW, _VALLEY_HIGH = 100, -5.0, 10.0

# A one-year option at the money; the terms are our choice.
_DATES, _STRIKE, _RATE, _VOLATILITY = 64, 100.0, 0.05, 0.3
_DRIFT = _RATE - _VOLATILITY**2 / 2


def four_branch(x: Array) -> Array:
    """The margin of a series system with four ways to fail (Katsuki and Frangopol 1994)."""
    across, along = x[:, 0] - x[:, 1], (x[:, 0] + x[:, 1]) / math.sqrt(2)
    curved, straight = 3 + 0.1 * across**2 - np.abs(along), 6 / math.sqrt(2) - np.abs(across)
    return np.asarray(np.minimum(curved, straight))


def ishigami(x: Array) -> Array:
    """sin x_1 (1 + 0.1 x_3^4) + 7 sin^2 x_2 (Ishigami and Homma 1990)."""
    x1, x2, x3 = x.T
    return np.asarray(np.sin(x1) * (1 + 0.1 * (x3**2) ** 2) + 7 * np.sin(x2) ** 2)


def welch(x: Array) -> Array:
    """A screening problem: inputs 1, 4, 5, 12, 19 and 20 matter most (Welch et al. 1992)."""
    v = dict(enumerate(x.T, start=1))
    y: Array = 5 * v[12] / (1 + v[1]) + 5 * (v[4] - v[20]) ** 2
    y += v[19] * (40 * v[19] ** 2 - 5) + 0.25 * v[13] ** 2
    for j, slope in _WELCH_SLOPES.items():
        y += slope * v[j]
    return y


def rosenbrock(x: Array) -> Array:
    """sum (x_j - 1)^2 + 100 (x_{j+1} - x_j^2)^2 (Rosenbrock 1960)."""
    y = np.zeros(len(x))
    for j in range(x.shape[1] - 1):
        y += _valley(x[:, j], x[:, j + 1])
    return y


def asian_option(x: Array) -> Array:
    """The discounted payoff of a call on a price's geometric average (Kemna and Vorst 1990).

    The inputs are the standard normal steps of the logarithm of the price, in order of time.
    """
    log_price, total = np.zeros(len(x)), np.zeros(len(x))
    for step in x.T:
        log_price += _DRIFT / _DATES + _VOLATILITY / math.sqrt(_DATES) * step
        total += log_price
    return _payoff(total / _DATES)


def _valley(x: Array, following: Array) -> Array:
    return (x - 1) ** 2 + 100 * (following - x**2) ** 2


def _exact_rosenbrock() -> Exact:
    """Only neighbouring terms covary, and five Gauss nodes are exact up to their degree of 8."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    x, weights = _VALLEY_LOW + (_VALLEY_HIGH - _VALLEY_LOW) * (nodes + 1) / 2, weights / 2
    term = _valley(x[:, None], x[None, :])
    mean = weights @ term @ weights
    variance = weights @ (term - mean) ** 2 @ weights
    covariance = weights @ ((weights @ term - mean) * (term @ weights - mean))
    terms = _VALLEY_DIMENSION - 1
    return Exact(float(terms * mean), float(terms * variance + 2 * (terms - 1) * covariance))


def _payoff(log_growth: Array) -> Array:
    return math.exp(-_RATE) * _STRIKE * np.maximum(np.expm1(log_growth), 0.0)


def _exact_asian_option() -> Exact:
    """The average's logarithm is normal, so the moments are those of a censored lognormal."""
    mu = _DRIFT * (_DATES + 1) / (2 * _DATES)
    sigma = _VOLATILITY * math.sqrt((_DATES + 1) * (2 * _DATES + 1) / 6) / _DATES
    m0, m1, m2 = (
        math.exp(k * mu + (k * sigma) ** 2 / 2) * NormalDist().cdf(mu / sigma + k * sigma)
        for k in range(3)
    )
    unit = math.exp(-_RATE) * _STRIKE

    def payoff_above(z: float) -> float:
        """The partial expectation beyond the normal score z. Nothing is paid below the strike."""
        z = max(z, -mu / sigma)
        growth = math.exp(mu + sigma**2 / 2) * NormalDist().cdf(sigma - z)
        return unit * (growth - NormalDist().cdf(-z))

    def partial_expectation(level: float, upper: bool) -> float:
        above = payoff_above(NormalDist().inv_cdf(level))
        return above if upper else payoff_above(-math.inf) - above

    return Exact(
        unit * (m1 - m0),
        unit**2 * (m2 - 2 * m1 + m0 - (m1 - m0) ** 2),
        lambda p: float(_payoff(np.array(NormalDist(mu, sigma).inv_cdf(p)))),
        partial_expectation,
    )


FOUR_BRANCH = Problem(Model(four_branch), alike(normal(0, 1), 2))
ISHIGAMI = Problem(
    Model(ishigami, exact=Exact(3.5, 49 / 8 + math.pi**4 / 50 + math.pi**8 / 1800 + 1 / 2)),
    alike(uniform(-math.pi, math.pi), 3),
)
WELCH = Problem(Model(welch), alike(uniform(-0.5, 0.5), 20))
ROSENBROCK = Problem(
    Model(rosenbrock, exact=_exact_rosenbrock()),
    alike(uniform(_VALLEY_LOW, _VALLEY_HIGH), _VALLEY_DIMENSION),
)
ASIAN_OPTION = Problem(
    Model(asian_option, exact=_exact_asian_option()), alike(normal(0, 1), _DATES)
)
