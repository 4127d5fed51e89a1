"""The points behind a trajectory and behind a reference, for grids and studies alike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from samplers.base import Array, Sampler, Stream


@dataclass(frozen=True)
class Design:
    """Points in the unit cube, whose leading rows serve each of `sizes`."""

    sizes: tuple[int, ...]
    u: Array
    weights: Array | None


def covering(
    sampler: Sampler, sizes: tuple[int, ...], d: int, stream: Stream, is_nested: bool
) -> Iterator[Design]:
    """A design for each of the rising `sizes`, or the largest alone if it holds the others."""
    for served in [sizes] if is_nested else [(n,) for n in sizes]:
        n = served[-1]
        yield Design(served, sampler.draw(n, d, stream), sampler.weights(n, d, stream))


def reference_stream(seed: int, replicate: int) -> Stream:
    """A negative replicate, so that no design ever shares the points that it is judged by."""
    return Stream(seed, -1 - replicate)


def standard_error(replicates: ArrayLike, unit: float = 1.0) -> Array:
    """Of the mean along the first axis. Squares are taken in multiples of `unit`."""
    values = np.asarray(replicates) / unit
    return np.asarray(unit * np.std(values, axis=0, ddof=1) / math.sqrt(len(values)))
