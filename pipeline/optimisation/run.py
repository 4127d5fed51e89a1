"""Run an optimisation into its store: on a model, or on runs that are made elsewhere."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from pipeline.cluster.context import ExecutionContext
from pipeline.cluster.runner import Runner
from pipeline.external.saving import keep
from pipeline.loop import drive, drive_model
from pipeline.models.user_model import UserModel
from pipeline.optimisation.problem import DesignProblem
from pipeline.optimisation.record import dataset, rounds_in
from pipeline.optimisation.rounds import Round
from pipeline.optimisation.strategy import Optimiser, Progress
from pipeline.progress import notice
from pipeline.runs import preview
from pipeline.runs.cached_model import CachedModel
from pipeline.runs.run_set import Origin, RunSet, keys_of
from pipeline.store.dataset import DatasetStore, latest
from pipeline.store.digest import digest
from pipeline.store.layout import OPTIMISATION_KIND
from pipeline.store.provenance import Provenance
from pipeline.terminal import counted, in_words
from samplers.base import Array
from samplers.errors import BadInput

#: A run counts for a point if it differs by at most this share of each input's spread.
_SAME_POINT = 1e-4


@dataclass(frozen=True)
class _Journal:
    """The store, which holds every round before its runs are made."""

    store: DatasetStore
    provenance: Provenance

    def rounds_of(self, problem: DesignProblem) -> list[Round]:
        """Those that were chosen for this very problem. Until a run is in, outputs go unnamed."""
        if "settings" not in self.store.attributes:
            return []
        try:
            stored = latest(self.store.path, OPTIMISATION_KIND)
        except BadInput:
            notice("The stored rounds are damaged, so the search starts again from the saved runs.")
            return []
        if stored is None:
            return []
        old, new = json.loads(stored.attrs["settings"]), json.loads(problem.describe())
        keys = new if stored.sizes["run"] else ("inputs", "vary", "seed")
        return rounds_in(stored) if all(old.get(key) == new[key] for key in keys) else []

    def save(self, progress: Progress, checks: int, is_complete: bool) -> xr.Dataset:
        self.provenance.update()
        found = dataset(progress, checks, is_complete)
        self.store.save(found, settings := progress.problem.describe())
        return found.assign_attrs(settings=settings)


def optimise_model(problem: DesignProblem, model: UserModel, place: ExecutionContext) -> xr.Dataset:
    """Raises `ModelFailed` if runs fail and may not be left out."""
    if named := model.settings.outputs:
        _check_names(problem, named)
    with place.open(OPTIMISATION_KIND) as runner:
        store = DatasetStore(place.store, OPTIMISATION_KIND)
        return _by_model(
            problem, model, _Journal(store, place.provenance(store.attributes)), runner
        )


def _by_model(
    problem: DesignProblem, user_model: UserModel, journal: _Journal, runner: Runner
) -> xr.Dataset:
    budget = problem.settings.budget
    question = digest(problem.describe(), budget, user_model.settings.outputs)
    model = CachedModel(user_model, journal.store.path, runner, question, problem.space.uncertain)
    notice(f"At most {budget:,} evaluations, of which the last confirm the chosen design.")
    if means := [each.name for each in problem.space.variables if each.scatter]:
        notice(f"The design sets the mean of {in_words(means)}, in place of what the inputs state.")
    model.archive.announce()
    first = Optimiser(problem).ask(budget)
    assert first
    checks = model.try_out(first, budget).checks
    known = model.known()  # Only now have they been checked.
    journal.store.create()
    try:
        problem = problem.among(model.labels)
    except BadInput:
        with model.saving():  # The trial's runs serve the next attempt.
            raise
    rounds = journal.rounds_of(problem)
    for taken_over in (each for each in model.archive.in_use[::-1] if each.is_earlier):
        with suppress(BadInput):  # It may be another question's store.
            store = DatasetStore(taken_over.store, OPTIMISATION_KIND)
            rounds = rounds or replace(journal, store=store).rounds_of(problem)
    made = known.keys
    if not all(np.isin(keys_of(each.x), made).all() for each in rounds[:-1]):
        rounds = []  # They were run on another version of the model.
    own = keys_of(np.vstack([first.x[:0], *(each.x for each in rounds)]))
    is_earlier = ~np.isin(made, own) & ~np.isin(made, first.keys).all()  # Not just a trial's.
    earlier = known[is_earlier] if known else None

    def save(progress: Progress, is_complete: bool = False) -> xr.Dataset:
        journal.provenance.evaluations = model.spent
        return journal.save(progress, checks + model.guard.calls, is_complete)

    strategy = Optimiser(problem, rounds, model.model.is_noisy(model.convention))
    room = budget + len(earlier or ())
    return save(drive_model(strategy, model, room, save, earlier), is_complete=True)


def _check_names(problem: DesignProblem, named: tuple[str, ...]) -> None:
    """Against `model.outputs`, in which a curve goes by its name."""
    values = [m.output for m in problem.measures if m.output.partition("[")[0] in named]
    problem.among(list(dict.fromkeys([*named, *values])))


class _NotRun(Exception):
    """A round has points that the results lack."""

    def __init__(self, x: Array) -> None:
        self.x = x


def optimise_elsewhere(
    problem: DesignProblem, results: RunSet | None, place: ExecutionContext
) -> tuple[xr.Dataset, Array]:
    """The answer as far as the results go, and the points that must be run next."""
    problem = problem.among(results.labels) if results else problem
    inputs = problem.space.inputs
    spreads = np.array([np.ptp(m.ppf(np.array([0.16, 0.84]))) / 2 for m in inputs.marginals])
    preview.show(problem.space.uncertain)

    def rows_at(point: Array) -> Array:
        """Which runs were made at it."""
        if not results:
            return np.zeros(0, bool)
        gaps = abs(results.x - point) - 4 * np.spacing(abs(point))
        is_same = (gaps <= _SAME_POINT * spreads).all(axis=1)
        if not is_same.any() and (is_rounded := (gaps <= results.rounding).all(axis=1)).any():
            j = int((gaps[is_rounded][0] > _SAME_POINT * spreads).argmax())
            raise BadInput(
                f"{results.label}: {inputs.names[j]} is {results.x[is_rounded][0, j]:.15g} where "
                f"the point to run had {point[j]:.15g}. Run and save the points with all their "
                "digits, since a design is confirmed only at its own values."
            )
        return np.asarray(is_same)

    def evaluate(points: RunSet, later: int) -> RunSet:
        rows = [np.flatnonzero(rows_at(point)) for point in points.x]
        if not results or not all(map(len, rows)):
            raise _NotRun(points.x[[not len(each) for each in rows]])
        # Of a point that was run again, the run with most outputs counts.
        found = results[np.array([r[np.isnan(results.y[r]).sum(axis=1).argmin()] for r in rows])]
        return points.with_results(found.outputs, found.y, found.seconds, found.reasons)

    with place.open(OPTIMISATION_KIND):
        store = DatasetStore(place.store, OPTIMISATION_KIND)
        journal = _Journal(store, place.provenance(store.attributes))
        rounds, earlier = journal.rounds_of(problem), results
        if results and rounds:
            earlier = results[~np.any([rows_at(p) for r in rounds for p in r.x], axis=0)]
        strategy, waiting = Optimiser(problem, rounds), np.empty((0, len(inputs)))
        try:
            drive(strategy, evaluate, problem.settings.budget + len(earlier or ()), earlier)
        except _NotRun as stop:
            notice(strategy.so_far())
            if len(waiting := stop.x) < len(strategy.result().rounds[-1].x):
                notice(f"{counted(len(waiting), 'point')} of that round are still to be run.")
        store.create()
        if results:
            keep(
                replace(results, origin=np.full_like(results.origin, Origin.PLACED)),
                inputs,
                store.path,
            )
        return journal.save(strategy.result(), 0, not len(waiting)), waiting
