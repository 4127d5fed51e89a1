"""Run a grid into a store, or finish doing so."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.cluster.context import ExecutionContext
from pipeline.cluster.runner import Failure, Runner
from pipeline.progress import Progress, notice
from pipeline.store.layout import GRID
from pipeline.store.manifest import Manifest
from pipeline.store.store import Store
from pipeline.sweep.batching import batches, one_by_one
from pipeline.sweep.grid import Grid
from pipeline.sweep.plan import Plan, make_plan
from pipeline.sweep.recorder import Recorder
from pipeline.sweep.references import References
from pipeline.sweep.task import Task
from pipeline.terminal import counted, first_few

if TYPE_CHECKING:
    from pipeline.sweep.cells import Cells


@dataclass(frozen=True)
class Swept:
    """A grid in its store, how many cells were worked on, and what failed, by name."""

    grid: Grid
    store: Store
    computed: int
    failures: dict[str, str]


def prepare(grid: Grid, path: Path) -> tuple[Store, Plan]:
    """The store as it would be with `grid` in it, and the work that takes. Nothing is written."""
    store = Store.open(path, Manifest.new(grid.axes, grid.definitions()))
    return store, make_plan(grid, store)


def sweep(grid: Grid, place: ExecutionContext) -> Swept:
    """Compute what the store lacks of a grid of built-in functions."""
    with place.open(GRID) as runner:
        return fill(grid, *prepare(grid, place.store), place, runner)


def fill(
    grid: Grid,
    store: Store,
    plan: Plan,
    place: ExecutionContext,
    runner: Runner,
    own: "Cells | None" = None,
) -> Swept:
    """Carry out a plan. `own` are its cells of a user's model."""
    if store.damage:
        notice(first_few("Damaged or missing:", store.damage, most=20))
    if plan.is_empty:
        if store.has_changes:
            store.save()
        if own:
            own.runs.adopt()
        return Swept(grid, store, 0, {})
    rest = plan.apart()[1]
    count = rest.evaluations + (own.count_new() if own else 0)
    notice(f"{counted(len(plan.scopes), 'cell')} to compute, {counted(count, 'model evaluation')}.")
    provenance = place.provenance(store.attributes)
    store.save()
    failures = own.fill(provenance) if own else {}
    if not rest.is_empty:
        with Progress(sum(task.cost for task in rest.tasks), len(rest.scopes), "cells") as progress:
            recorder = Recorder(store, rest, provenance, progress)
            try:
                _references(rest, runner, recorder, place.time_limit)
                recorder.save()
                _trajectories(rest, runner, recorder, place.time_limit, grid.has_foreign_code)
            finally:
                recorder.save()
        failures |= recorder.failures
    return Swept(grid, store, len(plan.scopes), failures)


def _references(plan: Plan, runner: Runner, recorder: Recorder, time_limit: float | None) -> None:
    jobs = plan.references
    while jobs:
        again: list[References] = []
        for job, result in runner.run(jobs, time_limit):
            if not isinstance(result, Failure):
                recorder.references(job, *result)
            elif len(job.wanted) > 1:
                again += job.apart()
            else:
                recorder.references_failed(job, result.reason)
        jobs = again


def _trajectories(
    plan: Plan, runner: Runner, recorder: Recorder, time_limit: float | None, isolate: bool
) -> None:
    """Cells that failed in company try again alone, so that only the culprits stay failed."""
    tasks, alone = plan.tasks, time_limit is not None
    while tasks:
        jobs = one_by_one(tasks) if alone else batches(tasks, runner.slots)
        again: list[Task] = []
        for job, result in runner.run(jobs, time_limit, isolate):
            if not isinstance(result, Failure):
                for task, values in zip(job.tasks, result, strict=True):
                    recorder.trajectories(task, values)
            elif len(job.tasks) == len(job.tasks[0].targets) == 1:
                recorder.failed(job.tasks[0], result.reason)
            else:
                again += job.tasks
        tasks, alone = again, True
