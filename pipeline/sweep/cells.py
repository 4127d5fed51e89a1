"""Fill a model's cells and references. The sweep draws and summarises; its runs do the rest.

A job of the sweep's own is a whole design, which is too much to lose, or to leave to one worker.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pipeline.cluster.runner import Failure
from pipeline.models.errors import ModelFailed
from pipeline.models.user_model import points_recur
from pipeline.runs import preview
from pipeline.runs.cached_model import CachedModel
from pipeline.runs.forecast import warn_if_long
from pipeline.runs.run_set import Origin, RunSet
from pipeline.store.layout import Status
from pipeline.store.provenance import Provenance
from pipeline.store.store import Store
from pipeline.sweep.grid import Grid
from pipeline.sweep.plan import Plan
from pipeline.sweep.recorder import Recorder
from pipeline.sweep.references import MissingReference, References
from pipeline.sweep.task import Index, Target, Task
from pipeline.sweep.trajectories import designs
from pipeline.terminal import counted
from samplers.base import Array
from samplers.flaws import of_design
from samplers.inputs import Inputs

#: The driver holds this many coordinates of designs at a time: 130 MB.
WAVE = 2**24
#: Ends the method of a biased reference, which so counts as out of date in the next run.
WITHOUT_FAILURES = ", without failed evaluations"
_CHEAPER = (
    "model.pilot=128 compares the samplers on a surrogate that is fitted to 128 runs. If you want "
    "the statistics themselves, command=estimate estimate.budget=256 gives them."
)

#: A design, behind the function that takes its runs.
_Order = tuple[Callable[[RunSet], None], RunSet]


class Cells:
    """The part of a plan that concerns the model. `time_limit` concerns the samplers."""

    def __init__(
        self, runs: CachedModel, grid: Grid, plan: Plan, store: Store, time_limit: float | None
    ) -> None:
        self.runs, self._plan, self._store = runs, plan.apart()[0], store
        self._limits = time_limit, grid.has_foreign_code
        self._parts = dict(enumerate(_parts(self._plan)))
        by_size = sorted(self._parts.items(), key=lambda item: (item[1].sizes[-1], -item[0]))
        # Each sampler's largest design is checked for flaws.
        self._checked = set({_sampler(part, store): k for k, part in by_size}.values())
        totals = itertools.accumulate(part.points * part.d for part in self._parts.values())
        waves = {number: total // WAVE for number, total in zip(self._parts, totals, strict=True)}
        self._waves = [list(numbers) for _, numbers in itertools.groupby(waves, waves.__getitem__)]
        self._replicates = {k: dict[str, RunSet]() for k in range(len(self._plan.references))}
        self._causes: dict[Index, tuple[int, str]] = {}
        self._count: int | None = None
        self._drawn: dict[int, list[_Order]] = {}
        self._undrawn: dict[int, str] = {}

    def count_new(self) -> int:
        """The runs that it takes; for very large grids, the most that it may take."""
        if self._count is None and self.runs.is_empty and not points_recur(self.runs.model.inputs):
            self._count = self._plan.evaluations
        elif self._count is None:
            later = sum(self._parts[number].points for wave in self._waves[1:] for number in wave)
            self._count = later + self.runs.count_new(design for _, design in self._orders(0))
        return self._count

    def first_design(self) -> RunSet:
        orders = self._reference_orders() if self._plan.references else self._orders(0)
        nothing = RunSet.at(np.empty((0, len(self.runs.model.inputs))))
        return next((design for _, design in orders), nothing)

    def fill(self, provenance: Provenance) -> dict[str, str]:
        """What failed, by name."""
        runs, before = self.runs, provenance.evaluations
        self._recorder = Recorder(self._store, self._plan, provenance)
        self._forget_biased_numbers()
        with runs.saving():
            warn_if_long(runs, self.count_new(), _CHEAPER)
            try:
                with runs.progress(self.count_new()) as advance:
                    for wave in range(len(self._waves) or 1):
                        for record, done in runs.evaluate_all(self._orders(wave), advance):
                            provenance.evaluations = before + runs.spent
                            record(done)
                for number, reason in self._undrawn.items():
                    self._recorder.failed(self._parts[number], reason)
            except ModelFailed as error:
                self._give_up(f"{error}, so the rest were not made")
            finally:
                provenance.evaluations = before + runs.spent
                self._explain_failures()
                self._recorder.save()
        return self._recorder.failures

    def _forget_biased_numbers(self) -> None:
        store = self._store
        for cell in self._plan.afresh:
            store.write(cell, np.full_like(store.read(cell), np.nan))
            store.update(cell, failures=0)
        for wanted in (wanted for job in self._plan.references for wanted in job.wanted):
            for row, method in enumerate(store.tables["reference_method"][wanted.entry]):
                if method.endswith(WITHOUT_FAILURES):
                    blank = {"reference": np.nan, "reference_error": np.nan, "reference_method": ""}
                    store.update((*wanted.entry, row), **blank)
        self._recorder.save()

    def _orders(self, wave: int) -> Iterator[_Order]:
        """Designs are drawn on the workers too, since some samplers are slow and some foreign."""
        if wave not in self._drawn:
            self._drawn = {wave: []}
            numbers = (k for each in self._waves[wave : wave + 1] for k in each)
            inputs = self.runs.model.inputs
            draws = [_Draw(k, self._parts[k], inputs, k in self._checked) for k in numbers]
            results = self.runs.runner.run(draws, *self._limits) if draws else ()
            for draw, result in sorted(results, key=lambda pair: pair[0].number):
                if isinstance(result, Failure):
                    self._undrawn[draw.number] = result.reason
                else:
                    name = _sampler(draw.task, self._store)
                    preview.warn(f"the {name} design of {len(result[0]):,} points", result[2])
                    record = partial(self._record_design, draw.number, result[1])
                    is_fair = draw.task.sampler.unbiased and result[1] is None
                    design = self._design(result[0], _label(draw.task, self._store), is_fair)
                    self._drawn[wave].append((record, design))
        return itertools.chain(() if wave else self._reference_orders(), self._drawn[wave])

    def _reference_orders(self) -> Iterator[_Order]:
        for number, job in enumerate(self._plan.references):
            for label, x in zip(_labels(job), job.samples(), strict=True):
                yield partial(self._record_replicate, number), self._design(x, label)

    def _design(self, x: Array, label: str, is_fair: bool = True) -> RunSet:
        return RunSet.at(x, Origin.DESIGN, self.runs.archive.distribution * is_fair, label)

    def _record_design(self, number: int, weights: Array | None, runs: RunSet) -> None:
        for task in self._parts.pop(number).apart():
            (target,), (cells,) = task.targets, task.cells
            y = _column(runs, target)
            works = ~np.isnan(y)
            if not works.all():
                self._count_failures(cells, runs, works)
            is_enough = works[: task.sizes[0]].sum() > task.ddof
            if not (works.all() or (self.runs.skips_failures and is_enough)):
                self._recorder.failed(task, self._causes[cells[0]][1])
                continue
            if weights is not None and not works.all():
                kept: Array | None = weights[works] / weights[works].sum()
            else:
                kept = weights
            rows = [
                target.summarise(y[:n][works[:n]], task.statistics, task.ddof, kept)
                for n in task.sizes
            ]
            self._recorder.trajectories(task, np.array(rows).T[None], evaluations=0)

    def _count_failures(
        self, cells: tuple[Index, ...], runs: RunSet, works: NDArray[np.bool_]
    ) -> None:
        counts = self._store.tables["failures"]
        is_first = not all(counts[cell] for cell in cells)
        cause = len(works), runs.reasons[int(works.argmin())]
        for cell in cells:
            self._store.update(cell, failures=counts[cell] + len(works) - works.sum())
            self._causes[cell] = min(cause, self._causes.get(cell, cause))
        if is_first:  # Before the numbers are written, lest a kill leave them looking sound.
            self._recorder.save()

    def _record_replicate(self, number: int, runs: RunSet) -> None:
        job, arrived = self._plan.references[number], self._replicates[number]
        arrived[runs.label] = replace(runs, x=np.empty(0))
        if len(arrived) == job.settings.replicates:
            parts = [arrived[label] for label in _labels(job)]
            for alone in job.apart():
                self._record_reference(alone, alone.wanted[0], parts)
            del self._replicates[number]

    def _record_reference(
        self, job: References, wanted: MissingReference, parts: list[RunSet]
    ) -> None:
        works = [~np.isnan(_column(runs, wanted.target)) for runs in parts]
        failed = [(runs, each) for runs, each in zip(parts, works, strict=True) if not each.all()]
        if failed and not (self.runs.skips_failures and min(map(np.sum, works)) > 1):
            cause = failed[0][0].reasons[int(failed[0][1].argmin())]
            count = sum(int((~each).sum()) for each in works)
            self._recorder.references_failed(job, _failed(count, cause))
            return
        outputs = [runs.y[each] for runs, each in zip(parts, works, strict=True)]
        if wanted.target.output is None:
            outputs = [y[:, 0] for y in outputs]
        truths = job.truths(wanted, [None] * len(wanted.statistics), outputs)
        if failed:
            truths = [replace(truth, method=truth.method + WITHOUT_FAILURES) for truth in truths]
        self._recorder.references(job, [truths], 0)

    def _give_up(self, reason: str) -> None:
        for part in self._parts.values():
            self._recorder.failed(part, reason)
        for number in self._replicates:
            self._recorder.references_failed(self._plan.references[number], reason)

    def _explain_failures(self) -> None:
        store = self._store
        for cell, (_, cause) in self._causes.items():
            reason = _failed(int(store.tables["failures"][cell]), cause)
            if store.status[cell] == Status.FAILED:
                self._recorder.failures[store.name(cell)] = reason
            else:
                reason = f"may be biased, since {reason}"
            store.update(cell, reason=reason)


@dataclass(frozen=True)
class _Draw:
    """A job that gives one design's points, in the inputs' own units, weights and any flaws."""

    number: int
    task: Task
    inputs: Inputs
    is_checked: bool

    def __call__(self) -> tuple[Array, Array | None, list[str]]:
        (design,), inputs = designs(self.task), self.inputs
        u = inputs.reordered(design.u)
        flaws = of_design(u, inputs) if self.is_checked else []
        return np.ascontiguousarray(inputs.ppf(u)), design.weights, flaws


def _parts(plan: Plan) -> Iterator[Task]:
    """A task for each design."""
    for task in plan.tasks:
        yield from [task] if task.is_nested else (replace(task, sizes=(n,)) for n in task.sizes)


def _sampler(part: Task, store: Store) -> str:
    return str(store.axes["sampler"][part.cells[0][0][0]])


def _label(part: Task, store: Store) -> str:
    """A nested design goes by one name at any length."""
    label = f"{_sampler(part, store)} replicate={part.stream.replicate}"
    return label if part.is_nested else f"{label} n={part.sizes[-1]}"


def _labels(job: References) -> list[str]:
    kind = "mcs reference" if job.settings.method == "mcs" else "reference"
    return [f"{kind} part={k}" for k in range(job.settings.replicates)]


def _column(runs: RunSet, target: Target) -> Array:
    return np.ascontiguousarray(runs.y[:, target.output or 0])


def _failed(count: int, cause: str) -> str:
    return f"{counted(count, 'evaluation')} failed: {cause}"
