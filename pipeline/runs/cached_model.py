"""`evaluate(x)`: what the table of runs already holds, and the rest from the model."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.cluster.runner import Runner
from pipeline.models.convention import Column, Convention
from pipeline.models.errors import ModelFailed
from pipeline.models.identity.watch import Accesses
from pipeline.models.user_model import UserModel, points_recur
from pipeline.progress import Progress, notice
from pipeline.runs import codes
from pipeline.runs.archive import Archive
from pipeline.runs.cache import RunCache, Tag, Waiting
from pipeline.runs.evaluator import PATIENCE, Evaluator
from pipeline.runs.failures import Failures
from pipeline.runs.guard import Guard, wait_for_turn
from pipeline.runs.preview import Preview
from pipeline.runs.run_set import RunSet
from pipeline.runs.scratch import ScratchFiles
from pipeline.runs.table import RunTable
from pipeline.runs.trial import Trial
from pipeline.runs.twins import Twins
from pipeline.store.digest import digest
from samplers.inputs import Inputs


class CachedModel:
    """One command's dealings with a model. Nothing is written outside `saving`.

    Attributes
    ----------
    convention
        None until a trial has found it, in this command or an earlier one.
    spent
        This command's calls of the model, the trial's included.
    doubt
        Says so, once the model has given a number that looks like a failure code.
    """

    def __init__(
        self,
        model: UserModel,
        store: Path,
        runner: Runner,
        question: str = "",
        shown: Inputs | None = None,
        has_results: bool = False,
    ) -> None:
        """`question` tells whether a command is given again, as it is to retry failed runs.

        `shown` are the inputs as the user stated them, if those are not the model's.
        A store that `has_results` keeps numbers that rest on its runs, as a cube does.
        """
        self.model, self.runner, self.spent = model.keeping_beside(store), runner, 0
        self.failures, self.archive = Failures(store, model.inputs), Archive(model, store)
        self.skips_failures = model.settings.on_failure == "skip"
        if (given := model.settings.failure_codes) is not None:
            question = digest(question, given)
        self._question, self._preview = question, Preview(model, shown)
        self._retries = not self.skips_failures or self.archive.finished == question
        self._scratch = ScratchFiles(self.archive.tracker.identity.written, model.settings.ignore)
        self.guard = Guard(self.archive, runner, self._scratch, has_results)
        self._seconds, self._as_loaded = 1e-6 if model.is_built_in else 1.0, self.model
        self._unsaved: list[RunSet] = []
        self._is_saving, self.doubt = False, ""
        self.model, self.convention = self.archive.calling(self.model)

    @property
    def outputs(self) -> tuple[str, ...]:
        """The labels of those that are asked for; empty for a lone one without a name."""
        return (self.convention or Convention()).labels(self.model.settings.outputs)

    @property
    def labels(self) -> tuple[str, ...]:
        """`outputs`, with the model's name for a lone one."""
        return self.outputs or (self.model.name,)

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
        return self._evaluator.at_once

    def try_out(self, points: RunSet, budget: float = math.inf) -> Convention:
        """Check the saved runs, and learn the convention if none of them tells it.

        The trial is made on the first of these points that are new.
        """
        if self.archive.finished != self._question and wait_for_turn(self.archive, points):
            self.archive.search()
            self._start_over()
        if self.convention:
            is_due = self.count_new([points]) > 0
            if self.guard.before_reuse(self.model, self.convention, points, is_due):
                self._start_over()
        if self.convention is None:
            self.convention = self._trial(points, budget)
            self.guard.before_reuse(self.model, self.convention, points, is_due=True)
            self._forget_table()
            for runs in self._unsaved:
                self._cache.take(runs)
                self.guard.note(runs)
        return self.convention

    def known(self) -> RunSet:
        """The store's own runs of the outputs that are asked for, for a strategy to start from."""
        return replace(self._cache.usable(self.archive.known()), outputs=self.labels)

    def _trial(self, points: RunSet, budget: float) -> Convention:
        archive, is_run = self.archive, self._table.was_run(points.keys)
        self._preview()
        trial = Trial(self.model, self.runner, archive.tracker, budget, archive.add_from_trial)
        try:
            convention = trial.run(points[np.argsort(is_run, kind="stable")])
        except ModelFailed as error:
            self.failures.add("trial", trial.failed_points, trial.reasons)
            self.failures.save()
            raise ModelFailed(f"{error}\n{self.failures.summary()}") from None
        self.spent, self._seconds, self._unsaved = trial.calls, trial.seconds, trial.kept
        self._scratch.spoilt(trial.accesses, trial.called)
        for remark in trial.summary(convention):
            notice(remark)
        archive.tracker.has_run = True
        archive.settle_doubts()
        return convention

    def _start_over(self) -> None:
        """Other saved runs are in use now."""
        self.model, self.convention = self.archive.calling(self._as_loaded)
        self._forget_table()

    def _forget_table(self) -> None:
        for name in ("_loaded", "_cache", "_evaluator"):
            vars(self).pop(name, None)

    def lend(self, runs: RunSet) -> None:
        """Let imported runs of its outputs serve in this command, where it has made none."""
        self._cache.lend(replace(runs, outputs=list(self.columns.values())))

    @property
    def is_empty(self) -> bool:
        return not len(self._table.columns)

    def count_new(self, designs: Iterable[RunSet]) -> int:
        """How many runs these designs would cost."""
        return self._cache.count_new(designs)

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Inside, runs go to the store, which must exist. Failed ones are listed at the end."""
        self._is_saving = True
        self._save_notes(finished=None)
        try:
            with self.guard.watching():
                while self._unsaved:
                    self.archive.add(self._unsaved.pop(0))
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
        self.guard.remind()

    def evaluate(self, design: RunSet, later: int = 0) -> RunSet:
        """`later` is the most runs that may follow it, for the time left."""
        with self.progress(self.count_new([design]), later) as advance:
            ((_, done),) = self.evaluate_all([(None, design)], advance)
        return replace(done, outputs=self.labels)

    def evaluate_all(
        self, designs: Iterable[tuple[Tag, RunSet]], advance: Callable[[int], None]
    ) -> Iterator[tuple[Tag, RunSet]]:
        """Yield each design's runs once they are complete, in any order. They are read lazily.

        `advance` hears of new runs. Raises `ModelFailed` if the model only ever fails.
        """
        evaluator, cache, first = self._evaluator, self._cache, self.spent
        waiting: Waiting[Tag] = deque()
        for report in evaluator.run(cache.pieces(designs, waiting)):
            self._observe(report.accesses)
            self.guard.refuse_used(report.again, [design for _, design, _, _ in waiting])
            for runs, has_result in map(cache.take, report.done):
                self._save(runs)
                self.guard.note(runs)
                evaluator.has_worked |= has_result
                self.spent += len(runs)
                advance(len(runs))
            yield from ((tag, self._screened(runs)) for tag, runs in cache.complete(waiting))
            if not evaluator.has_worked and self.spent - first >= PATIENCE:
                for _, design, rows, _ in waiting:
                    cache.read(design, rows)
                raise ModelFailed(f"all of the first {self.spent - first:,} evaluations failed")
        yield from ((tag, self._screened(runs)) for tag, runs in cache.complete(waiting))

    @contextmanager
    def progress(self, count: int, later: int = 0) -> Iterator[Callable[[int], None]]:
        """A way to show progress towards `count` new runs."""
        if not count:
            yield lambda _: None
            return
        self.guard.before_new_runs()
        self._preview()
        with Progress(count, count, "evaluation" + "s" * (count > 1), later) as progress:
            yield lambda done: progress.advance(done, done)

    def warn_of_bias(self) -> None:
        warnings.warn(self.failures.bias(self.model.name, self.outputs), stacklevel=2)

    def _screened(self, runs: RunSet) -> RunSet:
        """Warn at the first sight of a likely failure code, before more runs are spent."""
        model, given = self.model, self.model.settings.failure_codes
        if self.doubt or model.is_built_in or given == ():
            return runs
        if doubt := codes.doubt(runs.y, self.labels, given):
            self.doubt = doubt
            warnings.warn(doubt, stacklevel=2)
        return runs

    @cached_property
    def _loaded(self) -> tuple[RunTable, Twins]:
        self.archive.load(table := RunTable(), self._by_place, twins := Twins())
        return table, twins

    @property
    def _table(self) -> RunTable:
        return self._loaded[0]

    @cached_property
    def _evaluator(self) -> Evaluator:
        assert self.convention
        model, table = self.model, self._table
        timed = table.seconds[: len(table)][np.isfinite(table.seconds[: len(table)])]
        seconds = float(timed.mean()) if len(timed) else self._seconds
        # One success in a trial does not show that a model can run twice, or side by side.
        works = codes.is_result(table.y, model.settings.failure_codes)
        has_worked = works.any(axis=1).sum() > self.spent
        adapter, batch = model.adapter(self.convention), model.settings.batch
        isolate = not model.is_built_in
        return Evaluator(adapter, self.runner, seconds, batch, isolate, has_worked, self._scratch)

    @property
    def _by_place(self) -> bool:
        """Where points do not recur, a noisy model's runs are found and shared like any others."""
        return self.model.is_noisy(self.convention) and points_recur(self.model.inputs)

    @cached_property
    def _cache(self) -> RunCache:
        columns = self.columns if self.convention else {}
        (table, twins), given = self._loaded, self.model.settings.failure_codes
        return RunCache(
            table, columns, self._retries, self._by_place, self.failures, self._save, given, twins
        )

    def _save(self, runs: RunSet) -> None:
        if self._is_saving:
            self.archive.add(runs)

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
