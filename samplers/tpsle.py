"""Translational propagation of an SLE seed (Pan, Ye and Wang 2014, doi:10.1155/2014/163949).

Reconstructed from the paper's prose. Its sideways shift of one level is Latin only in two
dimensions, so the shifts are those of Viana, Venter and Balabanov (2010).
"""

import warnings
from dataclasses import dataclass

import numpy as np

from samplers.base import Array, Sampler, Stream
from samplers.sle import Levels, most_points, sle_levels

#: At most 2^20 points are built before resizing: 168 MB in 20 dimensions.
MAX_EXPONENT = 20


class IdenticalReplicates(UserWarning):
    """The seed has no effect, so the replicates' lack of spread is not precision."""


@dataclass(frozen=True)
class TranslationalPropagation(Sampler):
    """A small SLE design, copied into each of the 2^d blocks that halve the axes, and cut to n.

    Points sit in the middles of their cells. It is a design for metamodels in a few dimensions:
    means are biased, and columns grow correlated with d.
    """

    for_metamodels = True
    latin = True
    selected = True

    def obstacle(self, n: int, d: int) -> str | None:
        m = seed_size(n, d)
        if m << d > 2**MAX_EXPONENT:
            return (
                f"tpsle builds {m:,} x 2^{d} points to keep {n:,} in {d:,} dimensions, past its "
                f"limit of 2^{MAX_EXPONENT}; try optimised_lhs or lhs"
            )
        if m > most_points(d):
            return (
                f"tpsle searches for each point of its seed, so in {d} dimensions it ends at "
                f"{most_points(d) * 2**d:,} points, not {n:,}; lhs has no such limit"
            )
        return None

    def effort(self, n: int, d: int) -> float:
        return 200 + 2.0 ** min(d, 60) * d / 10 + 2 * seed_size(n, d) ** 2 * d + n * d

    def points(self, n: int, d: int, stream: Stream) -> Array:
        m = seed_size(n, d)
        if m == 1:
            warnings.warn(
                "tpsle with at most 2^d points gives the same design for every seed and replicate",
                IdenticalReplicates,
                stacklevel=2,
            )
        levels = propagate(sle_levels(m, d, stream.rng("tpsle", n, d)))
        return (resize(levels, n) + 0.5) / n


def seed_size(n: int, d: int) -> int:
    """The fewest points whose 2^d copies number n or more."""
    return ((n - 1) >> d) + 1


def propagate(seed: Levels) -> Levels:
    """A Latin design of m 2^d points from one of m.

    On each axis, a copy's half, the seed's level and the copy's halves on the other axes are the
    digits of a mixed-radix number, so every level occurs once.
    """
    m, d = seed.shape
    levels = np.empty((m << d, d), np.int64)
    levels[:m] = seed << (d - 1)
    for axis in range(d):
        shift = np.where(np.arange(d) < axis, 2**axis // 2, 2**axis)
        shift[axis] = len(levels) // 2
        done = m << axis
        np.add(levels[:done], shift, out=levels[done : 2 * done])
    return levels


def removal_order(levels: Levels) -> Levels:
    """Rows, furthest from the centre first; on a tie, furthest from the origin, then the last."""
    count, d = levels.shape
    from_origin = np.einsum("ij,ij->i", levels, levels)
    # The sum of (2 level - (count - 1))^2, which stays in integers.
    from_centre = 4 * from_origin - 4 * (count - 1) * levels.sum(axis=1) + d * (count - 1) ** 2
    return np.lexsort((from_origin, from_centre))[::-1]


def resize(levels: Levels, n: int) -> Levels:
    """The n most central points, in their order, with each column replaced by its ranks."""
    if n == len(levels):
        return levels
    kept = levels[np.sort(removal_order(levels)[-n:])]
    return kept.argsort(axis=0).argsort(axis=0)
