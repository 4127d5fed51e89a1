"""The study's dataset as tables and charts."""

from collections.abc import Iterator
from itertools import product

import pandas as pd
import xarray as xr

from cases.chart import Axis, Chart, against
from cases.figures import joined
from cases.summaries import rms
from functions.settling import upper_median

_SHOWN_SIZES = (150, 1000, 3000, 6100, 10_000)


def tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    band = f"{100 * dataset.band.item():g}%"
    return {
        f"Samples until the variance stays within {band}": _settling(dataset),
        f"Initial design: rms error in the variance (share within {band})": _errors(dataset),
        "Production rate at the published designs, mol/min": _moments(dataset),
        "Drop in variance when inputs are held at their means, %": _sensitivity(dataset),
        "Least variance with a production rate of 60 (bounds reconstructed)": _optima(dataset),
    }


def median_settling(dataset: xr.Dataset) -> xr.DataArray:
    """The upper median of the replicates, as in the report; NaN if that one never settles."""
    return dataset["n_settle"].reduce(upper_median, "replicate")


def _published(dataset: xr.Dataset, figure: str) -> tuple[str, str]:
    """A figure's published value and mark, or blanks."""
    if figure not in dataset.figure.values:
        return "", ""
    row = dataset.sel(figure=figure)
    return (
        (f"{row.published.item():,g}", row["mark"].item()) if row.published.notnull() else ("", "")
    )


def _settling(dataset: xr.Dataset) -> pd.DataFrame:
    """The rms error compares samplers fairly. One replicate can stay inside the band by luck."""

    def size(settled: xr.DataArray) -> str:
        return f"{settled.item():,.0f}" if settled.notnull() else f"over {dataset.n.values[-1]:,}"

    rows = {}
    dataset = dataset.assign(median_size=median_settling(dataset))
    for design, sampler in product(dataset.design.values, dataset.sampler.values):
        cell = dataset.sel(design=design, sampler=sampler)
        published, mark = _published(dataset, f"{design} {sampler} samples")
        found = {
            "rms error": size(cell.n_settle_rms),
            "median replicate": size(cell.median_size),
            "replicates settled": f"{cell.n_settle.notnull().mean().item():.0%}",
            "confirmed": f"{cell.confirmed.mean().item():.0%}",
        }
        if not cell.judged:
            found = dict.fromkeys(found, "") | {"rms error": "reference too coarse"}
        rows[design, sampler] = found | {"published": published, "mark": mark}
    return pd.DataFrame.from_dict(rows, "index").rename_axis(["design", "sampler"])


def _errors(dataset: xr.Dataset) -> pd.DataFrame:
    initial = dataset.sel(design="initial", statistic="variance")
    shown = initial.n.isin([*_SHOWN_SIZES, initial.n.max().item()])
    initial = initial.sel(n=shown, sampler=["hss", "lhs", "mcs"]).transpose("n", ...)
    inside = abs(initial.estimate / initial.reference - 1) <= dataset.band
    rms, within = initial.rms_error.to_pandas(), inside.mean("replicate").to_pandas()
    return rms.map("{:.2%}".format) + within.map(" ({:.0%})".format)


def _moments(dataset: xr.Dataset) -> pd.DataFrame:
    table = dataset.reference.to_pandas().round(2)
    table["standard error"] = dataset.reference_error.sel(statistic="variance").to_series().round(2)
    figures = [_published(dataset, f"{design} variance") for design in table.index]
    table[["published variance", "mark"]] = figures
    return table.rename_axis(columns=None)


def _sensitivity(dataset: xr.Dataset) -> pd.DataFrame:
    table = pd.DataFrame(index=dataset.held.to_index())
    marks: list[dict[str, str]] = [{} for _ in table.index]
    for design in dataset.design.values:
        rows = [
            _published(dataset, f"{design} drop in variance, %, holding {h}") for h in table.index
        ]
        table[f"{design}, published"] = [published for published, _ in rows]
        table[design] = (100 * dataset.sensitivity.sel(design=design)).round(2)
        marks = [known | {design: mark} for known, (_, mark) in zip(marks, rows, strict=True)]
    return table.assign(mark=[joined(each) for each in marks])


def _optima(dataset: xr.Dataset) -> pd.DataFrame:
    if "surrogate_optimum" in dataset:
        dataset = _with_surrogate(dataset)
    table = dataset.optimum.to_pandas().map("{:.4g}".format).rename_axis(columns=None)
    columns = {
        "own variance": dataset.optimum_estimate.round(1),
        "true variance": dataset.optimum_reference.sel(statistic="variance").round(1),
        "true mean": dataset.optimum_reference.sel(statistic="mean").round(2),
        "runs": dataset.evaluations,
        "converged": dataset.converged,
    }
    return table.assign(**columns).rename_axis("on target, inner loop")


def _with_surrogate(dataset: xr.Dataset) -> xr.Dataset:
    """The searches, and last that of `pipeline.optimise`. It has converged if it is confirmed."""
    own = {
        "optimum": dataset.surrogate_optimum,
        "optimum_estimate": dataset.surrogate_estimate.sel(statistic="variance", drop=True),
        "optimum_reference": dataset.surrogate_reference,
        "evaluations": dataset.surrogate_evaluations,
        "converged": dataset.surrogate_confirmed,
    }
    last = xr.Dataset(own).expand_dims(search=["mean, pipeline.optimise"])
    return xr.concat([dataset[list(own)], last], "search")


def charts(dataset: xr.Dataset) -> Iterator[Chart]:
    shown = dataset.sel(sampler=["mcs", "lhs", "hss"], statistic="variance")
    errors = rms(shown.estimate / shown.reference - 1, "replicate")
    x, y = Axis("samples", log=True), Axis("rms error", log=True, percent=True, limits=(1e-4, 1))
    for design in dataset["design"].values:
        title, shade = f"Variance at the {design} design", (1e-4, dataset["band"].item())
        yield against(title, errors.sel(design=design), "n", x, y, marks="lines", shade=shade)
