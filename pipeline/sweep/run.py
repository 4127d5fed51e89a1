"""Run a grid into a store, or finish doing so."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from pipeline.cluster.runner import Failure, Runner
from pipeline.progress import Progress, notice
from pipeline.store.folder import claim, is_vacant
from pipeline.store.manifest import Manifest, read_root
from pipeline.store.provenance import Provenance
from pipeline.store.store import Store
from pipeline.sweep.batching import batches, one_by_one
from pipeline.sweep.grid import Grid
from pipeline.sweep.plan import Plan, make_plan
from pipeline.sweep.recorder import Recorder
from pipeline.sweep.references import References
from pipeline.sweep.task import Task
from pipeline.terminal import counted, first_few


@dataclass(frozen=True)
class Outcome:
    """How many cells a run worked on, and what failed, by name."""

    store: Store
    computed: int
    failures: dict[str, str]


class Delegate(Protocol):
    """Takes over the part of a plan that concerns a user's model."""

    def evaluations(self, plan: Plan, store: Store) -> int:
        """How many it has yet to make."""

    def fill(
        self, plan: Plan, store: Store, provenance: Provenance, time_limit: float | None
    ) -> dict[str, str]:
        """Carry it out, and give what failed, by name."""


def evaluations(plan: Plan, store: Store, delegate: Delegate | None = None) -> int:
    """What a plan costs."""
    users, rest = plan.apart()
    return rest.evaluations + (delegate.evaluations(users, store) if delegate else 0)


def prepare(grid: Grid, path: Path) -> tuple[Store, Plan]:
    """The store as it would be with `grid` in it, and the work that takes. Nothing is written."""
    store = Store.open(path, Manifest.new(grid.axes, grid.definitions()))
    return store, make_plan(grid, store)


def sweep(
    grid: Grid,
    path: Path,
    start: Callable[[], AbstractContextManager[Runner]],
    config: dict[str, Any],
    time_limit: float | None = None,
    delegate: Delegate | None = None,
) -> Outcome:
    """Compute what `path` lacks of `grid`. `start` is called only if there is something."""
    if not is_vacant(path):
        read_root(path)  # Refuse a stranger's folder before leaving a lock beside it.
    with claim(path):
        store, plan = prepare(grid, path)
        if store.damage:
            notice(first_few("Damaged or missing:", store.damage, most=20))
        if plan.is_empty:
            if store.has_changes:
                store.save()
            return Outcome(store, 0, {})
        count = evaluations(plan, store, delegate)
        cells = counted(len(plan.scopes), "cell")
        notice(f"{cells} to compute, {counted(count, 'model evaluation')}.")
        provenance = Provenance(store.attributes, config)
        store.save()
        (users, rest), failures = plan.apart(), {}
        if delegate and not users.is_empty:
            failures = delegate.fill(users, store, provenance, time_limit)
        if not rest.is_empty:
            total = sum(task.cost for task in rest.tasks)
            with start() as runner, Progress(total, len(rest.scopes), "cells") as progress:
                recorder = Recorder(store, rest, provenance, progress)
                try:
                    _references(rest, runner, recorder, time_limit)
                    recorder.save()
                    _trajectories(rest, runner, recorder, time_limit, grid.has_foreign_code)
                finally:
                    recorder.save()
            failures |= recorder.failures
        return Outcome(store, len(plan.scopes), failures)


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
