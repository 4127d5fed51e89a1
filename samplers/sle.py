"""Successive local enumeration (Zhu et al. 2012).

Reconstructed from the account in Pan, Ye and Wang (2014), doi:10.1155/2014/163949.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array, Sampler, Stream

#: Integer levels 0 .. n - 1, with a row for each point.
Levels: TypeAlias = NDArray[np.int64]

#: More candidates for one point than this are searched from `STARTS` places, not enumerated.
MAX_CANDIDATES = 2**18
STARTS = 16
MAX_DIMENSION = 1_000


@dataclass(frozen=True)
class SuccessiveLocalEnumeration(Sampler):
    """A Latin hypercube whose every point goes as far as it can from those placed before.

    Points sit in the middles of their cells. It is a design for metamodels: means are biased.
    """

    for_metamodels = True
    latin = True
    selected = True

    def obstacle(self, n: int, d: int) -> str | None:
        if d > MAX_DIMENSION:
            return f"sle ends at {MAX_DIMENSION:,} dimensions, not {d:,}; lhs has no such limit"
        if n <= most_points(d):
            return None
        return (
            f"sle searches for every point, so in {d:,} dimensions it ends at "
            f"{most_points(d):,} points, not {n:,}; lhs has no such limit"
        )

    def effort(self, n: int, d: int) -> float:
        return 2 * n * n * d

    def points(self, n: int, d: int, stream: Stream) -> Array:
        return (sle_levels(n, d, stream.rng("sle", n, d)) + 0.5) / n


def most_points(d: int) -> float:
    """The largest n that takes seconds, not minutes. From d = 3 the time follows n^3 d^2."""
    return {1: np.inf, 2: 5_000}.get(d, int((2e9 / d**2) ** (1 / 3)))


def is_exact(n: int, d: int) -> bool:
    """Whether every point is enumerated. If not, the design only approximates SLE."""
    return bool((n - 1) ** (d - 1) <= MAX_CANDIDATES)


def sle_levels(n: int, d: int, rng: np.random.Generator, start: Levels | None = None) -> Levels:
    """Point i takes level i on the first axis; point 0 takes `start`, or chance, on the others.

    >>> sle_levels(4, 2, np.random.default_rng(), start=np.array([1])).tolist()
    [[0, 1], [1, 3], [2, 0], [3, 2]]
    """
    levels = np.empty((n, d), np.int64)
    levels[:, 0] = np.arange(n)
    if d == 1:
        return levels
    levels[0, 1:] = rng.integers(n, size=d - 1) if start is None else start
    unused = np.tile(np.arange(n), (d - 1, 1))
    for i in range(1, n):
        unused = unused[unused != levels[i - 1, 1:, None]].reshape(d - 1, n - i)
        placed = levels[:i, 1:]
        if i == n - 1:
            levels[i, 1:] = unused[:, 0]
        elif (n - i) ** (d - 1) <= MAX_CANDIDATES:
            levels[i, 1:] = _enumerate(placed, unused)
        else:
            levels[i, 1:] = _search(placed, unused, rng)
    return levels


def _enumerate(placed: Levels, unused: Levels) -> Levels:
    """The combination of unused levels furthest from the placed points; the first, on a tie."""
    axes, left = unused.shape
    score = np.full(left**axes, np.iinfo(np.int32).max, np.int32)
    for gap, point in enumerate(placed[::-1], start=1):
        # Earlier points are too far along the first axis to be any candidate's nearest.
        if gap % 8 == 0 and gap**2 >= score.max():
            break
        distance = np.array([gap**2], np.int32)
        for squares in ((unused - point[:, None]) ** 2).astype(np.int32)[::-1]:
            distance = np.add.outer(squares, distance).ravel()
        np.minimum(score, distance, out=score)
    return unused[np.arange(axes), np.unravel_index(score.argmax(), (left,) * axes)]


def _search(placed: Levels, unused: Levels, rng: np.random.Generator) -> Levels:
    """The best of a few random candidates, each improved one axis at a time until none helps."""
    axes, left = unused.shape
    # squares[axis, level, point]; the limits on n and d keep their sums within 32 bits.
    squares = (unused.astype(np.int32)[:, :, None] - placed.T.astype(np.int32)[:, None]) ** 2
    chosen = rng.integers(left, size=(axes, STARTS))
    distance = np.arange(len(placed), 0, -1, dtype=np.int32) ** 2
    distance = distance + squares[np.arange(axes)[:, None], chosen].sum(axis=0, dtype=np.int32)
    score = distance.min(axis=1)
    moving = np.arange(STARTS)
    while len(moving):
        for axis in range(axes):
            others = distance[moving] - squares[axis, chosen[axis, moving]]
            best = (others[:, None] + squares[axis]).min(axis=2).argmax(axis=1)
            chosen[axis, moving], distance[moving] = best, others + squares[axis, best]
        before, score = score, distance.min(axis=1)
        moving = np.flatnonzero(score > before)
    return unused[np.arange(axes), chosen[:, score.argmax()]]
