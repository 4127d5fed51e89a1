"""The two additive test functions: the sum of the inputs, and the sum of their squares."""

import math

import numpy as np

from functions.exact import BoundedSum, Complex
from functions.model import ByColumns, Model
from functions.rows import row_sums
from functions.running import RunningSums
from functions.statistics import Array, Distribution, Statistic


def linear(x: Array) -> Array:
    """Y = sum x_i. On U(0, 1)^d its mean is d/2 and its variance d/12.

    >>> linear(np.array([[0.25, 0.5]]))
    array([0.75])
    """
    return row_sums(x)


def quadratic(x: Array) -> Array:
    """Y = sum x_i^2. On U(0, 1)^d its mean is d/3 and its variance 4d/45.

    >>> quadratic(np.array([[0.25, 0.5]]))
    array([0.3125])
    """
    return row_sums(x * x)


def _exact_linear(statistic: Statistic, d: int) -> float | None:
    def characteristic(t: Array) -> Complex:
        return np.asarray(np.exp(0.5j * t * d) * np.sinc(t / (2 * math.pi)) ** d)

    if d == 1:
        return statistic.exact(Distribution.by_integral(1 / 2, 1 / 12, float, lambda p: p**2 / 2))
    return statistic.exact(BoundedSum(d / 2, d / 12, d, characteristic).distribution)


def _exact_quadratic(statistic: Statistic, d: int) -> float | None:
    def characteristic(t: Array) -> Complex:
        from scipy.special import fresnel

        z = np.sqrt(2 * t / math.pi)
        sine, cosine = fresnel(z)
        return np.asarray(((cosine + 1j * sine) / z) ** d)

    if d == 1:
        square = Distribution.by_integral(1 / 3, 4 / 45, lambda p: p**2, lambda p: p**3 / 3)
        return statistic.exact(square)
    return statistic.exact(BoundedSum(d / 3, 4 * d / 45, d, characteristic).distribution)


LINEAR = Model(
    linear,
    exact=_exact_linear,
    accumulator=ByColumns(RunningSums, RunningSums.linear),
    any_layout=True,
)
QUADRATIC = Model(
    quadratic,
    exact=_exact_quadratic,
    accumulator=ByColumns(RunningSums, RunningSums.quadratic),
    any_layout=True,
)
