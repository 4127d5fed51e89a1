"""The rule for when a trajectory has settled."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from functions.statistics import Array

#: The relative error that counts as settled, unless another is asked for.
BAND = 0.01
#: A trajectory must run this many times past `n_settle` to confirm it: a guard against slow drift.
CONFIRMATION = 5
#: A band narrower than this many standard errors of its reference cannot be judged.
REFERENCE_ERRORS = 3


def can_judge(half_width: Array, reference_error: Array) -> NDArray[np.bool_]:
    """Whether a band, in the statistic's own units, is wide enough to mean something."""
    return np.asarray((half_width > 0) & (half_width >= REFERENCE_ERRORS * reference_error))


def n_settle(sizes: ArrayLike, inside: NDArray[np.bool_]) -> Array:
    """The smallest size from which every estimate is inside the band; NaN if the last is outside.

    `sizes` rise along the last axis of `inside`.

    >>> n_settle([10, 20, 30, 40], np.array([[True, False, True, True], [True, True, True, False]]))
    array([30., nan])
    """
    stays = np.logical_and.accumulate(inside[..., ::-1], axis=-1).sum(axis=-1)
    from_the_end = np.append(np.nan, np.asarray(sizes, dtype=np.float64)[::-1])
    return np.asarray(from_the_end[stays])
