"""One run's dealings with a model: its trial, its journal and its failures."""

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pipeline.cluster.inline import open_inline
from pipeline.cluster.runner import Job, Runner
from pipeline.models.errors import ModelFailed
from pipeline.models.user_model import Form, UserModel
from pipeline.progress import Progress, notice
from pipeline.runs.evaluator import Block, Evaluator
from pipeline.runs.failures import Failures
from pipeline.runs.journal import Journal
from pipeline.runs.trial import try_out
from samplers.base import Array

Start = Callable[[], AbstractContextManager[Runner]]


class ModelRun:
    """Nothing is written, and no cluster is started, before the first trial or evaluation.

    Attributes
    ----------
    form
        None until a trial has found it, in this run or an earlier one.
    """

    def __init__(self, model: UserModel, store: Path, runner: Runner) -> None:
        self.model, self.runner = model, runner
        self.journal, self.failures = Journal(store, model.revision), Failures(store, model.inputs)
        noted = self.journal.notes.get("form")
        self.form = model.form or (Form.restore(noted) if noted else None)
        self._seconds: float = self.journal.notes.get("seconds", 1e-6 if model.is_built_in else 1)
        self._trial_evaluations = 0

    @property
    def skips_failures(self) -> bool:
        return self.model.settings.on_failure == "skip"

    @property
    def spent(self) -> int:
        """This run's evaluations, the trial's included."""
        return self._trial_evaluations + self._evaluator.spent

    def learn_form(self) -> Form:
        if self.form is None:
            failures = self.failures.fresh()
            try:
                found = try_out(self.model, self.runner, failures)
            except ModelFailed:
                failures.save()
                raise
            self.form, self._seconds = found.form, found.seconds
            self._trial_evaluations = found.evaluations
            if failures:
                notice(f"The trial passed over {len(failures)} point(s) at which the model failed.")
            notice(self.model.introduction(found.form))
        return self.form

    def unsaved(self, label: str, n: int) -> int:
        """How many of a design's n points have yet to be evaluated."""
        return n - self.journal.count(label, n, len(self.form.outputs) or 1) if self.form else n

    @contextmanager
    def evaluating(self, count: int) -> Iterator[Callable[[Iterable[Block]], Iterator[Block]]]:
        """A way to evaluate blocks, which shows progress towards `count` new evaluations."""
        evaluator = self._evaluator
        if not count:
            yield evaluator.evaluate
            return
        with Progress(count, count, "evaluations") as progress:
            yield lambda blocks: evaluator.evaluate(blocks, lambda k: progress.advance(k, k))

    @contextmanager
    def listing_failures(self) -> Iterator[None]:
        """Write the failed points out, however the work ends."""
        try:
            yield
        except BaseException:
            if self.failures:
                self.failures.save()
            raise
        self.failures.save()

    def warn_of_bias(self) -> None:
        warnings.warn(
            "failed evaluations were left out, so the results describe only the inputs at which "
            f"{self.model.name} works, and may be biased.\n{self.failures.summary()}",
            stacklevel=2,
        )

    @cached_property
    def _evaluator(self) -> Evaluator:
        """The store must exist by now."""
        form, model = self.learn_form(), self.model
        if self.journal.is_damaged:
            notice("Some saved evaluations are damaged; any that are needed will be made again.")
        if "form" not in self.journal.notes:
            self.journal.note(form=asdict(form), seconds=self._seconds)
        return Evaluator(
            model.adapter(form),
            self.journal,
            self.failures,
            self.runner,
            self._seconds,
            model.settings.batch,
            isolate=not model.is_built_in,
        )


class OnDemand:
    """A `Runner` that starts its cluster when it is first needed, and stops it with `stack`."""

    def __init__(self, start: Start, stack: ExitStack) -> None:
        self._start, self._stack = start, stack

    @property
    def slots(self) -> int:
        return self._runner.slots

    def run(
        self, jobs: Iterable[Job], time_limit: float | None = None, isolate: bool = False
    ) -> Generator[tuple[Job, Any], None, None]:
        return self._runner.run(jobs, time_limit, isolate)

    @cached_property
    def _runner(self) -> Runner:
        return self._stack.enter_context(self._start())


def evaluate_here(model: UserModel, form: Form, x: Array) -> Array:
    """The model's values, NaN where it fails, without a cluster or a store."""
    with TemporaryDirectory() as folder, open_inline() as runner:
        run = ModelRun(model, Path(folder), runner)
        run.form = form
        with run.evaluating(0) as evaluate:
            (block,) = evaluate([Block("points", x)])
    return block.y if form.outputs else block.y[:, 0]
