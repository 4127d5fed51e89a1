"""Hammersley sequence sampling (Kalagnanam and Diwekar 1997, Technometrics 39(3))."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array, ColumnSampler, Fill, Stream
from samplers.options import require

DEFAULT_LEAP = 409
MAX_LEAP = 10_000_000


@lru_cache(maxsize=16)
def primes(count: int) -> NDArray[np.int64]:
    """The first `count` primes, sieved up to Rosser's bound."""
    k = max(count, 6)
    bound = math.ceil(k * (math.log(k) + math.log(math.log(k))))
    is_prime = np.ones(bound, dtype=bool)
    is_prime[:2] = False
    for p in range(2, math.isqrt(bound) + 1):
        is_prime[p * p :: p] = False
    return np.flatnonzero(is_prime)[:count].astype(np.int64)


@dataclass(frozen=True)
class Hammersley(ColumnSampler):
    """1 - (i / (n + 1), phi_2(i), phi_3(i), phi_5(i), ...) for i = 1..n.

    phi is the radical inverse. The paper prints i / n, which puts a point on the boundary.
    `flip=False` drops the "1 -".
    """

    flip: bool = True

    randomised = False
    tail_extends_with_n = True

    def leap_for(self, d: int) -> int:
        return 1

    def columns(self, n_max: int, d: int, stream: Stream) -> Fill:
        from samplers import _kernels

        bases, leap = primes(d - 1), self.leap_for(d)

        def fill(first: int, out: Array) -> None:
            count, n = out.shape
            if first == 0:
                out[0] = np.arange(1, n + 1) / (n + 1)
                _kernels.radical_inverse(bases[: count - 1], leap, out[1:])
            else:
                _kernels.radical_inverse(bases[first - 1 : first - 1 + count], leap, out)
            if self.flip:
                np.subtract(1, out, out=out)

        return fill


@dataclass(frozen=True)
class LeapedHammersley(Hammersley):
    """Hammersley points with phi(i x leap), which breaks up the patterns of large bases.

    The leap must share no factor with any base. By default it is 409, or the first prime past the
    bases once 409 is one of them.
    """

    leap: int | None = None

    def __post_init__(self) -> None:
        if self.leap is not None:
            require("leap", self.leap, 1, MAX_LEAP)

    @property
    def by_columns(self) -> bool:
        # The default leap changes with d, so a narrow design is not part of a wide one.
        return self.leap is not None

    def leap_for(self, d: int) -> int:
        return self.leap or max(DEFAULT_LEAP, int(primes(d)[-1]))

    def obstacle(self, n: int, d: int) -> str | None:
        bases, leap = primes(d - 1), self.leap_for(d)
        if (shared := bases[leap % bases == 0]).size:
            return (
                f"the leap {leap} is a multiple of the base {shared[0]}; "
                f"in {d} dimensions take a prime from {primes(d)[-1]} up"
            )
        if d > 1 and n * leap * int(bases[-1]) >= 2**53:
            return f"{n:,} points with the leap {leap:,} have more digits than float64 holds"
        return None
