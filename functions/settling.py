"""The rule for when a trajectory has settled."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from functions.statistics import Array

#: The relative error that counts as settled, unless another is asked for.
BAND = 0.01
#: How often an advised run must land in the band, and the range that may be asked for.
CONFIDENCE, CONFIDENCES = 0.9, (0.8, 0.99)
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


def settle(
    sizes: Array, estimate: Array, reference: Array, half_width: Array, absent: NDArray[np.bool_]
) -> tuple[Array, Array, Array]:
    """`n_settle` for each band, and the first and last size with an estimate.

    The last axis of `half_width` holds the bands. Sizes that are `absent` are passed over, and
    elsewhere NaN is outside every band.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        miss = np.abs(estimate - np.asarray(reference)[..., None])
        # So that rounding does not put 1.01 outside 1% of 1.
        half_width = half_width * (1 + 1e-12)
    miss[np.isinf(miss)] = np.nan
    # The first size from each one on that has an estimate; infinity after the last.
    served = np.minimum.accumulate(np.where(absent, np.inf, sizes)[..., ::-1], axis=-1)[..., ::-1]
    answers = []
    for width in np.moveaxis(half_width, -1, 0):
        position = n_settle(np.arange(len(sizes)), (miss <= np.asarray(width)[..., None]) | absent)
        index = np.nan_to_num(position).astype(np.intp)[..., None]
        size = np.take_along_axis(np.broadcast_to(served, miss.shape), index, axis=-1)[..., 0]
        answers.append(np.where(np.isnan(position) | np.isinf(size), np.nan, size))
    is_empty = absent.all(axis=-1)
    n_min = np.where(is_empty, np.nan, served[..., 0])
    n_max = np.where(is_empty, np.nan, sizes[::-1][absent[..., ::-1].argmin(axis=-1)])
    return np.stack(answers, axis=-1), n_min, n_max


def is_confirmed(settled: Any, n_max: Any) -> Any:
    """Whether sizes up to `n_max` reach far enough past `n_settle`. For numbers or arrays."""
    return CONFIRMATION * settled <= n_max


def upper_median(settled: Array, axis: int) -> Array:
    """Of replicates' `n_settle`. NaN sorts last, so never settling counts as needing most."""
    return np.asarray(np.sort(settled, axis).take(settled.shape[axis] // 2, axis))
