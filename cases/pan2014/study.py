"""Design criteria, the accuracy of metamodels, and the pressure vessel, for any samplers."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from cases.batches import Experiment
from cases.figures import Figure, Mark, last_digit
from cases.long_names import described
from cases.pan2014 import vessel
from cases.pan2014.metamodel import ERRORS
from cases.pan2014.settings import Settings, points_and_dimensions
from cases.pan2014.surfaces import SURFACES
from cases.pan2014.tables import charts, tables
from cases.pan2014.work import Fit, Refinement, fit_metamodels, optimise_vessels, rate_designs
from cases.study import MapWork, Study
from cases.summaries import mean_and_sd
from samplers import sle, tpsle
from samplers.criteria import CRITERIA
from samplers.registry import make

# The only figures of the paper that we have, all from its prose.
DROPPED_POINTS = (16, 1, 14)
VESSEL_COST = "7021.3"
ITERATIONS = {"tpsle": "7.28", "best_of_5_lhs": "11.8"}

_LONG_NAMES = {
    "sampler": "sampler",
    "replicate": "replicate",
    "criteria": "design criterion",
    "seconds": "CPU time to draw",
    "distinct": "distinct designs among the replicates",
    "design_note": "caveat, or why not drawn",
    "size": "points x dimensions",
    "criterion": "criterion",
    "error": "error of the metamodel",
    "metamodel_note": "caveat, or why not fitted",
    "function": "test function",
    "dimension": "inputs of the test function",
    "n": "points fitted",
    "measure": "measure of error",
    "vessel_design": "final design, in inches",
    "vessel_cost": "true cost of the final design",
    "iterations": "evaluations after the initial design",
    "converged": "1 if the refinement met its tolerance, else 0",
    "vessel_note": "caveat, or why not optimised",
    "variable": "design variable",
}


def compute(settings: Settings, map_work: MapWork) -> xr.Dataset:
    experiment = Experiment(map_work, settings.samplers, settings.seed, settings.seeds, per_batch=4)
    parts = [part(settings, experiment) for part in (_designs, _metamodels, _vessels)]
    dataset = xr.merge(parts).assign_coords(experiment.coordinates())
    dataset = described(dataset, _LONG_NAMES)
    return dataset.assign_attrs(shape=settings.shape, tolerance=settings.tolerance)


def _designs(settings: Settings, experiment: Experiment) -> xr.Dataset:
    sizes = [points_and_dimensions(size) for size in settings.sizes]
    done = experiment.run(
        rate_designs,
        columns=[(n, d, None) for n, d in sizes],
        shapes={"criteria": (len(CRITERIA),), "seconds": (), "checksum": ()},
    )
    cell = ["sampler", "size"]
    distinct = [[len(set(c[~np.isnan(c)])) for c in row] for row in done.values["checksum"]]
    notes = [[_note(name, n, d) for n, d in sizes] for name in settings.samplers]
    return xr.Dataset(
        {
            "criteria": ([*cell, "replicate", "criterion"], done.values["criteria"]),
            "seconds": ([*cell, "replicate"], done.values["seconds"]),
            "distinct": (cell, distinct),
            "design_note": (cell, np.where(done.reasons == "", notes, done.reasons)),
        },
        {
            "size": list(settings.sizes),
            "criterion": list(CRITERIA),
        },
    )


def _metamodels(settings: Settings, experiment: Experiment) -> xr.Dataset:
    dimensions = [len(SURFACES[name].inputs or ()) for name in settings.functions]
    columns = [
        (settings.points_per_dimension * d, d, Fit(name, settings.shape, settings.test_points))
        for name, d in zip(settings.functions, dimensions, strict=True)
    ]
    done = experiment.run(fit_metamodels, columns=columns, shapes={"errors": (len(ERRORS),)})
    cell = ["sampler", "function"]
    notes = [[_note(name, n, d) for n, d, _ in columns] for name in settings.samplers]
    return xr.Dataset(
        {
            "error": ([*cell, "replicate", "measure"], done.values["errors"]),
            "metamodel_note": (cell, np.where(done.reasons == "", notes, done.reasons)),
        },
        {
            "function": list(settings.functions),
            "dimension": (["function"], dimensions),
            "n": (["function"], [n for n, _, _ in columns]),
            "measure": list(ERRORS),
        },
    )


def _vessels(settings: Settings, experiment: Experiment) -> xr.Dataset:
    n, d = settings.points_per_dimension * len(vessel.VARIABLES), len(vessel.VARIABLES)
    done = experiment.run(
        optimise_vessels,
        columns=[(n, d, Refinement(settings.shape, settings.tolerance, settings.max_iterations))],
        shapes={"design": (d,), "iterations": (), "converged": ()},
    )
    design, iterations, converged = (values[:, 0] for values in done.values.values())
    costs = np.array([vessel.cost(rows) for rows in design])
    cell = ["sampler", "replicate"]
    notes = [
        reason or _note(name, n, d)
        for name, reason in zip(settings.samplers, done.reasons[:, 0], strict=True)
    ]
    return xr.Dataset(
        {
            "vessel_design": ([*cell, "variable"], design),
            "vessel_cost": (cell, costs),
            "iterations": (cell, iterations),
            "converged": (cell, converged),
            "vessel_note": (["sampler"], notes),
        },
        {"variable": list(vessel.VARIABLES)},
    )


def _note(sampler: str, n: int, d: int) -> str:
    if sampler == "tpsle" and (d == 1 or tpsle.seed_size(n, d) == 1):
        return "identical replicates"
    m = {"sle": n, "tpsle": tpsle.seed_size(n, d)}.get(sampler)
    return "approximate search" if m and not sle.is_exact(m, d) else ""


def _figures(dataset: xr.Dataset) -> Iterator[Figure]:
    # The paper's example needs the insides of these samplers, and so follows their revisions.
    for name in ("sle", "tpsle"):
        make(name)
    seed = sle.sle_levels(4, 2, np.random.default_rng(0), start=np.array([1]))
    dropped = tpsle.removal_order(tpsle.propagate(seed)) + 1
    for place, published, obtained in zip(
        ("first", "second", "third"), DROPPED_POINTS, dropped, strict=False
    ):
        yield Figure(f"16 to 13 points: dropped {place}", published, obtained, Mark.REPRODUCED, 0)
    best = float(vessel.cost(vessel.optimum()))
    label = "vessel: least cost, closed form"
    yield Figure(label, float(VESSEL_COST), best, Mark.RECONSTRUCTED, last_digit(VESSEL_COST))
    iterations, _ = mean_and_sd(dataset["iterations"])
    for name, printed in ITERATIONS.items():
        obtained = iterations.sel(sampler=name).item() if name in dataset.sampler else math.nan
        if not math.isnan(obtained):
            label, claim = f"vessel: iterations from {name}", Mark.NOT_REPRODUCIBLE
            yield Figure(label, float(printed), obtained, claim, last_digit(printed))


STUDY = Study(
    "Latin hypercube designs for metamodels (Pan, Ye and Wang 2014)",
    Settings,
    compute,
    _figures,
    tables,
    charts,
)
