"""The compiled loops behind running sums and quantiles.

Importing numba is slow, so callers import this module when they first need it. Kernels share one
file with their callees, because numba's cache does not notice a change in another file.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

# exp's Taylor series, economised on [0, 1] to degree 10: its relative error is below 3e-14.
_TAYLOR = Polynomial([1 / math.factorial(k) for k in range(20)])
EXP: Any = tuple(_TAYLOR.convert([0, 1], Chebyshev).cutdeg(10).convert(kind=Polynomial).coef)

# Four factors of at least 2^-53 cannot take a mantissa from above this floor to a subnormal.
FLOOR_BITS = 512
FLOOR, LIFT = 2.0**-FLOOR_BITS, 2.0**FLOOR_BITS


class _Cache(FunctionCache):
    """A full disk or a damaged file costs a compilation, and nothing else.

    `samplers` has a copy, since neither package may import the other. One test covers both.
    """

    @contextmanager
    def _guard_against_spurious_io_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]


def kernel(function: F) -> F:
    # Of all the liberties in `fastmath`, only fused multiply-adds: sums keep their order.
    options: dict[str, Any] = {"fastmath": {"contract"}, "inline": "always"}
    options |= {"nogil": True, "error_model": "numpy"}
    compiled: Any = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # No folder for the cache is writable.
        compiled._cache = _Cache(function)  # type: ignore[no-untyped-call]
    return cast(F, compiled)


@kernel
def _exp(x: float) -> float:
    """exp on [0, 1]. numba's own does not vectorise, and NumPy's costs a pass of its own."""
    value: float = EXP[10]
    for k in range(9, -1, -1):
        value = value * x + EXP[k]
    return value


@kernel
def _add(x: Array, count: int, state: Array) -> None:
    for i in range(x.shape[1]):
        total, squares, links = state[0, i], state[1, i], state[2, i]
        last, mantissa = state[3, i], state[4, i]
        for j in range(count):
            value = x[j, i]
            total += value
            squares += value * value
            links += last * _exp(value)
            mantissa *= value
            last = value
        state[0, i], state[1, i], state[2, i], state[3, i] = total, squares, links, last
        # Rescaling by a power of two is exact.
        state[4, i] = mantissa * (LIFT if mantissa < FLOOR else 1.0)
        state[5, i] -= FLOOR_BITS if mantissa < FLOOR else 0.0


@kernel
def add_columns(x: Array, state: Array) -> None:
    """Four to a pass over `state`, strictly in order: no sum depends on how `x` was cut up."""
    fours = len(x) - len(x) % 4
    for j in range(0, fours, 4):
        _add(x[j:], 4, state)
    for j in range(fours, len(x)):
        _add(x[j:], 1, state)


@kernel
def order_statistics(y: Array, k: int) -> tuple[float, float]:
    """Values k and k + 1 in rising order, by a quickselect without branches to mispredict."""
    kept, values, count = np.empty(y.size), y, y.size
    following = np.inf
    while True:
        # The golden section avoids the patterns that sorted or low-discrepancy values have.
        pivot = values[int(count * 0.618)]
        smaller = larger = 0
        for i in range(count):
            smaller += values[i] < pivot
            larger += values[i] > pivot
        if smaller <= k < count - larger:
            if k + 1 < count - larger:
                return pivot, pivot
            for i in range(count):
                following = min(following, values[i] if values[i] > pivot else following)
            return pivot, following
        sign, end = (-1.0 if k < smaller else 1.0), np.uint64(0)
        for i in range(count):
            value = kept[end] = values[i]
            end += np.uint64(sign * value > sign * pivot)
        if k < smaller:
            following = pivot
        else:
            k -= count - larger
        values, count = kept, int(end)
