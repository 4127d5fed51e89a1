"""Simulated variances of means and regression slopes, beside those that theory gives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from cases.batches import DesignBatch, Experiment, check_list, check_samplers
from cases.chart import Axis, Chart, against
from cases.figures import STANDARD_ERRORS, Figure, Mark
from cases.lhs_theory.theory import ESTIMATORS, VARIANCES, estimates
from cases.long_names import described
from cases.study import MapWork, Result, Study
from cases.summaries import mean_and_sd, rounded
from samplers.options import require

#: The most estimates of one kind that are held at once.
MAX_ESTIMATES = 5_000_000

_LONG_NAMES = {
    "sampler": "sampler",
    "mean": "mean of the estimates",
    "variance": "variance of the estimates",
    "variance_error": "standard error of the variance",
    "theory": "variance in theory",
    "exact": "whether the theory is exact, not first-order",
    "truth": "true value",
    "reason": "why not drawn",
    "n": "sample size",
    "estimator": "estimator",
}


@dataclass(frozen=True)
class Settings:
    samplers: tuple[str, ...] = ("mcs", "stratified", "lhs")
    sizes: tuple[int, ...] = (16, 64, 256)
    replicates: int = 20_000
    seed: int = 0

    def __post_init__(self) -> None:
        check_samplers(self.samplers)
        check_list("sizes", self.sizes)
        for n in self.sizes:
            # With fewer points than this, the least-squares slope has very heavy tails.
            require("sizes", n, 8, 1_024)
        cells = len(self.samplers) * len(self.sizes)
        require("replicates", self.replicates, 2, MAX_ESTIMATES // cells)
        require("seed", self.seed, 0)


def simulate(batch: DesignBatch[None]) -> Result:
    """Every estimator on every design of the batch."""
    points, weights = zip(*batch.designs(), strict=True)
    equal = np.full(batch.n, 1 / batch.n)
    shares = np.array([equal if given is None else given for given in weights])
    return {"estimate": estimates(np.array(points), shares)}


def compute(settings: Settings, map_work: MapWork) -> xr.Dataset:
    experiment = Experiment(
        map_work, settings.samplers, settings.seed, settings.replicates, per_batch=2_000
    )
    columns = [(n, 2, None) for n in settings.sizes]
    done = experiment.run(simulate, columns, shapes={"estimate": (len(ESTIMATORS),)})
    estimate = xr.DataArray(
        done.values["estimate"], dims=["sampler", "n", "replicate", "estimator"]
    )
    mean, sd = mean_and_sd(estimate)
    _, spread = mean_and_sd((estimate - mean) ** 2)
    drawn = estimate.count("replicate")
    theory = [
        [[_theory(name, e, n) for e in ESTIMATORS] for n in settings.sizes]
        for name in settings.samplers
    ]
    dataset = xr.Dataset(
        {
            "mean": mean,
            "variance": sd**2,
            "variance_error": spread / drawn**0.5,
            "theory": (["sampler", "n", "estimator"], theory),
            "exact": (["estimator"], [e.exact for e in ESTIMATORS.values()]),
            "truth": (["estimator"], [e.truth for e in ESTIMATORS.values()]),
            "reason": (["sampler", "n"], done.reasons),
        },
        {
            "sampler": experiment.coordinates()["sampler"],
            "n": list(settings.sizes),
            "estimator": list(ESTIMATORS),
        },
    )
    return described(dataset, _LONG_NAMES).assign_attrs(replicates=settings.replicates)


def tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    def by_sampler(values: xr.DataArray) -> pd.DataFrame:
        rows = values.stack(row=["estimator", "n"]).transpose("row", "sampler")
        return rows.to_pandas().rename_axis(columns=None)

    variance, replicates = dataset["variance"], f"{dataset.attrs['replicates']:,} replicates"
    found = {
        f"Variance of each estimate on the unit square, from {replicates}": by_sampler(variance),
        "Simulated over theoretical variance (first-order theory for least squares)": by_sampler(
            variance / dataset["theory"]
        ).dropna(axis=1, how="all"),
        "Bias: the mean estimate less the true value": by_sampler(
            dataset["mean"] - dataset["truth"]
        ),
        "Exact variance (as published) beside simulated (as obtained)": dataset[
            ["published", "obtained", "mark"]
        ].to_dataframe(),
        "Not applicable": dataset["reason"].to_dataframe().query("reason != ''"),
    }
    return {title: rounded(table) for title, table in found.items() if not table.empty}


def _theory(sampler: str, estimator: str, n: int) -> float:
    return (
        VARIANCES[sampler](ESTIMATORS[estimator].integrand, n) if sampler in VARIANCES else np.nan
    )


def _figures(dataset: xr.Dataset) -> Iterator[Figure]:
    first = dataset.isel(n=0)
    # The relative standard error of a variance, for estimates that are close to normal.
    error = (2 / (dataset.attrs["replicates"] - 1)) ** 0.5
    for estimator in (name for name, e in ESTIMATORS.items() if e.exact):
        for sampler in (name for name in dataset["sampler"].values if name in VARIANCES):
            cell = first.sel(sampler=sampler, estimator=estimator)
            label = f"{estimator}: {sampler}, n = {first['n'].item()}"
            exact, simulated = cell["theory"].item(), cell["variance"].item()
            yield Figure(label, exact, simulated, Mark.THEORY, STANDARD_ERRORS * error * exact)


def charts(dataset: xr.Dataset) -> Iterator[Chart]:
    x, y = Axis("points", log=True), Axis("variance", log=True)
    for estimator in dataset["estimator"].values[:4]:
        variance = dataset["variance"].sel(estimator=estimator)
        yield against(f"Variance of the {estimator}", variance, "n", x, y)


STUDY = Study(
    "Variances of random, stratified and Latin sampling (McKay, Beckman and Conover 1979)",
    Settings,
    compute,
    _figures,
    tables,
    charts,
)
