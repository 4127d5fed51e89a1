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
from pipeline.models.call.program import Program
from pipeline.models.convention import Column, Convention
from pipeline.models.curves import names_in
from pipeline.models.errors import ModelFailed
from pipeline.models.identity.watch import Accesses
from pipeline.models.user_model import UserModel, points_recur
from pipeline.progress import Progress, notice
from pipeline.runs import codes
from pipeline.runs.archive import Archive
from pipeline.runs.cache import RunCache, Tag, Waiting
from pipeline.runs.evaluator import PATIENCE, Evaluator
from pipeline.runs.failures import Failures
from pipeline.runs.preview import Preview
from pipeline.runs.run_set import Origin, RunSet, keys_of
from pipeline.runs.scratch import ScratchFiles
from pipeline.runs.table import RunTable, is_unrecorded
from pipeline.runs.trial import Trial, refuse_misspelt
from pipeline.store.digest import digest
from pipeline.terminal import counted, in_words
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
    ) -> None:
        """`question` tells whether a command is given again, as it is to retry failed runs.

        `shown` are the inputs as the user stated them, if those are not the model's.
        """
        self.model, self.runner, self.spent = model.keeping_beside(store), runner, 0
        self.failures, self.archive = Failures(store, model.inputs), Archive(model, store)
        self.skips_failures = model.settings.on_failure == "skip"
        if (given := model.settings.failure_codes) is not None:
            question = digest(question, given)
        self._question, self._preview = question, Preview(model, shown)
        self._retries = not self.skips_failures or self.archive.finished == question
        self._scratch = ScratchFiles(self.archive.tracker.identity.written, model.settings.ignore)
        self._seconds = 1e-6 if model.is_built_in else 1.0
        self._unsaved: list[RunSet] = []
        self._is_saving, self.doubt = False, ""
        known, wanted = self.archive.conventions[::-1], model.settings.outputs
        if not all(each.seeded for each in known):
            self.model = self.model.with_adapters(seeded=False)
        known = [each for each in known if each.candidate < len(model.candidates)]
        is_program = isinstance(model.candidates[0], Program)
        fitting = (each.serving(wanted, is_program) for each in known)
        self.convention = model.convention or next(filter(None, fitting), None)
        if known and not self.convention and known[0].named:
            refuse_misspelt(wanted, names_in(known[0].outputs))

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
        """Learn the convention, if it is not known, on the first of these points that are new."""
        if self.convention is None:
            table = self._table
            rows = table.rows(points.keys)
            is_run = table.has_reason[rows] | ~is_unrecorded(table.y[rows]).all(axis=1)
            self._preview()
            trial = Trial(self.model, self.runner, self.archive.tracker, budget)
            try:
                self.convention = trial.run(points[np.argsort(is_run, kind="stable")])
            except ModelFailed as error:
                self.failures.add("trial", trial.failed_points, trial.reasons)
                self.failures.save()
                raise ModelFailed(f"{error}\n{self.failures.summary()}") from None
            self.spent, self._seconds, self._unsaved = trial.calls, trial.seconds, trial.kept
            self._scratch.spoilt(trial.accesses, trial.called)
            if trial.reasons:
                passed = counted(len(trial.reasons), "point")
                notice(f"The trial skipped {passed} at which the model failed.")
            for remark in (self.model.introduction(self.convention), *trial.remarks):
                notice(remark)
            self.archive.tracker.has_run = True
            self.archive.settle_doubts()
            del self._table
            vars(self).pop("_cache", None)
            for runs in self._unsaved:
                self._cache.take(runs)
        return self.convention

    def known(self) -> RunSet | None:
        """The store's own runs of the outputs that are asked for, for a strategy to start from."""
        if not self.convention:
            return None
        runs, table = self.archive.known(), RunTable()
        table.put(runs, is_own=True, rows=(rows := table.rows(runs.keys)))
        y = table.values(rows, list(self.columns.values()))
        is_whole = ~is_unrecorded(y).any(axis=1) | table.has_reason[rows]
        y = codes.without_codes(y, self.model.settings.failure_codes)
        found = replace(runs, keys=keys_of(runs.x), outputs=self.labels, y=y)
        return found[is_whole & (runs.origin != Origin.CHECK)]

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
            for runs, has_result in map(cache.take, report.done):
                self._save(runs)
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
        self._preview()
        with Progress(count, count, "evaluation" + "s" * (count > 1), later) as progress:
            yield lambda done: progress.advance(done, done)

    def warn_of_bias(self) -> None:
        hit = names_in(tuple(+self.failures.by_output))
        which = f" for {in_words(hit)}" if 0 < len(hit) < len(names_in(self.outputs)) else ""
        warnings.warn(
            f"failed evaluations were left out, so the results{which} describe only the inputs at "
            f"which {self.model.name} works, and may be biased.\n{self.failures.summary()}",
            stacklevel=2,
        )

    def _screened(self, runs: RunSet) -> RunSet:
        """Warn at the first sight of a likely failure code, before more runs are spent."""
        model, given = self.model, self.model.settings.failure_codes
        if self.doubt or model.is_built_in or given == ():
            return runs
        if place := codes.suspect(runs.y):
            value, label = runs.y[place], self.labels[place[1]]
            count = int((runs.y[:, place[1]] == value).sum())
            self.doubt = (
                f"{label} is {codes.written(value)} in {count:,} of "
                f"{counted(len(runs.y), 'run')} that were checked, and the results count that as "
                f"real. {codes.advice(value, given, ' model.on_failure=skip')} The saved runs will "
                "be used again."
            )
            warnings.warn(self.doubt, stacklevel=2)
        return runs

    @cached_property
    def _table(self) -> RunTable:
        self.archive.load(table := RunTable(), self._by_place)
        return table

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
        given = self.model.settings.failure_codes
        return RunCache(
            self._table, columns, self._retries, self._by_place, self.failures, self._save, given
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
