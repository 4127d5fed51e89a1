"""The rule for when a trajectory has settled."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from functions.statistics import Array

#: A trajectory must run this many times past `n_settle` to confirm it: a guard against slow drift.
CONFIRMATION = 5


def n_settle(sizes: ArrayLike, inside: NDArray[np.bool_]) -> Array:
    """The smallest size from which every estimate is inside the band; NaN if the last is outside.

    `sizes` rise along the last axis of `inside`.

    >>> n_settle([10, 20, 30, 40], np.array([[True, False, True, True], [True, True, True, False]]))
    array([30., nan])
    """
    stays = np.logical_and.accumulate(inside[..., ::-1], axis=-1).sum(axis=-1)
    from_the_end = np.append(np.nan, np.asarray(sizes, dtype=np.float64)[::-1])
    return np.asarray(from_the_end[stays])
