"""Which points of a command's designs the table of runs holds, lacks or is waiting for."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pipeline.models.convention import Column
from pipeline.runs import codes
from pipeline.runs.failures import Failures
from pipeline.runs.jobs import Piece
from pipeline.runs.table import (
    Batch,
    Keys,
    Rows,
    RunTable,
    is_unrecorded,
    keys_of,
    not_finite,
    salted,
)
from samplers.base import Array


@dataclass(eq=False)
class Block:
    """A design's points. `label` names it among the failures, and `tag` is for the caller's use.

    Once evaluated, it has `y`, with a column for each output that is asked for and NaN where that
    failed, the `reasons` for those, and each run's `seconds`.
    """

    label: str
    x: Array
    tag: Any = None
    y: Array = field(init=False)
    seconds: Array = field(init=False)
    reasons: dict[int, str] = field(default_factory=dict, init=False)


#: Blocks under way, each with its rows, and the parts of those that may still be waited for.
Waiting: TypeAlias = deque[tuple[Block, Rows, list[Rows]]]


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
        Takes the runs of other stores that are used.
    failure_codes
        They count as failures only when read. The table keeps them, so changing them costs no run.
    """

    table: RunTable
    columns: dict[str, Column]
    retries: bool
    by_place: bool
    failures: Failures
    save: Callable[[Batch], None]
    failure_codes: tuple[float, ...] | None = None

    def lend(self, batch: Batch) -> None:
        """Let runs made elsewhere serve in this command, where the model has made none."""
        rows = self.table.rows(batch.keys)
        new = np.flatnonzero(self._lacks(rows))
        reasons = {k: batch.reasons[j] for k, j in enumerate(new.tolist()) if j in batch.reasons}
        part = Batch(batch.keys[new], batch.x[new], batch.columns, batch.y[new], batch.seconds[new])
        self.table.put(replace(part, reasons=reasons), is_own=True)

    def count_new(self, blocks: Iterable[Block]) -> int:
        """How many runs these designs would cost."""
        rows = [self.table.rows(self._keys(block)) for block in blocks]
        counts = np.bincount(np.concatenate([np.empty(0, np.intp), *rows]))
        return int(self._lacks(np.flatnonzero(counts)).sum())

    def pieces(self, blocks: Iterable[Block], waiting: Waiting) -> Iterator[Piece]:
        """The points to run. One that is under way for another block is only waited for."""
        table = self.table
        for block in blocks:
            rows = table.rows(keys := self._keys(block))
            first = np.sort(np.unique(rows, return_index=True)[1])
            lacks = self._lacks(rows[first])
            new, old = first[lacks], first[~lacks]
            borrowed = old[~table.is_own[rows[old]] & ~table.is_claimed[rows[old]]]
            if len(borrowed):
                self.save(table.batch(rows[borrowed], keys[borrowed], block.x[borrowed]))
                table.is_own[rows[borrowed]] = True
            table.is_claimed[rows[new]] = table.is_waiting[rows[new]] = True
            waiting.append((block, rows, np.array_split(rows, 1 + len(rows) // 4096)[::-1]))
            if len(new):
                yield Piece(rows[new], keys[new], block.x[new])

    def complete(self, waiting: Waiting) -> Iterator[Block]:
        for _ in range(len(waiting)):
            block, rows, parts = entry = waiting.popleft()
            # In parts, so that a long design is not gone through again for every job.
            while parts and not self.table.is_waiting[parts[-1]].any():
                parts.pop()
            if parts:
                waiting.append(entry)
            else:
                yield self.read(block, rows)

    def read(self, block: Block, rows: Rows) -> Block:
        table, y = self.table, self.values(rows)
        block.y, block.seconds = codes.without_codes(y, self.failure_codes), table.seconds[rows]
        failed = np.flatnonzero(np.isnan(block.y).any(axis=1) & ~table.is_waiting[rows])
        for k in failed.tolist():
            if np.isfinite(y[k]).all():
                block.reasons[k] = codes.reason([*self.columns], y[k], self.failure_codes)
                continue
            # A saved reason may be about an output that is not asked for now.
            is_unnamed = isinstance(next(iter(self.columns.values())), int)
            is_told = table.has_reason[rows[k]] and (is_unnamed or is_unrecorded(y[k]).any())
            reason = table.reasons[int(rows[k])] if is_told else not_finite([*self.columns], y[k])
            block.reasons[k] = reason
        self.failures.add(block.label, block.x[failed], list(block.reasons.values()))
        counts = np.isnan(block.y[failed]).sum(axis=0).tolist()
        self.failures.by_output.update(dict(zip(self.columns, counts, strict=True)))
        return block

    def take(self, rows: Rows, batch: Batch) -> Batch:
        """Enter new runs, and give them back with a reason for each that failed."""
        table = self.table
        table.put(batch, True, rows)
        table.is_claimed[rows], table.is_waiting[rows] = True, False
        y, labels = self.values(rows), list(self.columns)
        failed = np.flatnonzero(~np.isfinite(y).all(axis=1)).tolist()
        return replace(
            batch, reasons={k: not_finite(labels, y[k]) for k in failed} | {**batch.reasons}
        )

    def has_result(self, rows: Rows) -> bool:
        return bool(codes.is_result(self.values(rows), self.failure_codes).any())

    def _keys(self, block: Block) -> Keys:
        keys = keys_of(block.x)
        return salted(keys, block.label, np.arange(len(keys))) if self.by_place else keys

    def values(self, rows: Rows) -> Array:
        return self.table.values(rows, list(self.columns.values()))

    def _lacks(self, rows: Rows) -> NDArray[np.bool_]:
        if not self.columns:
            return np.ones(len(rows), bool)
        table, y = self.table, self.values(rows)
        is_unknown = is_unrecorded(y).any(axis=1) & ~table.has_reason[rows]
        is_failed = ~np.isfinite(y).all(axis=1)
        return np.asarray((is_unknown | (is_failed & self.retries)) & ~table.is_claimed[rows])
