"""The telling charts of each published study."""

import xarray as xr

from pipeline.report.chart import Chart


def study_charts(dataset: xr.Dataset) -> list[Chart]:
    return []
