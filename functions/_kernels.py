"""The compiled loops of the accumulators.

Importing numba is slow, so callers import this module when they first need it. Kernels share one
file with their callees, because numba's cache does not notice a change in another file.

Each loop takes four columns per pass over its totals, and adds them strictly in order, so that no
result depends on how the columns were cut into blocks.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.polynomial import Chebyshev, Polynomial

from functions.statistics import Array

F = TypeVar("F", bound=Callable[..., Any])

# exp's Taylor series, economised on [0, 1] to degree 10: its relative error is below 3e-14.
_TAYLOR = Polynomial([1 / math.factorial(k) for k in range(20)])
EXP = tuple(_TAYLOR.convert([0, 1], Chebyshev).cutdeg(10).convert(kind=Polynomial).coef)

# Four factors of at least 2^-53 cannot take a mantissa from above this floor to a subnormal.
FLOOR_BITS = 512
FLOOR, LIFT = 2.0**-FLOOR_BITS, 2.0**FLOOR_BITS


def kernel(function: F) -> F:
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder for the cache is writable.
        return cast(F, numba.njit(**options)(function))


@kernel
def _exp(x: float) -> float:
    """exp on [0, 1]. numba's own does not vectorise, and NumPy's costs a pass of its own."""
    square = x * x
    even, odd = EXP[10], EXP[9]
    for k in (8, 6, 4, 2):
        even, odd = even * square + EXP[k], odd * square + EXP[k - 1]
    return float(odd * x + (even * square + EXP[0]))


@kernel
def add_values(x: Array, total: Array) -> None:
    fours = len(x) - len(x) % 4
    for j in range(0, fours, 4):
        for i in range(total.size):
            total[i] = total[i] + x[j, i] + x[j + 1, i] + x[j + 2, i] + x[j + 3, i]
    for j in range(fours, len(x)):
        for i in range(total.size):
            total[i] += x[j, i]


@kernel
def add_squares(x: Array, total: Array) -> None:
    fours = len(x) - len(x) % 4
    for j in range(0, fours, 4):
        for i in range(total.size):
            a, b, c, d = x[j, i], x[j + 1, i], x[j + 2, i], x[j + 3, i]
            total[i] = total[i] + a * a + b * b + c * c + d * d
    for j in range(fours, len(x)):
        for i in range(total.size):
            total[i] += x[j, i] * x[j, i]


@kernel
def add_exponential_links(x: Array, previous: Array, total: Array) -> None:
    """Add x_{j-1} exp(x_j) for each row j, where `previous` is the row before and moves on."""
    fours = len(x) - len(x) % 4
    for j in range(0, fours, 4):
        for i in range(total.size):
            a, b, c, d = x[j, i], x[j + 1, i], x[j + 2, i], x[j + 3, i]
            total[i] = total[i] + previous[i] * _exp(a) + a * _exp(b) + b * _exp(c) + c * _exp(d)
            previous[i] = d
    for j in range(fours, len(x)):
        for i in range(total.size):
            total[i] += previous[i] * _exp(x[j, i])
            previous[i] = x[j, i]


@kernel
def multiply(x: Array, mantissa: Array, exponent: Array) -> None:
    """Multiply mantissa x 2^exponent by each row. Rescaling by a power of two is exact."""
    fours = len(x) - len(x) % 4
    for j in range(0, fours, 4):
        for i in range(mantissa.size):
            value = mantissa[i] * x[j, i] * x[j + 1, i] * x[j + 2, i] * x[j + 3, i]
            mantissa[i] = value * (LIFT if value < FLOOR else 1.0)
            exponent[i] -= FLOOR_BITS if value < FLOOR else 0.0
    for j in range(fours, len(x)):
        for i in range(mantissa.size):
            value = mantissa[i] * x[j, i]
            mantissa[i] = value * (LIFT if value < FLOOR else 1.0)
            exponent[i] -= FLOOR_BITS if value < FLOOR else 0.0
