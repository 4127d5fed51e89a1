"""Samplers compared by the true cost and service level of the plans made from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from cases.batches import DesignBatch, Experiment, check_list, check_samplers
from cases.chart import Axis, Chart, against
from cases.figures import Figure, Mark
from cases.long_names import described
from cases.study import MapWork, Result, Study
from cases.summaries import mean_and_sd, rms, rounded
from cases.supply_chain.network import DEMANDS, UNCERTAIN, synthetic_network
from cases.supply_chain.planning import MEASURES, assess, least_cost
from functions.settling import n_settle
from samplers.options import require

_LONG_NAMES = {
    "sampler": "sampler",
    "replicate": "replicate",
    **MEASURES,
    "n": "sample size",
    "infeasible": "samples that gave no plan",
    "reason": "why not drawn",
    "optimum": "expected cost of the plan from the true inputs",
}


@dataclass(frozen=True)
class Settings:
    samplers: tuple[str, ...] = ("mcs", "lhs", "hss", "sobol", "lhs_sobol", "scrambled_sobol")
    sizes: tuple[int, ...] = (20, 50, 100, 200, 500, 1_000, 2_000, 5_000)
    replicates: int = 20
    seed: int = 0
    network_seed: int = 0
    service_level: float = 0.95
    cost_band: float = 0.005
    service_band: float = 0.005
    risk_band: float = 0.02

    def __post_init__(self) -> None:
        check_samplers(self.samplers)
        check_list("sizes", self.sizes)
        for n in self.sizes:
            require("sizes", n, 2, 20_000)
        require("replicates", self.replicates, 1, 1_000)
        require("seed", self.seed, 0)
        require("network_seed", self.network_seed, 0)
        # The plants are built for 0.99.
        require("service_level", self.service_level, 0.5, 0.99)
        for band in ("cost_band", "service_band", "risk_band"):
            require(band, getattr(self, band), 1e-6, 0.5)


@dataclass(frozen=True)
class Planning:
    network_seed: int
    service_level: float


def plan(batch: DesignBatch[Planning]) -> Result:
    """The measures of the plan made from each design."""
    network, target = synthetic_network(batch.task.network_seed), batch.task.service_level
    rows = [assess(network, u, weights, target) for u, weights in batch.designs()]
    return {name: np.array([row[name] for row in rows]) for name in MEASURES}


def compute(settings: Settings, map_work: MapWork) -> xr.Dataset:
    experiment = Experiment(
        map_work, settings.samplers, settings.seed, settings.replicates, per_batch=4
    )
    task, sizes = Planning(settings.network_seed, settings.service_level), sorted(settings.sizes)
    done = experiment.run(plan, [(n, UNCERTAIN, task) for n in sizes], dict.fromkeys(MEASURES, ()))
    network = synthetic_network(settings.network_seed)
    optimum = least_cost(network, network.inputs[DEMANDS].ppf(settings.service_level))
    cell = ["sampler", "n"]
    dataset = xr.Dataset(
        {name: ([*cell, "replicate"], done.values[name]) for name in MEASURES},
        {**experiment.coordinates(), "n": sizes},
    )
    dataset["infeasible"] = (cell, done.drawn - dataset["cost"].count("replicate").values)
    dataset["reason"] = (cell, done.reasons)
    dataset["optimum"] = ([], optimum)
    return described(dataset, _LONG_NAMES).assign_attrs(
        network="synthetic: the thesis's data are private",
        service_level=settings.service_level,
        cost_band=settings.cost_band,
        service_band=settings.service_band,
        risk_band=settings.risk_band,
    )


def tables(dataset: xr.Dataset) -> dict[str, pd.DataFrame]:
    def mean(values: xr.DataArray) -> pd.DataFrame:
        frame = mean_and_sd(values)[0].transpose("n", "sampler").to_pandas()
        return frame.rename_axis(columns=None)

    def rms_table(values: xr.DataArray) -> pd.DataFrame:
        return mean(values**2) ** 0.5

    attrs, optimum = dataset.attrs, dataset["optimum"].item()
    excess, risk = dataset["cost"] / optimum - 1, rms_table(dataset["risk_error"])
    service = rms_table(dataset["service_error"])
    # A size at which some samples gave no plan has not settled, however good the other plans.
    failed = dataset["infeasible"].transpose("n", "sampler").to_pandas() > 0
    errors = {
        f"cost within {100 * attrs['cost_band']:g}%": rms_table(excess) / attrs["cost_band"],
        f"service within {attrs['service_band']:g}": service / attrs["service_band"],
        f"cost's sd within {100 * attrs['risk_band']:g}%": risk / attrs["risk_band"],
    }
    settled = pd.DataFrame({k: ((e <= 1) & ~failed).apply(_settles) for k, e in errors.items()})
    settled.loc[(dataset["reason"] != "").all("n").values] = "not applicable"
    gaps = dataset[["infeasible", "reason"]].to_dataframe(["sampler", "n"]).copy()
    gaps.loc[gaps["infeasible"] > 0, "reason"] = "sampled demands pass the plants' capacity"
    found = {
        "Synthetic network: samples from which the RMS error stays in its band": (
            settled.rename_axis("sampler")
        ),
        f"True cost, % over the optimum of {optimum:,.0f} (below 0, a plan delivers too little)": (
            100 * mean(excess)
        ),
        "Of that, lost to poor routing, in % of the optimum": 100
        * mean(dataset["regret"])
        / optimum,
        f"True service level, mean over demands (target {attrs['service_level']:g})": mean(
            dataset["service"]
        ),
        "RMS distance of the demands' service levels from the target": service,
        "Service level of the worst-served demand": mean(dataset["worst_service"]),
        "RMS error of the cost's sd, in %: the one measure that depends on how columns pair": (
            100 * risk
        ),
        "Without a plan": gaps.query("reason != ''"),
    }
    return {title: rounded(table) for title, table in found.items() if table.notna().any(axis=None)}


def _settles(inside: pd.Series) -> str:
    """The first size from which all are inside the band."""
    n = n_settle(inside.index, inside.to_numpy()).item()
    return f"not by {inside.index[-1]:,}" if math.isnan(n) else f"{n:,.0f}"


def _figures(dataset: xr.Dataset) -> Iterator[Figure]:
    optimum = dataset["optimum"].item()
    yield Figure("least expected cost, synthetic network", math.nan, optimum, Mark.RECONSTRUCTED)


def charts(dataset: xr.Dataset) -> Iterator[Chart]:
    x, y = Axis("samples", log=True), Axis("rms error", log=True, percent=True)
    errors = {
        "True cost of the plan, against the optimum": dataset["cost"] / dataset["optimum"] - 1,
        "Estimated sd of the cost": dataset["risk_error"],
    }
    for title, error in errors.items():
        yield against(title, rms(error.where(np.isfinite(error)), "replicate"), "n", x, y)


STUDY = Study(
    "Planning a synthetic supply chain with 800 uncertain inputs (after Dige 2016)",
    Settings,
    compute,
    _figures,
    tables,
    charts,
)
