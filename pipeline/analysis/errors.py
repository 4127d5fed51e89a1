"""Errors against the sample size, and the rate at which they fall."""

import itertools
from functools import partial

import numpy as np
import xarray as xr

from cases.summaries import rms
from pipeline.analysis.cube import monte_carlo, spread, trajectories
from pipeline.analysis.finding import CASE, Errors, late_errors
from pipeline.analysis.rates import fitted_rate, scaled_error
from pipeline.store.layout import Status


def relative_error(cube: xr.Dataset, unit: xr.DataArray | None = None) -> xr.DataArray:
    """(estimate - reference) / |reference|, or over `unit`. NaN where one is missing, or is 0."""
    cube = trajectories(cube)
    error: xr.DataArray = xr.apply_ufunc(
        scaled_error,
        cube.estimate,
        cube.reference,
        abs(cube.reference) if unit is None else unit,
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
        fitted_rate,
        rms_errors.chunk(n=-1) if rms_errors.chunks else rms_errors,
        kwargs={"sizes": rms_errors["n"].values.astype(np.float64)},
        input_core_dims=[["n"]],
        dask="parallelized",
        output_dtypes=[float],
    )
    return rate.rename("rate")


def squared_errors(cube: xr.Dataset, unit: xr.DataArray | None = None) -> xr.Dataset:
    """The sums over the replicates of the `squares` of the relative errors, and their `counts`."""
    error = relative_error(cube, unit)
    along = [axis for axis in error.dims if axis == "replicate"]
    return xr.Dataset({"squares": (error**2).fillna(0), "counts": error.notnull()}).sum(along)


def errors_by_dimension(cube: xr.Dataset) -> Errors:
    """What `finding` needs, from a cube with all its axes."""
    sums, sizes = squared_errors(cube), cube["n"].values.astype(np.float64)
    late = xr.apply_ufunc(
        partial(late_errors, sizes),
        sums.squares,
        sums.counts,
        input_core_dims=[["n"], ["n"]],
        output_core_dims=[[], []],
        dask="parallelized",
        output_dtypes=[float, float],
    )
    axes = (*CASE, "dimension", "statistic", "sampler")
    labels = [cube[axis].values.tolist() for axis in axes]
    shape = {axis: cube.sizes[axis] for axis in axes}
    both = xr.concat(late, "measure").compute()
    final, typical = (spread(each, shape).reshape(-1, *map(len, labels[3:])) for each in both)
    cases = [dict(zip(CASE, place, strict=True)) for place in itertools.product(*labels[:3])]
    dimensions, statistics, samplers = labels[3:]
    baseline = None if (label := monte_carlo(cube)) is None else samplers.index(label)
    replicates = cube.sizes["replicate"]
    return Errors(
        final, typical, cases, dimensions, statistics, samplers, baseline, sizes, replicates
    )
