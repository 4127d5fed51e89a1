"""Put what comes back from the workers into the store."""

from collections import Counter
from time import monotonic

import numpy as np

from pipeline.progress import Progress
from pipeline.store.layout import Status
from pipeline.store.provenance import Provenance
from pipeline.store.store import Store
from pipeline.sweep.plan import Plan
from pipeline.sweep.references import References, Truth
from pipeline.sweep.scale import scaled
from pipeline.sweep.task import Index, Task
from samplers.base import Array

#: Statuses are saved this often, or less where that would take over a twentieth of the time.
SAVE_SECONDS = 1.0


class Recorder:
    """Takes a plan's results in any order and in any parts."""

    def __init__(
        self, store: Store, plan: Plan, provenance: Provenance, progress: Progress | None = None
    ) -> None:
        self._store, self._scopes = store, plan.scopes
        self._provenance, self._progress = provenance, progress
        self._row = {label: k for k, label in enumerate(store.axes["statistic"])}
        self._column = {n: k for k, n in enumerate(store.axes["n"])}
        self._next_save = monotonic() + SAVE_SECONDS
        self._sizes_left: Counter[Index] = Counter()
        self._cost_per_point: dict[Index, float] = {}
        for task in plan.tasks:
            cells = [cell for each in task.cells for cell in each]
            cost = task.cost / (len(cells) * sum(task.sizes))
            for cell in cells:
                self._sizes_left[cell], self._cost_per_point[cell] = len(task.sizes), cost
        #: What failed, by name, with the reason.
        self.failures: dict[str, str] = {}

    def references(self, job: References, truths: list[list[Truth]], evaluations: int) -> None:
        for wanted, found in zip(job.wanted, truths, strict=True):
            for statistic, truth in zip(wanted.statistics, found, strict=True):
                index = (*wanted.entry, self._row[statistic.label])
                # Stored estimates are in the units of the stored scale, so that one stays.
                is_new = not self._store.tables["reference_method"][index]
                scale = truth.scale if is_new else int(self._store.tables["log10_scale"][index])
                factor = 10.0 ** (truth.scale - scale)
                self._store.update(
                    index,
                    log10_scale=scale,
                    reference=truth.value * factor,
                    reference_error=truth.error * factor,
                    reference_method=truth.method,
                )
        self._provenance.evaluations += evaluations
        self._save_if_due()

    def references_failed(self, job: References, reason: str) -> None:
        for wanted in job.wanted:
            name = self._store.name((0, *wanted.entry, 0), without=("sampler", "replicate"))
            self.failures[f"the reference of {name}"] = reason

    def trajectories(self, task: Task, values: Array, evaluations: int | None = None) -> None:
        """Store a (target, statistic, n) array, which cost the task's own count unless told."""
        rows = [self._row[statistic.label] for statistic in task.statistics]
        where = np.ix_(rows, [self._column[n] for n in task.sizes])
        tables, shape = self._store.tables, (len(self._row), len(self._column))
        for target, cells, found in zip(task.targets, task.cells, values, strict=True):
            entry, problem = cells[0][1:-1], None
            if target.in_logs:
                found = scaled(found, tables["log10_scale"][entry][rows, None])
                if not all(tables["reference_method"][entry][rows]):
                    problem = "its reference, which sets its scale, failed"
            if not np.isfinite(found).all():
                problem = "a statistic is too large for float64; rescale the model's output"
            for cell in cells:
                if problem:
                    self._fail(cell, task, problem)
                    continue
                stored = np.empty(shape) if found.shape == shape else self._store.read(cell)
                stored[where] = found
                self._store.write(cell, stored)
                if self._advance(cell, task) and self._store.status[cell] != Status.FAILED:
                    self._store.mark(cell, *self._scopes[cell].status(stored))
        self._provenance.evaluations += task.evaluations if evaluations is None else evaluations
        self._save_if_due()

    def failed(self, task: Task, reason: str) -> None:
        for cells in task.cells:
            for cell in cells:
                self._fail(cell, task, reason)
        self._save_if_due()

    def save(self) -> None:
        start = monotonic()
        self._provenance.update()
        self._store.save()
        self._next_save = monotonic() + max(SAVE_SECONDS, 20 * (monotonic() - start))

    def _fail(self, cell: Index, task: Task, reason: str) -> None:
        self._store.mark(cell, Status.FAILED, reason)
        self.failures[self._store.name(cell)] = reason
        self._advance(cell, task)

    def _advance(self, cell: Index, task: Task) -> bool:
        """Count the task's sizes as dealt with, and say whether they were the cell's last."""
        self._sizes_left[cell] -= len(task.sizes)
        is_last = self._sizes_left[cell] == 0
        if self._progress:
            self._progress.advance(self._cost_per_point[cell] * sum(task.sizes), int(is_last))
        return is_last

    def _save_if_due(self) -> None:
        if monotonic() >= self._next_save:
            self.save()
