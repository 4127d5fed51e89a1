"""The study's dataset as tables and charts. Only the comparison holds figures from the paper."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from cases.chart import Axis, Chart, across
from cases.summaries import mean_and_sd, rounded

_CRITERIA = {
    "minimum_distance": "d_min",
    "centred_discrepancy": "CD",
    "phi_p": "phi_p",
    "potential_energy": "U",
    "largest_correlation": "rho",
}


def tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    means = f"mean of {dataset.sizes['replicate']} replicates"
    designs, metamodels, vessels = _designs(dataset), _metamodels(dataset), _vessels(dataset)
    reasons: list[str] = []
    for table, measure in ((designs, "d_min"), (metamodels, "NRMSE"), (vessels, "iterations")):
        # A reason is a sentence, too long for a column.
        reasons += list(table.loc[table[measure].isna(), "note"])
        table.loc[table[measure].isna(), "note"] = "not applicable"
    found = {
        "The best sampler by each measure (ours; the paper's tables were not available)": (
            _winners(dataset)
        ),
        f"Design criteria, {means}: a larger d_min is better, and smaller for the rest": (designs),
        f"Errors of a multiquadric metamodel with c = {dataset.attrs['shape']:g}, {means}": (
            metamodels
        ),
        "The pressure vessel, optimised through metamodels": vessels,
        "Published beside obtained": dataset[["published", "obtained", "mark"]].to_dataframe(),
    }
    if reasons:
        found["Not applicable"] = pd.DataFrame({"reason": list(dict.fromkeys(reasons))})
    return found


def _winners(dataset: xr.Dataset) -> pd.DataFrame:
    criteria, _ = mean_and_sd(dataset["criteria"])
    error, _ = mean_and_sd(dataset["error"])
    losses = {
        short: criteria.sel(criterion=name) * (-1 if name == "minimum_distance" else 1)
        for name, short in _CRITERIA.items()
    }
    losses |= {name.upper(): error.sel(measure=name) for name in ("nrmse", "nmax")}
    rows = {}
    for name, loss in losses.items():
        # A tie, as when one column has no correlation, counts for each of the tied.
        wins = (loss == loss.fillna(float("inf")).min("sampler")).to_pandas().sum(axis=1)
        leaders = wins.index[(wins == wins.max()) & (wins > 0)]
        over = "sizes" if "size" in loss.dims else "functions"
        rows[name] = [", ".join(leaders), f"{wins.max()} of {loss.shape[1]} {over}"]
    frame = pd.DataFrame.from_dict(rows, orient="index", columns=["most often best", "at"])
    return frame.rename_axis("measure")


def _designs(dataset: xr.Dataset) -> pd.DataFrame:
    mean, sd = mean_and_sd(dataset["criteria"])
    columns = {short: mean.sel(criterion=name, drop=True) for name, short in _CRITERIA.items()}
    columns = {
        "d_min": columns["d_min"],
        "its sd": sd.sel(criterion="minimum_distance", drop=True),
        **columns,
        "ms": 1000 * mean_and_sd(dataset["seconds"])[0],
        "distinct": dataset["distinct"],
        "note": dataset["design_note"],
    }
    return rounded(xr.Dataset(columns).to_dataframe(["size", "sampler"]))


def _metamodels(dataset: xr.Dataset) -> pd.DataFrame:
    mean, sd = mean_and_sd(dataset["error"].reset_coords(drop=True))
    columns = {
        "n": dataset["n"].reset_coords(drop=True),
        "NRMSE": mean.sel(measure="nrmse", drop=True),
        "its sd": sd.sel(measure="nrmse", drop=True),
        "NMAX": mean.sel(measure="nmax", drop=True),
        "note": dataset["metamodel_note"].reset_coords(drop=True),
    }
    return rounded(xr.Dataset(columns).to_dataframe(["function", "sampler"]), 3)


def _vessels(dataset: xr.Dataset) -> pd.DataFrame:
    # A replicate that stopped short may break a rule, and so look cheaper than the optimum.
    cost = dataset["vessel_cost"].where(dataset["converged"] == 1).to_pandas()
    iterations, converged = dataset["iterations"].to_pandas(), dataset["converged"].to_pandas()
    return pd.DataFrame(
        {
            "iterations": iterations.mean(axis=1).round(2),
            "its sd": iterations.std(axis=1).round(2),
            "converged": [f"{row.sum():.0f} of {row.count()}" for _, row in converged.iterrows()],
            "mean cost": cost.mean(axis=1),
            "worst cost": cost.max(axis=1),
            "note": dataset["vessel_note"].to_pandas(),
        }
    )


def charts(dataset: xr.Dataset) -> Iterator[Chart]:
    distance = mean_and_sd(dataset["criteria"].sel(criterion="minimum_distance"))[0]
    title = "Closest pair of points: larger is better"
    yield across(title, distance, "size", "points x dimensions", Axis("minimum distance", log=True))
    error = mean_and_sd(dataset["error"].sel(measure="nrmse"))[0]
    yield across("Error of a metamodel: smaller is better", error, "function", "", Axis("NRMSE"))
