"""A randomly shifted rank-1 lattice rule with the tent map (Hickernell 2002).

Published generating vectors serve powers of two or primes, so one is searched for each n.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array, ColumnSampler, Fill, Stream

# The search holds z / n in 32 bits, which blurs a larger lattice.
MAX_POINTS = 2**20

# Component j is the best of max(_FEWEST, _MOST / j) candidates: early choices matter most.
_MOST, _FEWEST = 2048, 64


@dataclass(frozen=True)
class ShiftedLattice(ColumnSampler):
    """x_i = 1 - |2 frac(i z / n + shift) - 1|, with one uniform shift per column.

    There are phi(n) / 2 distinct columns, phi being Euler's totient, so in many dimensions a
    prime n is best.
    """

    def obstacle(self, n: int, d: int) -> str | None:
        return None if n <= MAX_POINTS else f"lattice serves up to {MAX_POINTS:,} points, not {n:,}"

    def effort(self, n: int, d: int) -> float:
        return 100 + n * (1 + d / 20)

    def columns(self, n_max: int, d: int, stream: Stream) -> Fill:
        from samplers import _lattice_kernels

        def fill(first: int, out: Array) -> None:
            count, n = out.shape
            vector, shifts = generating_vector(n, d), stream.rng("lattice", n).random(first + count)
            _lattice_kernels.tent(vector[first : first + count], shifts[first:], out)

        return fill


@lru_cache(maxsize=256)
def generating_vector(n: int, d: int) -> NDArray[np.int64]:
    """z, component by component, each from a share of the numbers that are coprime to n.

    The criterion is the worst-case error in the Korobov space of smoothness 2. Its product
    weights, 1 / (4 sqrt j), fall so slowly that late pairs of columns still count.
    """
    from samplers import _lattice_kernels

    # Points i and n - i mirror each other, as do the components z and n - z.
    half = np.arange(1, max(n // 2, 1) + 1)
    units = np.random.default_rng(n).permutation(half[np.gcd(half, n) == 1])
    steps = np.rint(units / n * 2**32).astype(np.int64).astype(np.uint32)
    vector, product, tried = np.ones(d, np.int64), np.ones((n - 1) // 2), 0
    for j in range(1, d):
        _lattice_kernels.include(vector[j - 1], n, 2 * math.pi**2 / (4 * math.sqrt(j)), product)
        count = min(max(_FEWEST, _MOST // j), len(units))
        candidates, errors = np.arange(tried, tried + count) % len(units), np.empty(count)
        _lattice_kernels.clashes(steps[candidates], product, errors)
        vector[j], tried = units[candidates[errors.argmin()]], tried + count
    return vector
