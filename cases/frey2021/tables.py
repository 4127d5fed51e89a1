"""The study's dataset as tables and charts."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from cases.chart import Axis, Chart, against
from cases.figures import joined

BAND = 0.05
_SHOWN_BANDS = (0.001, 0.01, BAND, 0.2)
_TITLES = {
    "cstr": "Stirred-tank reactor: production rate, mol/min",
    "lifesat_longitude": "LifeSat: landing longitude, degrees",
    "lifesat_latitude": "LifeSat: landing latitude, degrees",
    "ibeam": "I-beam: stress minus strength",
    "truss": "Ten-bar truss: deflection, inches",
    "opamp": "Operational amplifier: offset, mV",
}


def tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    count = dataset.sizes["inputs"] * dataset.sizes["system"]
    return {
        "Error in the sd over the engineering cases": _accuracy(dataset),
        f"Hierarchical model: share of {count:,} random systems": _hierarchy(dataset),
        "Theorem 2: error in the quadrature's variance, %": _theorem(dataset),
        **{title: _response(dataset, response) for response, title in _TITLES.items()},
    }


def _accuracy(dataset: xr.Dataset) -> pd.DataFrame:
    over = ["response", "design", "replicate"]
    error, served = 100 * abs(dataset.sd_error), dataset.runs.where(dataset.runs > 0)
    fewest, most = served.min("response").to_series(), served.max("response").to_series()
    columns = {
        "runs": [
            f"{a:.0f}" + (f" to {b:.0f}" if b > a else "")
            for a, b in zip(fewest, most, strict=True)
        ],
        "cases": dataset.sizes["design"] * served.count("response").to_series(),
        "median error, %": error.median(over).to_series().round(3),
        "largest, %": error.max(over).to_series().round(1),
    }
    return pd.DataFrame(columns | _shares(dataset.sd_within, "within"))


def _hierarchy(dataset: xr.Dataset) -> pd.DataFrame:
    within = dataset.hierarchy_within.mean("inputs").rename(hierarchy_estimator="estimator")
    variance = within.sel(hierarchy_statistic="variance", band=BAND).to_series()
    columns = _shares(within.sel(hierarchy_statistic="sd"), "sd within")
    table = pd.DataFrame(columns | {"variance within 5%": variance.map("{:.1%}".format)})
    for statistic, wording in (("sd", "over {:.0%}"), ("variance", "{:.0%}")):
        figure = next(f for f in dataset.figure.values if f.endswith(f"{statistic} within 5%"))
        claim = wording.format(dataset.published.sel(figure=figure).item())
        table.loc["quadrature, published", f"{statistic} within 5%"] = claim
    return table.fillna("")


def _shares(within: xr.DataArray, words: str) -> dict[str, pd.Series]:
    return {
        f"{words} {100 * band:g}%": within.sel(band=band).to_series().map("{:.1%}".format)
        for band in _SHOWN_BANDS
    }


def _theorem(dataset: xr.Dataset) -> pd.DataFrame:
    columns = {
        f"{statistic}, {source}": dataset[f"theorem_{source}"].sel(statistic=statistic).to_series()
        for statistic, source in product(("mean", "sd"), ("formula", "simulated"))
    }
    return (100 * pd.DataFrame(columns)).round(3)


def _response(dataset: xr.Dataset, response: str) -> pd.DataFrame:
    """Published beside obtained. A Latin hypercube's row is its first replicate."""
    marks = dataset.mark.to_series()
    rows = {}
    for design in dataset.design.values:
        case = dataset.sel(response=response, design=design, replicate=0)
        # As many decimals as give the reference's sd five digits.
        decimals = max(0, 4 - int(np.floor(np.log10(case.reference.loc["sd"].item()))))
        for method in ("reference", *dataset.estimator.values):
            if method == "reference":
                row, theirs, ours = {"runs": ""}, case.published_reference, case.reference
            elif reason := case.not_applicable.loc[method].item():
                rows[design, method] = {"mark": f"not applicable: {reason}"}
                continue
            else:
                row = {"runs": str(case.runs.loc[method].item())}
                theirs, ours = case.published_estimate.loc[method], case.estimate.loc[method]
            standing = {}
            for statistic in ("mean", "sd"):
                if mark := marks.get(f"{response} {design} {method} {statistic}"):
                    standing[statistic] = mark
                row[f"published {statistic}"] = f"{theirs.loc[statistic].item():g}" if mark else ""
                row[statistic] = f"{ours.loc[statistic].item():.{decimals}f}"
            rows[design, method] = row | {"mark": joined(standing)}
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["design", "estimator"]).fillna("")


def charts(dataset: xr.Dataset) -> Iterator[Chart]:
    x = Axis("error in the sd", log=True, percent=True)
    y = Axis("share within that error", percent=True, limits=(-0.02, 1.02))
    hierarchy = dataset.hierarchy_within.sel(hierarchy_statistic="sd").mean("inputs")
    shares = dataset.sd_within.sel(estimator=hierarchy.hierarchy_estimator.values)
    yield against("Engineering cases", shares, "band", x, y)
    yield against("Random systems of the hierarchical model", hierarchy, "band", x, y)
