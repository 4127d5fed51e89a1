"""Replicates reduced to the figures of a table."""

import pandas as pd
import xarray as xr


def mean_and_sd(values: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray]:
    """Over the replicates that were drawn; NaN, without a warning, where there are too few."""
    count = values.count("replicate")
    mean = values.sum("replicate") / count.where(count > 0)
    squares = ((values - mean) ** 2).sum("replicate")
    return mean, (squares / (count.where(count > 1) - 1)) ** 0.5


def rms(error: xr.DataArray, *axes: str) -> xr.DataArray:
    """The root mean square along those of `axes` that `error` has, leaving out NaN."""
    along = [axis for axis in axes if axis in error.dims]
    count = error.notnull().sum(along)
    return ((error**2).fillna(0).sum(along) / count.where(count > 0)) ** 0.5


def rounded(table: pd.DataFrame, digits: int = 4) -> pd.DataFrame:
    """`table` with its floats cut to so many significant digits."""
    return table.map(lambda cell: float(f"{cell:.{digits}g}") if isinstance(cell, float) else cell)
