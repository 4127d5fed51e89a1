"""Errors and the rate at which they fall, on plain arrays."""

import numpy as np
from numpy.typing import ArrayLike

from functions.statistics import Array

#: Relative errors are cut off here, so that their squares stay finite.
HUGE = 1e100
#: Relative errors below this are rounding.
ROUNDING = 1e-13
#: A rate is fitted over the last two decades of n, if those span at least a factor of four.
FIT_RANGE, _SHORTEST_RANGE, _FEWEST_SIZES = 100, 4, 3


def scaled_error(estimate: Array, reference: Array, unit: Array, has_gaps: ArrayLike) -> Array:
    """(estimate - reference) / unit. An estimate of NaN is a huge error, unless it is a gap."""
    with np.errstate(all="ignore"):
        error = np.clip((estimate - reference) / unit, -HUGE, HUGE)
    error = np.where(np.isnan(estimate) & ~np.asarray(has_gaps, dtype=bool), HUGE, error)
    return np.where(np.isfinite(reference) & (unit != 0), error, np.nan)


def fitted_rate(errors: Array, sizes: Array) -> Array:
    """The r in error ~ n^-r, along the last axis. NaN for an exact method or too few sizes."""
    if len(sizes) < _FEWEST_SIZES:
        return np.full(errors.shape[:-1], np.nan)
    x = np.log(sizes)
    is_usable = (errors > ROUNDING) & (errors < HUGE / 1e10)
    last = np.where(is_usable, x, -np.inf).max(axis=-1, keepdims=True)
    is_usable &= x >= last - np.log(FIT_RANGE) - 1e-9
    span = last[..., 0] - np.where(is_usable, x, np.inf).min(axis=-1)
    can_fit = (is_usable.sum(axis=-1) >= _FEWEST_SIZES) & (span >= np.log(_SHORTEST_RANGE) - 1e-9)
    weights = is_usable * np.gradient(x)
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = x - (weights * x).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
        y = np.log(np.where(is_usable, errors, 1.0))
        slope = (weights * centred * y).sum(-1) / (weights * centred**2).sum(-1)
    return np.where(can_fit, -slope, np.nan)
