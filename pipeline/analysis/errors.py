"""Errors against the sample size, and the rate at which they fall."""

import numpy as np
import xarray as xr

from cases.summaries import rms
from functions.statistics import Array
from pipeline.analysis.cube import trajectories
from pipeline.store.layout import Status

#: Relative errors are cut off here, so that their squares stay finite.
HUGE = 1e100
#: Relative errors below this are rounding.
ROUNDING = 1e-13
#: A rate is fitted over the last two decades of n, if those span at least a factor of four.
_FIT_RANGE, _SHORTEST_RANGE, _FEWEST_SIZES = 100, 4, 3


def relative_error(cube: xr.Dataset) -> xr.DataArray:
    """(estimate - reference) / |reference|. NaN where either is missing, or the reference is 0."""
    cube = trajectories(cube)
    error: xr.DataArray = xr.apply_ufunc(
        _relative,
        cube.estimate,
        cube.reference,
        cube.has_gaps,
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )
    return error.where(cube.status != Status.FAILED).rename("relative_error")


def rms_error(cube: xr.Dataset) -> xr.DataArray:
    """The root mean square of the relative error over replicates, at each size."""
    return rms(relative_error(cube), "replicate").rename("rms_error")


def accuracy(cube: xr.Dataset) -> xr.Dataset:
    """Each sampler's convergence `rate`, and its `final_error`: the rms from half the largest n."""
    errors = rms_error(cube)
    late = errors.sel(n=slice(errors["n"].values[-1] / 2, None))
    return xr.Dataset({"rate": convergence_rate(errors), "final_error": rms(late, "n")}).compute()


def convergence_rate(rms_errors: xr.DataArray) -> xr.DataArray:
    """The r in error ~ n^-r: a half for Monte Carlo. NaN for an exact method or too few sizes.

    Least squares on logarithms, with each size weighted by the stretch of log n that it stands
    for, so that evenly and logarithmically spaced sizes give the same answer.
    """
    rate: xr.DataArray = xr.apply_ufunc(
        _rate,
        rms_errors.chunk(n=-1) if rms_errors.chunks else rms_errors,
        kwargs={"sizes": rms_errors["n"].values.astype(np.float64)},
        input_core_dims=[["n"]],
        dask="parallelized",
        output_dtypes=[float],
    )
    return rate.rename("rate")


def _relative(estimate: Array, reference: Array, has_gaps: Array) -> Array:
    with np.errstate(all="ignore"):
        error = np.clip((estimate - reference) / np.abs(reference), -HUGE, HUGE)
    error = np.where(np.isnan(estimate) & ~np.asarray(has_gaps, dtype=bool), HUGE, error)
    return np.where(np.isfinite(reference) & (reference != 0), error, np.nan)


def _rate(errors: Array, sizes: Array) -> Array:
    if len(sizes) < _FEWEST_SIZES:
        return np.full(errors.shape[:-1], np.nan)
    x = np.log(sizes)
    is_usable = (errors > ROUNDING) & (errors < HUGE / 1e10)
    last = np.where(is_usable, x, -np.inf).max(axis=-1, keepdims=True)
    is_usable &= x >= last - np.log(_FIT_RANGE) - 1e-9
    span = last[..., 0] - np.where(is_usable, x, np.inf).min(axis=-1)
    can_fit = (is_usable.sum(axis=-1) >= _FEWEST_SIZES) & (span >= np.log(_SHORTEST_RANGE) - 1e-9)
    weights = is_usable * np.gradient(x)
    with np.errstate(invalid="ignore", divide="ignore"):
        centred = x - (weights * x).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
        y = np.log(np.where(is_usable, errors, 1.0))
        slope = (weights * centred * y).sum(-1) / (weights * centred**2).sum(-1)
    return np.where(can_fit, -slope, np.nan)
