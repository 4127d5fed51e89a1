"""The best of a few Latin hypercubes, which is what MATLAB's `lhsdesign` gives by default."""

import math
from dataclasses import dataclass

import numpy as np

from samplers.base import Array, Sampler, Stream, open_interval
from samplers.criteria import minimum_distance

CANDIDATES = 5
MAX_POINTS = 30_000
#: The largest n^2 d, which the time follows.
MAX_WORK = 10**10


@dataclass(frozen=True)
class BestOfLatinHypercubes(Sampler):
    """Of five plain Latin hypercubes, the one whose closest pair is furthest apart."""

    latin = True
    selected = True

    def obstacle(self, n: int, d: int) -> str | None:
        most = min(MAX_POINTS, math.isqrt(MAX_WORK // d))
        if n <= most:
            return None
        return (
            f"best_of_5_lhs compares all pairs of points, so in {d:,} dimensions it ends at "
            f"{most:,} points, not {n:,}; lhs has no such limit"
        )

    def effort(self, n: int, d: int) -> float:
        return 400 + n * n * d / 400

    def points(self, n: int, d: int, stream: Stream) -> Array:
        rng = stream.rng("best_of_5_lhs", n, d)
        return max((_latin(n, d, rng) for _ in range(CANDIDATES)), key=minimum_distance)


def _latin(n: int, d: int, rng: np.random.Generator) -> Array:
    levels = rng.permuted(np.broadcast_to(np.arange(n)[:, None], (n, d)), axis=0)
    return open_interval((levels + rng.random((n, d))) / n)
