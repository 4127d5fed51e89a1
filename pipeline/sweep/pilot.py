"""`model.pilot`: compare samplers on a surrogate that is fitted to a few real runs."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from cases.problem import Problem
from functions.model import Model
from pipeline.cluster.context import ExecutionContext
from pipeline.estimation.answer import Answer
from pipeline.estimation.problem import EstimationProblem
from pipeline.estimation.run import answer
from pipeline.estimation.settings import EstimateSettings
from pipeline.intervals.levels import levels_of, unmet
from pipeline.models.errors import ModelFailed, StaleRuns
from pipeline.models.user_model import UserModel
from pipeline.progress import notice
from pipeline.runs.run_set import keys_of
from pipeline.runs.settings import DesignSettings
from pipeline.runs.stores import is_stale
from pipeline.store.digest import digest, sha256
from pipeline.store.layout import GRID, pilot_store
from pipeline.store.manifest import attributes_of
from pipeline.surrogates.components import MOST_ALONE
from pipeline.surrogates.fit import Surrogate, fit
from pipeline.sweep.comparison import Comparison, GridWith
from pipeline.sweep.grid import PILOT, Function
from pipeline.sweep.run import Swept, sweep
from pipeline.terminal import counted, in_words
from samplers.base import Array
from samplers.errors import BadInput

#: A surrogate whose error is a larger share of the output's sd says too little about the model.
WORST_ERROR = 0.5


@dataclass(frozen=True, eq=False)
class StandIn:
    """A surrogate, and at each point one of its residuals.

    Without those it would be smoother than the model, and flatter the samplers that like that.
    """

    surrogate: Surrogate

    def __call__(self, x: Array) -> Array:
        residuals = self.surrogate.y - self.surrogate.held_out
        residuals = residuals[np.isfinite(residuals)]
        picked = residuals[keys_of(x) % np.uint64(len(residuals))] - residuals.mean()
        return np.asarray(self.surrogate.predict(x) + picked)


def compare_on_surrogate(
    model: UserModel, grid_with: GridWith, place: ExecutionContext, seed: int
) -> Swept:
    """The real runs are an estimate of their own, in a store beside the cube."""
    Comparison.check(model, grid_with)
    attributes_of(place.store, GRID)
    assert model.settings.pilot
    settings = EstimateSettings("surrogate", ("mean",), model.settings.pilot, seed=seed)
    problem = EstimationProblem(model.inputs, settings, 0.0, model, None, DesignSettings())
    found = answer(problem, replace(place, store=pilot_store(place.store)))
    if missing := unmet(levels_of(model.inputs), found.runs.x):
        warnings.warn(f"the surrogate may mislead, since {missing[-1].note}.", stacklevel=2)
    grid = grid_with(stand_ins(model, found, seed))
    try:
        return sweep(grid, place)
    except BadInput as error:  # The cube may hold the surrogate of runs that have proved stale.
        if is_stale(pilot_store(place.store), model):
            raise StaleRuns(str(error)) from None
        raise


def stand_ins(model: UserModel, found: Answer, seed: int) -> dict[str, Function]:
    """A function for each output that a surrogate can stand in for."""
    outputs, x, y = found.outputs, found.runs.x, found.runs.y
    if len(outputs) > MOST_ALONE:
        raise BadInput(
            f"model.pilot: {model.name} gives {len(outputs):,} values, but a pilot takes at most "
            f"{MOST_ALONE}. Name some in model.outputs. The runs are saved."
        )
    functions, poor = {}, []
    for output, column in zip(outputs, y.T, strict=True):
        name = model.name if output == model.name else f"{model.name}.{output}"
        surrogate = found.surrogate.single(output) if found.surrogate else None
        if not surrogate and np.isfinite(column).any():
            surrogate = fit(model.inputs, x, column, seed=seed)  # A curve's values shared theirs.
        if surrogate is None or surrogate.error > WORST_ERROR:
            poor.append(name)
            continue
        about = {"runs": len(x), "error": float(f"{surrogate.error:.2g}")}
        revision = digest(sha256(np.column_stack([x, column]).tobytes()), surrogate.name)
        problem = Problem(Model(StandIn(surrogate), revision=revision), model.inputs)
        functions[f"surrogate of {name}"] = Function(problem, {PILOT: about})
    refusal = (
        f"No surrogate predicts {in_words(poor)} well enough from {counted(len(x), 'run')} to "
        "compare samplers on it. A larger model.pilot goes on from those runs."
    )
    if not functions:
        raise ModelFailed(refusal)
    if poor:
        notice(refusal)
    return functions
