"""Which points of a command's designs the table of runs holds, lacks or is waiting for."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from pipeline.models.convention import Column
from pipeline.runs import codes
from pipeline.runs.failures import Failures
from pipeline.runs.run_set import Origin, Rows, RunSet, keys_of, salted
from pipeline.runs.table import RunTable, is_unrecorded, not_finite
from pipeline.runs.twins import Twins
from samplers.base import Array

#: Whatever a caller knows a design by.
Tag = TypeVar("Tag")
#: Designs under way, each with its rows, and the parts of those that may still be waited for.
Waiting: TypeAlias = deque[tuple[Tag, RunSet, Rows, list[Rows]]]


@dataclass(frozen=True, eq=False)
class RunCache:
    """
    Attributes
    ----------
    columns
        Where the outputs that are asked for are; empty before a trial.
    retries
        Whether runs that failed in earlier commands are made again.
    by_place
        Whether a point has a run for each of its places in a design, rather than one for all.
    save
        Takes the runs that are used, but that the store lacks or holds for another distribution.
    failure_codes
        They count as failures only when read. The table keeps them, so changing them costs no run.
    """

    table: RunTable
    columns: dict[str, Column]
    retries: bool
    by_place: bool
    failures: Failures
    save: Callable[[RunSet], None]
    failure_codes: tuple[float, ...] | None = None
    twins: Twins = field(default_factory=Twins)

    def usable(self, runs: RunSet) -> RunSet:
        """Those that have all the wanted outputs or failed, with just those outputs."""
        (table := RunTable()).put(runs, is_own=True, rows=(rows := table.rows(runs.keys)))
        y = table.values(rows, wanted := list(self.columns.values()))
        is_whole = ~is_unrecorded(y).any(axis=1) | table.has_reason[rows]
        y = codes.without_codes(y, self.failure_codes)
        found = replace(runs, keys=keys_of(runs.x), outputs=wanted, y=y)
        return found[is_whole & (runs.origin != Origin.CHECK)]

    def lend(self, runs: RunSet) -> None:
        """Let imported runs serve in this command, where the model has made none."""
        new = runs[self._lacks(self.table.rows(runs.keys))]
        self.table.put(replace(new, origin=np.full_like(new.origin, Origin.IMPORTED)), is_own=True)

    def count_new(self, designs: Iterable[RunSet]) -> int:
        """How many runs these designs would cost."""
        rows = [self.table.rows(self._keyed(design).keys) for design in designs]
        counts = np.bincount(np.concatenate([np.empty(0, np.intp), *rows]))
        return int(self._lacks(np.flatnonzero(counts)).sum())

    def pieces(
        self, designs: Iterable[tuple[Tag, RunSet]], waiting: Waiting[Tag]
    ) -> Iterator[RunSet]:
        """The points to run. One that is under way for another design is only waited for."""
        table = self.table
        for tag, design in designs:
            rows = table.rows((design := self._keyed(design)).keys)
            first = np.sort(np.unique(rows, return_index=True)[1])
            lacks = self._lacks(rows[first])
            new, old = first[lacks], first[~lacks]
            self._adopt(design, old, rows[old])
            table.is_claimed[rows[new]] = table.is_waiting[rows[new]] = True
            waiting.append((tag, design, rows, np.array_split(rows, 1 + len(rows) // 4096)[::-1]))
            if len(new):
                yield design[new]

    def complete(self, waiting: Waiting[Tag]) -> Iterator[tuple[Tag, RunSet]]:
        for _ in range(len(waiting)):
            tag, design, rows, parts = entry = waiting.popleft()
            # In parts, so that a long design is not gone through again for every job.
            while parts and not self.table.is_waiting[parts[-1]].any():
                parts.pop()
            if parts:
                waiting.append(entry)
            else:
                yield tag, self.read(design, rows)

    def read(self, design: RunSet, rows: Rows) -> RunSet:
        """Its outputs that are asked for, with NaN and a reason where they failed."""
        table, given, labels = self.table, self.values(rows), list(self.columns)
        y, reasons = codes.without_codes(given, self.failure_codes), {}
        failed = np.flatnonzero(np.isnan(y).any(axis=1) & ~table.is_waiting[rows])
        for k in failed.tolist():
            if np.isfinite(given[k]).all():
                reasons[k] = codes.reason(labels, given[k], self.failure_codes)
                continue
            # A saved reason may be about an output that is not asked for now.
            is_unnamed = isinstance(next(iter(self.columns.values())), int)
            is_told = table.has_reason[rows[k]] and (is_unnamed or is_unrecorded(given[k]).any())
            reasons[k] = table.reasons[int(rows[k])] if is_told else not_finite(labels, given[k])
        self.failures.add(design.label, design.x[failed], list(reasons.values()))
        counts = np.isnan(y[failed]).sum(axis=0).tolist()
        self.failures.by_output.update(dict(zip(labels, counts, strict=True)))
        return design.with_results(labels, y, table.seconds[rows], reasons)

    def take(self, runs: RunSet) -> tuple[RunSet, bool]:
        """Enter new runs. Gives them a reason for each that failed, and says if any worked."""
        table, rows = self.table, self.table.rows(runs.keys)
        table.put(runs, True, rows)
        table.is_claimed[rows], table.is_waiting[rows] = True, False
        y, labels = self.values(rows), list(self.columns)
        failed = np.flatnonzero(~np.isfinite(y).all(axis=1)).tolist()
        reasons = {k: not_finite(labels, y[k]) for k in failed} | {**runs.reasons}
        return replace(runs, reasons=reasons), bool(codes.is_result(y, self.failure_codes).any())

    def _adopt(self, design: RunSet, places: Rows, rows: Rows) -> None:
        """Save the known runs at these places of a design, unless the store has them as such."""
        table, asked = self.table, design.distribution[places]
        has_moved = (asked != 0) & (table.distribution[rows] != asked)
        has_moved &= table.origin[rows] != Origin.IMPORTED
        if (is_due := (has_moved | ~table.is_own[rows]) & ~table.is_claimed[rows]).any():
            rows, adopted = rows[is_due], design[places[is_due]]
            self.save(table.results(adopted, rows))
            table.is_own[rows], table.distribution[rows] = True, adopted.distribution

    def _keyed(self, design: RunSet) -> RunSet:
        if not self.by_place:
            return self.twins.keyed(design)
        return replace(design, keys=salted(design.keys, design.label, np.arange(len(design))))

    def values(self, rows: Rows) -> Array:
        return self.table.values(rows, list(self.columns.values()))

    def _lacks(self, rows: Rows) -> NDArray[np.bool_]:
        if not self.columns:
            return np.ones(len(rows), bool)
        table, y = self.table, self.values(rows)
        is_unknown = is_unrecorded(y).any(axis=1) & ~table.has_reason[rows]
        is_failed = ~np.isfinite(y).all(axis=1)
        return np.asarray((is_unknown | (is_failed & self.retries)) & ~table.is_claimed[rows])
