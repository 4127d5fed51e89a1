"""Stratified sampling on a grid of equal boxes."""

import math
from dataclasses import dataclass

import numpy as np

from samplers.base import Array, Sampler, Stream, open_interval


@dataclass(frozen=True)
class Stratified(Sampler):
    """One uniform point in each box of a grid, and a second in as many as it takes to reach n.

    Two points in a box share its weight. Those boxes are chosen at random, so the plain mean is
    unbiased too, but it varies more than the weighted one.
    """

    def points(self, n: int, d: int, stream: Stream) -> Array:
        rng = stream.rng("stratified", n, d)
        counts = divisions(n, d)
        box = np.resize(rng.permutation(math.prod(counts)), n)
        u = rng.random((d, n))
        for column, count in zip(u, counts, strict=True):
            if count > 1:
                box, level = np.divmod(box, count)
                column += level
                column /= count
            column[:] = open_interval(column)
        return u.T

    def weights(self, n: int, d: int, stream: Stream) -> Array | None:
        boxes = math.prod(divisions(n, d))
        if boxes == n:
            return None
        weights = np.full(n, 0.5 / boxes)
        weights[n - boxes : boxes] *= 2
        return weights


def divisions(n: int, d: int) -> list[int]:
    """The intervals per axis: as even as can be, with more than n/2 boxes and at most n.

    >>> divisions(16, 2), divisions(14, 2), divisions(10, 5)
    ([4, 4], [4, 3], [2, 2, 2, 1, 1])
    """
    base = round(n ** (1 / d))
    base -= base**d > n
    counts, boxes = [base] * d, base**d
    for axis in range(d):
        boxes = boxes // base * (base + 1)
        if boxes > n:
            break
        counts[axis] += 1
    return counts
