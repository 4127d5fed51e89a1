"""Test functions that link each input to the next: Y = sum x_i g(x_{i+1}), with x_{d+1} = x_1."""

import math
from dataclasses import dataclass

import numpy as np

from functions.exact import BoundedSum, Complex
from functions.model import ByColumns, Model, Termwise
from functions.rows import row_sums
from functions.running import RunningSums
from functions.statistics import Array, Distribution, Statistic


def exponential(x: Array) -> Array:
    """Y = sum x_i exp(x_{i+1}), cyclic. On U(0, 1)^d, d >= 2, its mean is d (e - 1)/2.

    >>> exponential(np.array([[1.0, 0.0, 2.0]])).round(4)
    array([6.4366])
    """
    return _cyclic_sum(x, np.exp(x))


def open_exponential(x: Array) -> Array:
    """`exponential` without the wrap-around term, as in Table 2 of Kalagnanam and Diwekar (1997).

    >>> open_exponential(np.array([[1.0, 0.0, 2.0]]))
    array([1.])
    """
    return row_sums(x[:, :-1] * np.exp(x[:, 1:]))


def logarithmic(x: Array) -> Array:
    """Y = sum x_i log(x_{i+1}), cyclic. On U(0, 1)^d, d >= 3, mean -d/2 and variance d/6.

    >>> logarithmic(np.array([[1.0, 0.5]])).round(4)
    array([-0.6931])
    """
    return _cyclic_sum(x, np.log(x))


def _cyclic_sum(x: Array, g: Array) -> Array:
    """The sum of x_i g_{i+1}."""
    terms = np.empty_like(g)
    np.multiply(g[:, 0], x[:, -1], out=terms[:, 0])
    np.multiply(g[:, 1:], x[:, :-1], out=terms[:, 1:])
    return row_sums(terms, first=1)


@dataclass(frozen=True)
class _Link:
    """The expectations of g, g^2, x g and (x g)^2 for a uniform x."""

    g: float
    g2: float
    xg: float
    xg2: float

    def moments(self, d: int) -> tuple[float, float]:
        if d == 1:
            return self.xg, self.xg2 - self.xg**2
        mean = self.g / 2
        # Neighbouring terms share one input; in two dimensions the one pair shares both.
        shared = self.xg**2 - mean**2 if d == 2 else 2 * (mean * self.xg - mean**2)
        return d * mean, d * (self.g2 / 3 - mean**2 + shared)


_EXP = _Link(math.e - 1, (math.e**2 - 1) / 2, 1, (math.e**2 - 1) / 4)
_LOG = _Link(-1, 2, -1 / 4, 2 / 27)


def _exact_exponential(statistic: Statistic, d: int) -> float | None:
    def characteristic(t: Array) -> Complex:
        """The trace of the d-th power of the kernel exp(i t x e^y), on Gauss-Legendre nodes."""
        nodes, weights = np.polynomial.legendre.leggauss(16 + int(t.max()))
        x = (nodes + 1) / 2
        links = np.outer(x, np.exp(x))
        kernels = (np.exp(1j * frequency * links) * weights / 2 for frequency in t)
        return np.array([np.linalg.matrix_power(kernel, d).trace() for kernel in kernels])

    if d == 1:
        alone = Distribution.by_integral(
            *_EXP.moments(d), lambda p: p * math.exp(p), lambda p: p * math.exp(p) - math.expm1(p)
        )
        return statistic.exact(alone)
    total = BoundedSum(*_EXP.moments(d), d * math.e, characteristic, max_terms=128)
    return statistic.exact(total.distribution)


def _exact_logarithmic(statistic: Statistic, d: int) -> float | None:
    return statistic.exact(Distribution(*_LOG.moments(d)))


EXPONENTIAL = Model(
    exponential,
    exact=_exact_exponential,
    accumulator=ByColumns(RunningSums, RunningSums.exponential),
    any_layout=True,
    termwise=Termwise(np.exp, _cyclic_sum),
)
OPEN_EXPONENTIAL = Model(open_exponential, any_layout=True)
LOGARITHMIC = Model(
    logarithmic, exact=_exact_logarithmic, any_layout=True, termwise=Termwise(np.log, _cyclic_sum)
)
