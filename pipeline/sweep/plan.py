"""The plan: the grid, minus what the store holds, as tasks that share their points."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.store.layout import CELL_TABLES, SOME_SIZES, Status
from pipeline.store.store import Store
from pipeline.sweep.grid import USERS, Function, Grid
from pipeline.sweep.references import MissingReference, References, is_current, joined
from pipeline.sweep.task import Index, Target, Task
from samplers.base import Array, Sampler, Stream, too_large
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import UNIT


@dataclass(frozen=True)
class Scope:
    """Which of the store's sizes a sampler can serve on given inputs, and why not the others."""

    serves: NDArray[np.bool_]
    reason: str

    def status(self, values: Array) -> tuple[Status, str]:
        """The status of a cell that holds these (statistic, n) values."""
        if not self.serves.any():
            return Status.NOT_APPLICABLE, self.reason
        lacking = np.isnan(values[:, self.serves])
        if not lacking.any():
            return Status.DONE, self.reason
        count = f"{lacking.sum():,} of its {lacking.size:,} estimates"
        return Status.PENDING, "" if lacking.all() else f"it lacks {count}"


@dataclass
class Plan:
    """What is left to do.

    `scopes` has an entry for every cell that needs work. Those in `afresh` may hold numbers that
    left out failed evaluations, and start again from nothing.
    """

    references: list[References] = field(default_factory=list)
    tasks: list[Task] = field(default_factory=list)
    scopes: dict[Index, Scope] = field(default_factory=dict)
    afresh: list[Index] = field(default_factory=list)

    @property
    def is_empty(self) -> bool:
        return not self.references and not self.tasks

    @property
    def evaluations(self) -> int:
        return sum(each.evaluations for work in (self.references, self.tasks) for each in work)

    def apart(self) -> tuple["Plan", "Plan"]:
        """The work on a user's model, and the rest."""
        users, rest = Plan(afresh=self.afresh), Plan()
        for job in self.references:
            (users if job.wanted[0].target.is_users else rest).references.append(job)
        for task in self.tasks:
            part = users if task.targets[0].is_users else rest
            part.tasks.append(task)
            part.scopes |= {cell: self.scopes[cell] for cells in task.cells for cell in cells}
        return users, rest


def make_plan(grid: Grid, store: Store) -> Plan:
    """Find what `store` lacks of `grid`. Statuses that the data contradict are put right."""
    return _Planner(grid, store).plan()


def target_of(function: Function, inputs: Inputs) -> Target:
    model, marginals = function.problem.model, set(inputs.marginals)
    is_unit = inputs.correlation is None and marginals == {UNIT}
    in_logs = model.log_evaluate is not None and (
        is_unit or all(each.ppf(np.array([2.0**-53]))[0] > 0 for each in marginals)
    )
    mapped = None if is_unit else inputs
    return Target(model, function.output, len(inputs), mapped, in_logs, USERS in function.recipe)


class _Planner:
    def __init__(self, grid: Grid, store: Store) -> None:
        self.grid, self.store, self.result = grid, store, Plan()
        self.place = {
            axis: {label: k for k, label in enumerate(labels)}
            for axis, labels in store.axes.items()
        }
        self.rows = [self.place["statistic"][label] for label in grid.axes["statistic"]]
        self.sizes = np.array(store.axes["n"])
        self.asked = np.isin(self.sizes, grid.sizes)
        self.has_lost_counts = bool(CELL_TABLES.keys() & store.damage)
        self.scopes: dict[tuple[int, int, int], Scope] = {}
        self.groups: dict[tuple[Any, ...], list[tuple[Target, tuple[Index, ...]]]] = {}

    def plan(self) -> Plan:
        wanted: dict[tuple[int, int, bool], list[MissingReference]] = defaultdict(list)
        for entry, function, target in self._targets():
            if each := self._wanted(entry, function, target):
                wanted[id(target.inputs), target.d, target.is_users].append(each)
            for label, named in self.grid.samplers.items():
                self._survey(label, named.sampler, entry, target)
        grid = self.grid
        self.result.references = joined(
            References(tuple(group), grid.reference, grid.seed) for group in wanted.values()
        )
        for (label, replicate, sizes, by_columns, *_), members in self.groups.items():
            targets, cells = zip(*members, strict=True)
            sampler, stream = grid.samplers[label].sampler, Stream(grid.seed, replicate)
            task = Task(
                sampler, stream, sizes, grid.statistics, grid.ddof, by_columns, targets, cells
            )
            self.result.tasks.append(task)
        return self.result

    def _targets(self) -> Iterator[tuple[Index, Function, Target]]:
        """What the grid asks of each sampler. Cells that can never have a meaning are marked."""
        axes = ("function", "dimension", "marginal", "correlation")
        for labels in itertools.product(self.grid.functions, *(self.place[a] for a in axes[1:])):
            entry = tuple(self.place[axis][label] for axis, label in zip(axes, labels, strict=True))
            function = self.grid.functions[labels[0]]
            if (inputs := self.grid.inputs(*labels)) is not None:
                yield entry, function, target_of(function, inputs)
            elif reason := self.grid.mismatch(labels[0], labels[2]):
                self.store.update(
                    (slice(None), *entry), status=Status.NOT_APPLICABLE, reason=reason
                )
            elif all(x in self.grid.axes[axis] for axis, x in zip(axes, labels, strict=True)):
                self._mark_unasked(entry)

    def _mark_unasked(self, entry: Index) -> None:
        """A place that only another function's inputs opened. A later grid may still ask for it."""
        cells: Any = (slice(None), *entry)
        is_untouched = (self.store.status[cells] != Status.DONE).all()
        if is_untouched and not any(self.store.tables["reference_method"][entry]):
            reason = "no grid has asked for this function on these inputs"
            self.store.update(cells, status=Status.NOT_APPLICABLE, reason=reason)

    def _wanted(self, entry: Index, function: Function, target: Target) -> MissingReference | None:
        methods = self.store.tables["reference_method"][entry]
        stale = tuple(
            statistic
            for statistic, row in zip(self.grid.statistics, self.rows, strict=True)
            if not is_current(methods[row], self.grid.reference, target.d)
        )
        may_be_exact = target.inputs is None or function.problem.inputs is not None
        return MissingReference(target, entry, stale, may_be_exact) if stale else None

    def _survey(self, label: str, sampler: Sampler, entry: Index, target: Target) -> None:
        """Add to the groups what each replicate of one sampler and target lacks."""
        lacking: dict[tuple[int, tuple[int, ...]], list[Index]] = defaultdict(list)
        known: dict[bytes, tuple[int, ...]] = {}
        for replicate in range(self.grid.replicates):
            cell: Index = (self.place["sampler"][label], *entry, replicate)
            is_suspect = target.is_users and (
                self.has_lost_counts or self.store.tables["failures"][cell] > 0
            )
            if self.store.status[cell] == Status.DONE and not is_suspect:
                continue
            scope, values = self._scope(sampler, target), self.store.read(cell)
            if is_suspect:
                values[:] = np.nan
                self.result.afresh.append(cell)
            needed = np.isnan(values[self.rows]).any(axis=0) & self.asked & scope.serves
            if not needed.any():
                self.store.mark(cell, *scope.status(values))
                continue
            if self.store.status[cell] != Status.PENDING:
                self.store.mark(cell, Status.PENDING)
            if (key := needed.tobytes()) not in known:
                known[key] = tuple(sorted(self.sizes[needed].tolist()))
            lacking[replicate if sampler.randomised else 0, known[key]].append(cell)
            self.result.scopes[cell] = scope
        by_columns = sampler.by_columns and target.inputs is None and bool(target.model.accumulator)
        width = 0 if sampler.extends_with_d else target.d
        for (replicate, sizes), cells in lacking.items():
            if not by_columns and (reason := too_large(sizes[-1], target.d)):
                raise BadInput(f"grid: {self.store.name(cells[0])}: {reason}.")
            group = label, replicate, sizes, by_columns, width, target.is_correlated
            self.groups.setdefault((*group, target.is_users), []).append((target, tuple(cells)))

    def _scope(self, sampler: Sampler, target: Target) -> Scope:
        key = id(sampler), target.d, id(target.inputs)
        if key not in self.scopes:
            inputs, sizes = target.inputs, self.store.axes["n"]
            obstacles = [
                sampler.obstacle(n, target.d) or (inputs.obstacle(n) if inputs else None)
                for n in sizes
            ]
            barred = sorted((n, why) for n, why in zip(sizes, obstacles, strict=True) if why)
            reason = barred[0][1] if barred else ""
            if 0 < len(barred) < len(sizes):
                reason = f"{SOME_SIZES}, such as n = {barred[0][0]:,}: {reason}"
            self.scopes[key] = Scope(np.array([not why for why in obstacles]), reason)
        return self.scopes[key]
