"""Run saved points again, and say what came of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.cluster import interrupts
from pipeline.cluster.runner import Failure, Runner
from pipeline.models.call.adapter import Adapter
from pipeline.models.call.program import Program
from pipeline.models.convention import Convention
from pipeline.runs.agreement import Difference, Expected
from pipeline.runs.jobs import Evaluations, Report, failed, job_time_limit, too_slow
from pipeline.runs.run_set import RunSet
from pipeline.runs.table import not_finite
from pipeline.terminal import in_words
from samplers.base import Array


@dataclass(frozen=True, eq=False)
class Recheck:
    """A job that runs a point and, if no saved value is met and it `repeats`, runs it again.

    Both runs are in one process, since two workers' generators may start out alike.
    """

    adapter: Adapter
    point: RunSet
    expected: Sequence[Expected]
    repeats: bool = True

    def __call__(self) -> Report:
        report = (job := Evaluations(self.adapter, (self.point,), singly=True))()
        if self.repeats and not any(each.is_met(report.done[0]) for each in self.expected):
            again = job()
            report.done += again.done
            report.accesses.update(again.accesses)
        return report

    def on(self, runner: Runner) -> Report:
        job, adapter = self, self.adapter
        if isinstance(adapter, Program):  # What was kept of the saved run must stay.
            job = replace(
                self, adapter=replace(adapter, folders=replace(adapter.folders, place=None))
            )
        ((_, report),) = runner.run([job], job_time_limit(adapter, 2), True)
        interrupts.check()  # The stop may have ended the run.
        if isinstance(report, Failure):
            reason = too_slow(adapter) if report.kind == "timed out" else report.reason
            return Report([failed(self.point, reason)])
        assert isinstance(report, Report)
        return report


def described(difference: Difference, adapter: Adapter, convention: Convention) -> str:
    labels = {column: label for label, column in convention.columns().items()}
    output = labels.get(difference.output, difference.output) or "the result"
    return (
        f"at {where(difference.x, adapter)}, {output} was {difference.saved:.10g} and is "
        f"now {difference.now:.10g}"
    )


def where(x: Array, adapter: Adapter) -> str:
    if not np.isfinite(x).all():
        return "one of their points"
    values = [v if isinstance(v, str) else f"{v:.6g}" for v in adapter.scalars(x)]
    return in_words([f"{n} = {v}" for n, v in zip(adapter.inputs, values, strict=True)], 6)


def why_failed(run: RunSet) -> str:
    return run.reasons.get(0) or not_finite([""] * run.y.shape[1], run.y[0]) or "other outputs"
