"""The telling charts of each published study."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from cases.summaries import mean_and_sd
from pipeline.analysis.errors import rms
from pipeline.report.chart import Axis, Chart, across, against


def study_charts(dataset: xr.Dataset) -> list[Chart]:
    """A stored study's charts. A study need not have any."""
    charts = _CHARTS.get(str(dataset.attrs.get("case")))
    return list(charts(dataset)) if charts else []


def _frey2021(dataset: xr.Dataset) -> Iterator[Chart]:
    x = Axis("error in the sd", log=True, percent=True)
    y = Axis("share within that error", percent=True, limits=(-0.02, 1.02))
    hierarchy = dataset.hierarchy_within.sel(hierarchy_statistic="sd").mean("inputs")
    shares = dataset.sd_within.sel(estimator=hierarchy.hierarchy_estimator.values)
    yield against("Engineering cases", shares, "band", x, y)
    yield against("Random systems of the hierarchical model", hierarchy, "band", x, y)


def _cstr(dataset: xr.Dataset) -> Iterator[Chart]:
    shown = dataset.sel(sampler=["mcs", "lhs", "hss"], statistic="variance")
    errors = rms(shown.estimate / shown.reference - 1, "replicate")
    x, y = Axis("samples", log=True), Axis("rms error", log=True, percent=True, limits=(1e-4, 1))
    for design in dataset["design"].values:
        title, shade = f"Variance at the {design} design", (1e-4, dataset["band"].item())
        yield against(title, errors.sel(design=design), "n", x, y, marks="lines", shade=shade)


def _pan2014(dataset: xr.Dataset) -> Iterator[Chart]:
    distance = mean_and_sd(dataset["criteria"].sel(criterion="minimum_distance"))[0]
    title = "Closest pair of points: larger is better"
    yield across(title, distance, "size", "points x dimensions", Axis("minimum distance", log=True))
    error = mean_and_sd(dataset["error"].sel(measure="nrmse"))[0]
    yield across("Error of a metamodel: smaller is better", error, "function", "", Axis("NRMSE"))


def _lhs_theory(dataset: xr.Dataset) -> Iterator[Chart]:
    x, y = Axis("points", log=True), Axis("variance", log=True)
    for estimator in dataset["estimator"].values[:4]:
        variance = dataset["variance"].sel(estimator=estimator)
        yield against(f"Variance of the {estimator}", variance, "n", x, y)


def _supply_chain(dataset: xr.Dataset) -> Iterator[Chart]:
    x, y = Axis("samples", log=True), Axis("rms error", log=True, percent=True)
    errors = {
        "True cost of the plan, against the optimum": dataset["cost"] / dataset["optimum"] - 1,
        "Estimated sd of the cost": dataset["risk_error"],
    }
    for title, error in errors.items():
        yield against(title, rms(error.where(np.isfinite(error)), "replicate"), "n", x, y)


_CHARTS: dict[str, Callable[[xr.Dataset], Iterator[Chart]]] = {
    "frey2021": _frey2021,
    "cstr": _cstr,
    "pan2014": _pan2014,
    "lhs_theory": _lhs_theory,
    "supply_chain": _supply_chain,
}
