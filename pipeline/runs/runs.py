"""`evaluate(x)`: what the table of runs already holds, and the rest from the model."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.cluster.runner import Runner
from pipeline.models.convention import Column, Convention
from pipeline.models.errors import ModelFailed
from pipeline.models.program import Program
from pipeline.models.user_model import UserModel
from pipeline.models.watch import Accesses
from pipeline.progress import Progress, notice
from pipeline.runs.archive import Archive
from pipeline.runs.evaluator import PATIENCE, Evaluator
from pipeline.runs.failures import Failures
from pipeline.runs.jobs import Piece
from pipeline.runs.table import Batch, Keys, Rows, Table, is_unrecorded, keys_of, not_finite, salted
from pipeline.runs.trial import Trial, refuse_misspelt
from pipeline.terminal import counted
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


class Runs:
    """One command's dealings with a model. Nothing is written outside `saving`.

    Attributes
    ----------
    convention
        None until a trial has found it, in this command or an earlier one.
    spent
        This command's calls of the model, the trial's included.
    """

    def __init__(self, model: UserModel, store: Path, runner: Runner, question: str = "") -> None:
        """`question` tells whether a command is given again, as it is to retry failed runs."""
        self.model, self.runner, self.spent = model, runner, 0
        self.failures, self.archive = Failures(store, model.inputs), Archive(model, store)
        self.skips_failures = model.settings.on_failure == "skip"
        self._question = question
        self._retries = not self.skips_failures or self.archive.finished == question
        self._seconds = 1e-6 if model.is_built_in else 1.0
        self._unsaved: list[Batch] = []
        self._is_saving = False
        known, wanted = self.archive.conventions[::-1], model.settings.outputs
        is_program = isinstance(model.candidates[0], Program)
        fitting = (each.serving(wanted, is_program) for each in known)
        self.convention = model.convention or next(filter(None, fitting), None)
        if known and not self.convention and known[0].named:
            refuse_misspelt(wanted, known[0].outputs)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The labels of those that are asked for; empty for a lone one without a name."""
        return self.model.settings.outputs or (self.convention or Convention()).outputs

    @property
    def columns(self) -> dict[str, Column]:
        assert self.convention
        return self.convention.columns(self.outputs)

    @property
    def seconds(self) -> float:
        """How long one run takes."""
        return self._evaluator.seconds

    @property
    def at_once(self) -> int:
        return self.runner.slots

    def try_out(self, x: Array, budget: float = math.inf) -> Convention:
        """Learn the convention, if it is not known, on the first of these points that are new."""
        if self.convention is None:
            table, keys = self._table, keys_of(x)
            rows = table.rows(keys)
            is_run = table.has_reason[rows] | ~is_unrecorded(table.y[rows]).all(axis=1)
            trial = Trial(self.model, self.runner, self.archive.tracker, budget)
            try:
                self.convention = trial.run(x[np.argsort(is_run, kind="stable")])
            except ModelFailed as error:
                self.failures.add("trial", trial.failed_points, trial.reasons)
                self.failures.save()
                raise ModelFailed(f"{error}\n{self.failures.summary()}") from None
            self.spent, self._seconds, self._unsaved = trial.calls, trial.seconds, trial.batches
            if trial.reasons:
                passed = counted(len(trial.reasons), "point")
                notice(f"The trial passed over {passed} at which the model failed.")
            notice(self.model.introduction(self.convention))
            self.archive.tracker.has_run = True
            self.archive.settle_doubts()
            del self._table
            for batch in self._unsaved:
                self._take(self._table.rows(batch.keys), batch)
        return self.convention

    def lend(self, batch: Batch) -> None:
        """Let runs made elsewhere serve in this command, where the model has made none."""
        rows = self._table.rows(batch.keys)
        new = np.flatnonzero(self._lacks(rows))
        reasons = {k: batch.reasons[j] for k, j in enumerate(new.tolist()) if j in batch.reasons}
        part = Batch(batch.keys[new], batch.x[new], batch.columns, batch.y[new], batch.seconds[new])
        self._table.put(replace(part, reasons=reasons), is_own=True)

    @property
    def is_empty(self) -> bool:
        return not len(self._table.columns)

    def count_new(self, blocks: Iterable[Block]) -> int:
        """How many runs these designs would cost."""
        rows = [self._table.rows(self._keys(block)) for block in blocks]
        counts = np.bincount(np.concatenate([np.empty(0, np.intp), *rows]))
        return int(self._lacks(np.flatnonzero(counts)).sum())

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Inside, runs go to the store, which must exist. Failed ones are listed at the end."""
        self._is_saving = True
        self._save_notes(finished=None)
        while self._unsaved:
            self.archive.add(self._unsaved.pop(0))
        try:
            yield
        except BaseException:
            if self.failures:
                self.failures.save()
            raise
        finally:
            self._is_saving = False
        self._save_notes(finished=self._question)
        self.failures.save()

    def adopt(self) -> None:
        """With nothing to run: record the model's files, if its runs are still of format 1."""
        if self.convention and self.archive.has_own_runs:
            self._save_notes(finished=self.archive.finished)

    def evaluate(self, block: Block, later: int = 0) -> Block:
        """`later` is the most runs that may follow it, for the time left."""
        with self.progress(self.count_new([block]), later) as advance:
            (done,) = self.evaluate_all([block], advance)
        return done

    def evaluate_all(
        self, blocks: Iterable[Block], advance: Callable[[int], None] = lambda count: None
    ) -> Iterator[Block]:
        """Yield each block once it is complete, in any order. `blocks` is read lazily.

        `advance` hears of new runs. Raises `ModelFailed` if the model only ever fails.
        """
        evaluator, first = self._evaluator, self.spent
        waiting: deque[tuple[Block, Rows, list[Rows]]] = deque()
        for report in evaluator.run(self._pieces(blocks, waiting)):
            self._observe(report.accesses)
            for rows, batch in report.done:
                batch = self._take(rows, batch)
                if self._is_saving:
                    self.archive.add(batch)
                evaluator.has_worked |= bool(np.isfinite(self._values(rows)).any())
                self.spent += len(rows)
                advance(len(rows))
            yield from self._complete(waiting)
            if not evaluator.has_worked and self.spent - first >= PATIENCE:
                for block, rows, _ in waiting:
                    self._read(block, rows)
                raise ModelFailed(f"all of the first {self.spent - first:,} evaluations failed")
        yield from self._complete(waiting)

    @staticmethod
    @contextmanager
    def progress(count: int, later: int = 0) -> Iterator[Callable[[int], None]]:
        """A way to show progress towards `count` new runs."""
        if not count:
            yield lambda _: None
            return
        with Progress(count, count, "evaluations", later) as progress:
            yield lambda done: progress.advance(done, done)

    def warn_of_bias(self) -> None:
        warnings.warn(
            "failed evaluations were left out, so the results describe only the inputs at which "
            f"{self.model.name} works, and may be biased.\n{self.failures.summary()}",
            stacklevel=2,
        )

    @cached_property
    def _table(self) -> Table:
        self.archive.load(table := Table(), self._is_noisy)
        return table

    @cached_property
    def _evaluator(self) -> Evaluator:
        assert self.convention
        model, table = self.model, self._table
        timed = table.seconds[: len(table)][np.isfinite(table.seconds[: len(table)])]
        seconds = float(timed.mean()) if len(timed) else self._seconds
        # One success in a trial does not show that a model can run twice, or side by side.
        has_worked = np.isfinite(table.y).any(axis=1).sum() > self.spent
        adapter, batch = model.adapter(self.convention), model.settings.batch
        return Evaluator(adapter, self.runner, seconds, batch, not model.is_built_in, has_worked)

    @property
    def _is_noisy(self) -> bool:
        noisy = self.model.settings.noisy
        return bool(self.convention and self.convention.noisy) if noisy is None else noisy

    def _keys(self, block: Block) -> Keys:
        keys = keys_of(block.x)
        return salted(keys, block.label, np.arange(len(keys))) if self._is_noisy else keys

    def _values(self, rows: Rows) -> Array:
        return self._table.values(rows, list(self.columns.values()))

    def _lacks(self, rows: Rows) -> NDArray[np.bool_]:
        if self.convention is None:
            return np.ones(len(rows), bool)
        table, y = self._table, self._values(rows)
        is_unknown = is_unrecorded(y).any(axis=1) & ~table.has_reason[rows]
        is_failed = ~np.isfinite(y).all(axis=1)
        return np.asarray((is_unknown | (is_failed & self._retries)) & ~table.is_claimed[rows])

    def _pieces(
        self, blocks: Iterable[Block], waiting: deque[tuple[Block, Rows, list[Rows]]]
    ) -> Iterator[Piece]:
        """The points to run. One that is under way for another block is only waited for."""
        table = self._table
        for block in blocks:
            rows = table.rows(keys := self._keys(block))
            first = np.sort(np.unique(rows, return_index=True)[1])
            lacks = self._lacks(rows[first])
            new, old = first[lacks], first[~lacks]
            borrowed = old[~table.is_own[rows[old]] & ~table.is_claimed[rows[old]]]
            if len(borrowed) and self._is_saving:
                self.archive.add(table.batch(rows[borrowed], keys[borrowed], block.x[borrowed]))
                table.is_own[rows[borrowed]] = True
            table.is_claimed[rows[new]] = table.is_waiting[rows[new]] = True
            waiting.append((block, rows, np.array_split(rows, 1 + len(rows) // 4096)[::-1]))
            if len(new):
                yield Piece(rows[new], keys[new], block.x[new])

    def _complete(self, waiting: deque[tuple[Block, Rows, list[Rows]]]) -> Iterator[Block]:
        for _ in range(len(waiting)):
            block, rows, parts = entry = waiting.popleft()
            # In parts, so that a long design is not gone through again for every job.
            while parts and not self._table.is_waiting[parts[-1]].any():
                parts.pop()
            if parts:
                waiting.append(entry)
            else:
                yield self._read(block, rows)

    def _read(self, block: Block, rows: Rows) -> Block:
        table, y = self._table, self._values(rows)
        block.y, block.seconds = np.where(np.isfinite(y), y, np.nan), table.seconds[rows]
        failed = np.flatnonzero(~np.isfinite(y).all(axis=1) & ~table.is_waiting[rows])
        for k in failed.tolist():
            is_told = table.has_reason[rows[k]] and is_unrecorded(y[k]).any()
            reason = table.reasons[int(rows[k])] if is_told else not_finite([*self.columns], y[k])
            block.reasons[k] = reason
        self.failures.add(block.label, block.x[failed], list(block.reasons.values()))
        return block

    def _take(self, rows: Rows, batch: Batch) -> Batch:
        """Enter new runs, and give them back with a reason for each that failed."""
        table = self._table
        table.put(batch, True, rows)
        table.is_claimed[rows], table.is_waiting[rows] = True, False
        y, labels = self._values(rows), list(self.columns)
        failed = np.flatnonzero(~np.isfinite(y).all(axis=1)).tolist()
        return replace(
            batch, reasons={k: not_finite(labels, y[k]) for k in failed} | {**batch.reasons}
        )

    def _observe(self, accesses: Accesses) -> None:
        tracker = self.archive.tracker
        before = tracker.has_run, len(tracker.identity.files), len(tracker.identity.written)
        tracker.observe(accesses)
        tracker.has_run = True
        if before != (True, len(tracker.identity.files), len(tracker.identity.written)):
            self._save_notes()

    def _save_notes(self, **notes: Any) -> None:
        if self._is_saving or "finished" in notes:
            assert self.convention
            self.archive.save(self.convention, has_run=self.archive.tracker.has_run, **notes)
