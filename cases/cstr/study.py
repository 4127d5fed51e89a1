"""`+case=cstr`: plan the work, and gather its results into one dataset."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import nan

import numpy as np
import xarray as xr

from cases.cstr import optimum, surrogate, variance
from cases.cstr.tables import charts, median_settling, tables
from cases.figures import REFERENCE_RUNS, STANDARD_ERRORS, Figure, Mark, last_digit
from cases.long_names import described
from cases.study import MapWork, Optimiser, Study
from cases.systems.reference import Reference, pool
from functions.settling import CONFIRMATION, can_judge, is_confirmed, n_settle
from samplers.base import Stream
from samplers.options import require

#: The relative error allowed in the paper's sampled variances, for a response close to normal.
SAMPLING_ERROR = STANDARD_ERRORS * (2 / REFERENCE_RUNS) ** 0.5
PUBLISHED_VARIANCE = {"initial": "1638", "robust": "232"}
#: Samples for an error within the band in the initial design's variance.
PUBLISHED_BAND = 0.01
PUBLISHED_SETTLING = {"hss": "150", "lhs": "6100"}
#: The drop in variance in percent, at the initial and the robust design: the best reading of a
#: damaged table. Its row for Q resembles what holding T_i and Q together gives.
PUBLISHED_DROP = {
    "C_Ai": ("6", "15"),
    "C_Bi": ("0.2", "0.1"),
    "T_i": ("94", "52"),
    "Q": ("94", "53"),
    "V": ("0.2", "0.1"),
    "F": ("2", "23"),
}

_LONG_NAMES = {
    "design": "published design of the reactor",
    "statistic": "statistic of the production rate, in mol/min",
    "reference": "reference by scrambled Sobol sampling",
    "reference_error": "standard error of the reference",
    "held": "inputs held at their means",
    "sensitivity": "share of the variance that goes when the inputs are held",
    "sampler": "sampler and convention",
    "replicate": "replicate; Hammersley's are all the same",
    "n": "sample size",
    "band": "bound on the relative error in the variance",
    "estimate": "estimated variance",
    "n_settle": "size from which the variance stays within the band; NaN if it does not",
    "rms_error": "root mean square, over replicates, of the relative error in the variance",
    "n_settle_rms": "size from which the rms error stays within the band; NaN if it does not",
    "confirmed": f"whether the sizes run to {CONFIRMATION} times n_settle",
    "judged": "whether the band is at least three standard errors of the reference wide",
    "search": "statistic held on target, and method of the inner loop",
    "variable": "design variable: the mean of this input",
    "optimum": "best design found",
    "optimum_estimate": "variance at the optimum, by the inner loop's own points",
    "optimum_reference": "reference at the optimum",
    "optimum_nominal": "production rate at the optimum, with every input at its mean",
    "converged": "whether the search ended at a local optimum on target",
    "evaluations": "model runs of the search, over all starts",
    "surrogate_optimum": "design that pipeline.optimise chose, with the mean on target",
    "surrogate_estimate": "its statistics, from the runs that confirmed it",
    "surrogate_low": "lower end of their 95% confidence intervals",
    "surrogate_high": "upper end of their 95% confidence intervals",
    "surrogate_reference": "reference at that design",
    "surrogate_confirmed": "whether those runs showed the mean to be within 1% of the target",
    "surrogate_evaluations": "model runs of pipeline.optimise, confirmation included",
}


@dataclass(frozen=True)
class Settings:
    """The keys under `case`, which conf/case/cstr.yaml explains."""

    band: float = 0.01
    largest: int = 10_000
    replicates: int = 100
    reference: Reference = field(default_factory=Reference)
    starts: int = 4
    seed: int = 0
    budget: int = 200

    def __post_init__(self) -> None:
        require("band", self.band, 1e-4, 0.5)
        require("largest", self.largest, 10, 100_000)
        require("replicates", self.replicates, 1, 10_000)
        require("starts", self.starts, 1, 100)
        require("seed", self.seed, 0)
        if self.budget:
            require("budget", self.budget, 40, 2_000)


def compute(settings: Settings, map_work: MapWork) -> xr.Dataset:
    dataset = _sources(settings, map_work)
    dataset = dataset.assign(_settling(settings, map_work, dataset))
    dataset = dataset.assign(_optima(settings, map_work))
    return described(dataset, _LONG_NAMES)


def _sources(settings: Settings, map_work: MapWork) -> xr.Dataset:
    results = map_work(variance.variance_sources, settings.reference.plan(settings.seed))
    truth, error = pool([result["moments"] for result in results])
    left = pool([result["left"] for result in results])[0]
    return xr.Dataset(
        {
            "reference": (("design", "statistic"), truth),
            "reference_error": (("design", "statistic"), error),
            "sensitivity": (("design", "held"), 1 - left / truth[:, 1:]),
        },
        {
            "design": list(variance.DESIGNS),
            "statistic": ["mean", "variance"],
            "held": [" and ".join(names) for names in variance.HELD],
        },
    )


def _settling(settings: Settings, map_work: MapWork, sources: xr.Dataset) -> xr.Dataset:
    replicates, sizes = range(settings.replicates), variance.sizes(settings.largest)
    items = [
        variance.Trajectory(convention, settings.largest, Stream(settings.seed, k))
        for convention in variance.SAMPLERS.values()
        for k in (replicates if convention.randomised else [0] * len(replicates))
    ]
    distinct = list(dict.fromkeys(items))
    results = dict(zip(distinct, map_work(variance.trajectory, distinct), strict=True))
    axes = {
        "sampler": list(variance.SAMPLERS),
        "replicate": replicates,
        "design": list(variance.DESIGNS),
        "n": sizes,
    }
    shape = [len(labels) for labels in axes.values()]
    estimate = xr.DataArray(np.reshape([results[item]["variance"] for item in items], shape), axes)
    truth = sources.sel(statistic="variance", drop=True)
    judged = xr.apply_ufunc(can_judge, settings.band * truth.reference, truth.reference_error)
    error = estimate / truth.reference - 1
    rms = (error**2).mean("replicate") ** 0.5

    def settles(errors: xr.DataArray) -> xr.DataArray:
        inside = (abs(errors) <= settings.band) & judged
        return xr.DataArray(n_settle(sizes, inside.values), dims=inside.dims[:-1])

    settled = settles(error)
    return xr.Dataset(
        {
            "estimate": estimate,
            "band": settings.band,
            "judged": judged,
            "rms_error": rms,
            "n_settle_rms": settles(rms),
            "n_settle": settled,
            "confirmed": is_confirmed(settled, sizes[-1]),
        }
    )


def _optima(settings: Settings, map_work: MapWork) -> xr.Dataset:
    jobs = [
        optimum.Job(search, settings.starts, settings.reference, settings.seed)
        for search in optimum.SEARCHES.values()
    ]
    results = map_work(optimum.robust_design, jobs)
    axes = {"optimum": ("search", "variable"), "optimum_reference": ("search", "statistic")}
    return xr.Dataset(
        {key: (axes.get(key, "search"), np.array([r[key] for r in results])) for key in results[0]},
        {"search": list(optimum.SEARCHES), "variable": list(optimum.BOUNDS)},
    )


def _by_surrogate(settings: Settings, map_work: MapWork, optimiser: Optimiser) -> xr.Dataset:
    if not settings.budget:
        return xr.Dataset()
    job = surrogate.Job(optimiser, settings.budget, settings.reference, settings.seed)
    (found,) = map_work(surrogate.surrogate_search, [job])
    axes = {"surrogate_optimum": "variable"}
    variables = {key: ([axes.get(key, "statistic")] * v.ndim, v) for key, v in found.items()}
    return described(xr.Dataset(variables), _LONG_NAMES)


def _figures(dataset: xr.Dataset) -> Iterator[Figure]:
    for design, printed in PUBLISHED_VARIANCE.items():
        obtained = dataset.reference.loc[design, "variance"].item()
        tolerance = last_digit(printed) + SAMPLING_ERROR * float(printed)
        yield Figure(f"{design} variance", float(printed), obtained, Mark.REPRODUCED, tolerance)
    medians = median_settling(dataset).sel(design="initial")
    for sampler, printed in PUBLISHED_SETTLING.items():
        # The paper's rule for settling, and its one draw of Latin hypercubes, are not known.
        size = float(printed) if dataset.band == PUBLISHED_BAND else nan
        label, obtained = f"initial {sampler} samples", medians.sel(sampler=sampler).item()
        yield Figure(label, size, obtained, Mark.RECONSTRUCTED, last_digit(printed))
    for name, drops in PUBLISHED_DROP.items():
        # Rows other than T_i's are too damaged to claim more, and no reading gives Q's.
        claim = {"T_i": Mark.REPRODUCED, "Q": Mark.NOT_REPRODUCIBLE}.get(name, Mark.RECONSTRUCTED)
        for design, printed in zip(variance.DESIGNS, drops, strict=True):
            label = f"{design} drop in variance, %, holding {name}"
            obtained = 100 * dataset.sensitivity.loc[design, name].item()
            # Two variances from the same points, whose squared correlation is the share left.
            share = float(printed) / 100
            error = 100 * (1 - share) * (2 * share) ** 0.5 * SAMPLING_ERROR
            yield Figure(label, float(printed), obtained, claim, last_digit(printed) + error)


STUDY = Study(
    "Sampling and robust design for a stirred-tank reactor (Kalagnanam and Diwekar 1997)",
    Settings,
    compute,
    _figures,
    tables,
    charts,
    with_optimiser=_by_surrogate,
)
