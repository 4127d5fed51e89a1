"""The compiled loops of the column samplers.

Importing numba is slow, so callers import this module when they first need it. Kernels share one
file with their callees, because numba's cache does not notice a change in another file.

Random numbers are SplitMix64 (Steele, Lea and Flood 2014) at a counter: entry i of column j is
`mix(mix(key + (j + 1) G) + (i + 1) G)`. No entry waits for the one before, so the loops vectorise.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

from samplers.base import Array

F = TypeVar("F", bound=Callable[..., Any])
Integers = NDArray[np.integer[Any]]

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
LOW_HALF = np.uint64(0xFFFFFFFF)
HALF = np.uint64(32)
BELOW_ONE = 1 - 2.0**-53


def index_type(n: int) -> type[np.uint16] | type[np.uint32]:
    """Narrow indices keep a column's scattered writes in the fastest cache."""
    return np.uint16 if n <= 2**16 else np.uint32


class _Cache(FunctionCache):
    """A full disk or a damaged file costs a compilation, and nothing else.

    `functions` has a copy, since neither package may import the other. One test covers both.
    """

    @contextmanager
    def _guard_against_spurious_io_errors(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            with suppress(OSError):
                self.flush()  # type: ignore[no-untyped-call]


def kernel(function: F) -> F:
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # No folder for the cache is writable.
        compiled._cache = _Cache(function)  # type: ignore[no-untyped-call]
    return cast(F, compiled)


@kernel
def _bits(key: np.uint64, counter: int) -> np.uint64:
    z = key + np.uint64(counter + 1) * GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _within(stratum: int, high_bits: np.uint64, n: int) -> float:
    """(stratum + u) / n, with u from the high half of an entry's bits."""
    u = np.float64(high_bits) * 2.0**-32 + 2.0**-33
    return float(min((stratum + u) * (1.0 / n), BELOW_ONE))


@kernel
def _place(key: np.uint64, strata: Integers, out: Array) -> None:
    for i in range(out.size):
        out[i] = _within(strata[i], _bits(key, i) >> HALF, out.size)


@kernel
def uniform(key: np.uint64, first: int, out: Array) -> None:
    for j in range(out.shape[0]):
        column_key = _bits(key, first + j)
        for i in range(out.shape[1]):
            out[j, i] = (np.float64(_bits(column_key, i) >> np.uint64(12)) + 0.5) * 2.0**-52


@kernel
def latin(key: np.uint64, first: int, centred: bool, strata: Integers, out: Array) -> None:
    """Strata by an inside-out Fisher-Yates shuffle on the low half of each entry's bits."""
    n = out.shape[1]
    swaps, high = np.empty(n, strata.dtype), np.empty(n, np.uint32)
    for j in range(out.shape[0]):
        column_key = _bits(key, first + j)
        for i in range(n):
            bits = _bits(column_key, i)
            swaps[i] = ((bits & LOW_HALF) * np.uint64(np.uint32(i + 1))) >> HALF
            high[i] = bits >> HALF
        for i in range(n):
            other = swaps[i]
            strata[i] = strata[other]
            strata[other] = i
        for i in range(n):
            out[j, i] = (strata[i] + 0.5) / n if centred else _within(strata[i], high[i], n)


@kernel
def paired(key: np.uint64, first: int, order: Integers, out: Array) -> None:
    """Strata are the ranks among the first n points of a guide, whose argsort is `order`."""
    n = out.shape[1]
    ranks = np.empty(order.shape[1], order.dtype)
    for j in range(out.shape[0]):
        rank = 0
        for k in range(order.shape[1]):
            point = order[first + j, k]
            ranks[point] = rank
            rank += point < n
        _place(_bits(key, first + j), ranks, out[j])


@kernel
def jitter(key: np.uint64, first: int, strata: Integers, out: Array) -> None:
    for j in range(out.shape[0]):
        _place(_bits(key, first + j), strata[j], out[j])


@kernel
def argsort_even(x: Array, out: Integers) -> None:
    """Each row's argsort, in linear time for values that are spread evenly over their range."""
    n = x.shape[1]
    buckets, starts = np.empty(n, np.uint32), np.empty(n + 1, np.uint32)
    for j in range(x.shape[0]):
        low = high = x[j, 0]
        for i in range(n):
            low, high, starts[i + 1] = min(low, x[j, i]), max(high, x[j, i]), 0
        starts[0], scale = 0, (n - 1) / (high - low) if high > low else 0.0
        for i in range(n):
            buckets[i] = int((x[j, i] - low) * scale)
            starts[buckets[i] + 1] += 1
        for i in range(n):
            starts[i + 1] += starts[i]
        for i in range(n):
            out[j, starts[buckets[i]]] = i
            starts[buckets[i]] += 1
        for i in range(1, n):
            point, k = out[j, i], i
            while k > 0 and x[j, out[j, k - 1]] > x[j, point]:
                out[j, k] = out[j, k - 1]
                k -= 1
            out[j, k] = point


@kernel
def restrict(order: Integers, n: int, out: Integers) -> None:
    """The argsort of each row's first n values, from that of the whole row."""
    kept = np.empty(n + 1, order.dtype)
    for j in range(out.shape[0]):
        count = 0
        for k in range(order.shape[1]):
            kept[count] = order[j, k]
            count += order[j, k] < n
        for k in range(n):
            out[j, k] = kept[k]


@kernel
def radical_inverse(bases: Integers, leap: int, out: Array) -> None:
    """phi(leap), phi(2 leap), ... in one base per row, counted up digit by digit, exactly."""
    n = out.shape[1]
    digits, steps, places = np.zeros(64, np.int64), np.zeros(64, np.int64), np.zeros(64, np.int64)
    for j in range(out.shape[0]):
        base, length, denominator = bases[j], 0, 1
        while denominator <= n * leap:
            digits[length], steps[length] = 0, leap // denominator % base
            length, denominator = length + 1, denominator * base
        step, highest = 0, 0
        for k in range(length):
            places[k] = (places[k - 1] if k else denominator) // base
            step += steps[k] * places[k]
            highest = k if steps[k] else highest
        numerator = 0
        for i in range(n):
            numerator += step
            k, carry = 0, 0
            while k <= highest or carry:
                digits[k] += steps[k] + carry
                carry = int(digits[k] >= base)
                if carry:
                    digits[k] -= base
                    numerator += places[k + 1] - base * places[k]
                k += 1
            out[j, i] = numerator / denominator


@kernel
def gray_code(directions: Integers, unit: float, out: Array) -> None:
    """Points 1, 2, ... of a base-2 digital sequence, one row of direction numbers per column."""
    n = out.shape[1]
    flipped = np.zeros(n, np.uint8)
    for i in range(n):
        while (i >> flipped[i]) & 1:
            flipped[i] += 1
    for j in range(out.shape[0]):
        value = 0
        for i in range(n):
            value ^= directions[j, flipped[i]]
            out[j, i] = value * unit
