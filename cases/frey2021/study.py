"""`+case=frey2021`: plan the work, and gather its results into one dataset."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import xarray as xr

from cases.figures import STANDARD_ERRORS, Figure, Mark, last_digit
from cases.frey2021 import engineering, hierarchy, published, theorem
from cases.frey2021.engineering import DESIGNS, RESPONSES, STATISTICS
from cases.frey2021.methods import METHODS
from cases.frey2021.tables import BAND, charts, tables
from cases.long_names import described
from cases.study import MapWork, Study
from cases.systems.reference import Reference, pool
from samplers.errors import BadInput
from samplers.options import require

#: The error distributions are stored as the share of errors within each of these.
BANDS = (1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, BAND, 0.1, 0.2, 0.5)
_SYSTEMS_PER_ITEM = 250

_LONG_NAMES = {
    "response": "engineering system and its response",
    "design": "design of the system",
    "estimator": "rule or sampler",
    "statistic": "statistic",
    "replicate": "replicate; only Latin hypercubes differ between them",
    "band": "bound on the relative error",
    "estimate": "estimate, in the response's units",
    "runs": "model runs; 0 where the method is not applicable",
    "not_applicable": "why the method cannot serve the system",
    "reference": "reference by scrambled Sobol sampling",
    "reference_error": "standard error of the reference",
    "sd_error": "relative error in the sd",
    "sd_within": "share of the engineering cases whose sd is within the band",
    "published_estimate": "the paper's estimate",
    "published_reference": "the paper's Monte Carlo reference",
    "hierarchy_estimator": "rule or sampler",
    "hierarchy_statistic": "statistic",
    "inputs": "number of inputs",
    "system": "random system of the hierarchical model",
    "hierarchy_error": "relative error; NaN for the sd of a negative variance",
    "hierarchy_within": "share of the random systems within the band",
    "family": "family of random polynomials",
    "family_degree": "degree of the polynomials",
    "family_r": "ratio of the variances of successive coefficients",
    "family_inputs": "number of inputs",
    "theorem_formula": "relative error in the 4m+1 rule's variance, by Theorem 2",
    "theorem_simulated": "relative error in the 4m+1 rule's variance, by simulation",
}


@dataclass(frozen=True)
class Settings:
    """The keys under `case`, which conf/case/frey2021.yaml explains."""

    replicates: int = 100
    reference: Reference = field(default_factory=Reference)
    systems: int = 1000
    inputs: tuple[int, ...] = tuple(range(6, 21))
    active_sd: float = 10.0
    polynomials: int = 200_000
    seed: int = 0

    def __post_init__(self) -> None:
        require("replicates", self.replicates, 1, 10_000)
        require("systems", self.systems, 1, 100_000)
        if not self.inputs or len(set(self.inputs)) < len(self.inputs):
            raise BadInput(f"inputs: got {list(self.inputs)}, but it must list distinct numbers.")
        for m in self.inputs:
            require("inputs", m, 2, 40)
        require("active_sd", self.active_sd, 1, 1000)
        require("polynomials", self.polynomials, 2, 10_000_000)
        require("seed", self.seed, 0)


def compute(settings: Settings, map_work: MapWork) -> xr.Dataset:
    parts = [part(settings, map_work) for part in (_engineering, _hierarchy, _theorem)]
    dataset = xr.merge(parts, compat="identical", join="exact")
    return described(dataset, _LONG_NAMES)


def _engineering(settings: Settings, map_work: MapWork) -> xr.Dataset:
    scrambles = settings.reference.plan(settings.seed)
    truth, error = pool([r["moments"] for r in map_work(engineering.reference_moments, scrambles)])

    items = engineering.plan(settings.seed, settings.replicates)
    estimate = np.empty((len(METHODS), *truth.shape, settings.replicates))
    runs = np.empty((len(RESPONSES), len(METHODS)), dtype=np.int64)
    for item, result in zip(items, map_work(engineering.engineering_cases, items), strict=True):
        k, first = METHODS.index(item.method), item.replicates.start
        # The first result fills every replicate, and a randomised method's then take their places.
        if first == 0:
            estimate[k] = result["moments"][..., :1]
        estimate[k, ..., first : item.replicates.stop] = result["moments"]
        runs[:, k] = result["runs"]

    case = ("response", "design", "statistic")
    dataset = xr.Dataset(
        {
            "estimate": (("estimator", *case, "replicate"), estimate),
            "runs": (("response", "estimator"), runs),
            "not_applicable": (("response", "estimator"), engineering.obstacles()),
            "reference": (case, truth),
            "reference_error": (case, error),
            "published_estimate": (("estimator", *case), [published.moments(m) for m in METHODS]),
            "published_reference": (case, published.moments("reference")),
        },
        {
            "estimator": list(METHODS),
            "response": list(RESPONSES),
            "design": list(DESIGNS),
            "statistic": list(STATISTICS),
            "replicate": range(settings.replicates),
            "band": list(BANDS),
        },
    )
    sd_error = (dataset.estimate / dataset.reference - 1).sel(statistic="sd", drop=True)
    within = (abs(sd_error) <= dataset.band).where(dataset.runs > 0)
    share = within.mean(["response", "design", "replicate"])
    return dataset.assign(sd_error=sd_error, sd_within=share)


def _hierarchy(settings: Settings, map_work: MapWork) -> xr.Dataset:
    inputs, systems = sorted(settings.inputs), range(settings.systems)
    items = [
        hierarchy.RandomSystems(
            m, systems[k : k + _SYSTEMS_PER_ITEM], settings.active_sd, settings.seed
        )
        for m, k in product(inputs, systems[::_SYSTEMS_PER_ITEM])
    ]
    results = map_work(hierarchy.variance_errors, items)
    variance = np.concatenate([r["error"] for r in results]).reshape(len(inputs), len(systems), -1)
    sd = np.sqrt(np.where(variance < -1, np.nan, variance + 1)) - 1
    axes = {
        "hierarchy_statistic": ["sd", "variance"],
        "inputs": inputs,
        "system": systems,
        "hierarchy_estimator": list(hierarchy.METHODS),
    }
    dataset = xr.Dataset({"hierarchy_error": (tuple(axes), np.stack([sd, variance]))}, axes)
    dataset.coords["band"] = list(BANDS)
    within = abs(dataset.hierarchy_error) <= dataset.band
    return dataset.assign(hierarchy_within=within.mean("system"))


def _theorem(settings: Settings, map_work: MapWork) -> xr.Dataset:
    items = [
        theorem.RandomPolynomials(*row, settings.polynomials, settings.seed)
        for row in theorem.FAMILIES
    ]
    results = map_work(theorem.simulate_theorem, items)
    return xr.Dataset(
        {
            f"theorem_{source}": (("family", "statistic"), [r[source] for r in results])
            for source in ("formula", "simulated")
        },
        {
            "family": [f"degree {item.degree}, r = {item.r}, m = {item.m}" for item in items],
            "family_degree": ("family", [item.degree for item in items]),
            "family_r": ("family", [item.r for item in items]),
            "family_inputs": ("family", [item.m for item in items]),
        },
    )


def _figures(dataset: xr.Dataset) -> Iterator[Figure]:
    within = dataset.hierarchy_within.sel(hierarchy_estimator="quadrature", band=BAND).mean(
        "inputs"
    )
    for statistic, printed in published.HIERARCHY_SHARE.items():
        label = f"hierarchical model: share with the quadrature's {statistic} within 5%"
        obtained = within.sel(hierarchy_statistic=statistic).item()
        share, is_limit = float(printed), statistic == "sd"
        error = (share * (1 - share) / published.HIERARCHY_SYSTEMS) ** 0.5
        tolerance = 0 if is_limit else last_digit(printed) + STANDARD_ERRORS * error
        yield Figure(label, share, obtained, Mark.REPRODUCED, tolerance, at_least=is_limit)
    family = "degree 5, r = 0.2, m = 9"
    bias = dataset.theorem_formula.sel(family=family, statistic="mean").item()
    label, printed = f"Theorem 2: mean error for {family}", published.THEOREM_MEAN
    yield Figure(label, float(printed), bias, Mark.NOT_REPRODUCIBLE, last_digit(printed))
    for response, design, statistic in product(RESPONSES, DESIGNS, STATISTICS):
        case = dataset.sel(response=response, design=design, statistic=statistic, replicate=0)
        for method in published.MOMENTS[response]:
            if method == "reference":
                theirs, ours = case.published_reference, case.reference
            else:
                theirs, ours = case.published_estimate.loc[method], case.estimate.loc[method]
            if theirs.notnull():
                key = response, design, method, statistic
                claim, tolerance = published.claim(*key), published.tolerance(*key)
                yield Figure(" ".join(key), theirs.item(), ours.item(), claim, tolerance)


STUDY = Study(
    "Quadrature against sampling for a model's mean and sd (Frey, Lin and Heijnen 2021)",
    Settings,
    compute,
    _figures,
    tables,
    charts,
)
