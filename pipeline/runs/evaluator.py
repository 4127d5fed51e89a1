"""Spread points over the workers, in jobs that are short enough to lose."""

import math
import re
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from pipeline.cluster import interrupts
from pipeline.cluster.runner import Failure, Runner
from pipeline.models.call.adapter import Adapter
from pipeline.progress import notice
from pipeline.runs.jobs import SECONDS, Evaluations, Report, failed, job_time_limit, too_slow
from pipeline.runs.run_set import RunSet
from pipeline.runs.scratch import ScratchFiles

#: A model that has given no number at all in this many runs is not run any further.
PATIENCE = 32
#: A cheap vectorised model always gets the same slices of this many rows, and so rounds alike.
CALL_ROWS = 1024
#: Bounds the size of a job's message.
JOB_COORDINATES = 2**20
#: A job whose process died is cut into this many, until the point that is to blame stands alone.
PARTS = 32
#: A batch system signals every process, and a program may end before the driver has heard of it.
_TERMINATED = re.compile(r"signal 15\b|SIGTERM|status (143|-15)\b")


@dataclass
class Evaluator:
    """
    Attributes
    ----------
    seconds
        For one point, as last measured.
    batch
        The rows in a call of a vectorised model; None fits them to its speed.
    has_worked
        Until then, jobs stay small.
    """

    adapter: Adapter
    runner: Runner
    seconds: float
    batch: int | None = None
    isolate: bool = True
    has_worked: bool = False
    scratch: ScratchFiles = field(default_factory=ScratchFiles)
    _has_warned: bool = False

    @property
    def singly(self) -> bool:
        """Whether each point has a call of its own. A noisy run needs one, to have its own seed."""
        adapter = self.adapter
        return not adapter.vectorised or ((adapter.noisy or adapter.seeded) and not self.batch)

    @property
    def at_once(self) -> int:
        """A worker has one core, so a run with several leaves as many others idle."""
        return 1 if self.scratch.shared else max(1, self.runner.slots // self.adapter.threads)

    def run(self, pieces: Iterator[RunSet]) -> Iterator[Report]:
        """Yield what each job did, in any order. `pieces` is read lazily."""
        queue, limit = _Queue(self, pieces), job_time_limit(self.adapter)
        while queue.suspects or queue.fill():
            for job, result in self.runner.run(queue, limit, self.isolate):
                company_since = queue.came_back(job)
                if isinstance(result, Failure):
                    report = self._lost(job, result, queue)
                else:
                    queue.pieces.extendleft(reversed(result.rest))
                    report = self._unspoilt(result, company_since, queue)
                report = _without_victims(report)
                if report.seconds and (count := sum(map(len, report.done))):
                    self.seconds += (report.seconds / count - self.seconds) * 0.7
                yield report

    def _unspoilt(self, report: Report, company_since: int | None, queue: "_Queue") -> Report:
        has_others = self.runner.slots > 1
        again = self.scratch.spoilt(
            report.accesses, report.done, company_since if has_others else None
        )
        queue.pieces.extendleft(each.with_results((), each.y[:, :0]) for each in reversed(again))
        if self.scratch.shared and has_others and not self._has_warned:
            self._has_warned = True
            notice(self.scratch.warning())
        return replace(report, done=[], again=again) if again else report

    def _lost(self, job: Evaluations, failure: Failure, queue: "_Queue") -> Report:
        count = sum(map(len, job.pieces))
        if count == 1:
            reason = too_slow(self.adapter) if failure.kind == "timed out" else failure.reason
            return Report([failed(job.pieces[0], reason)])
        step = math.ceil(count / PARTS)
        parts = [p[k : k + step] for p in job.pieces for k in range(0, len(p), step)]
        queue.suspects.extendleft(reversed(parts))
        return Report()


def _without_victims(report: Report) -> Report:
    """A run that fails as the command is stopped may have been ended by that, and is not kept."""
    reasons = (reason for runs in report.done for reason in runs.reasons.values())
    if not interrupts.is_requested() and any(map(_TERMINATED.search, reasons)):
        time.sleep(2 * interrupts.POLL)
    if not interrupts.is_requested():
        return report
    sound = (runs[np.flatnonzero(np.isfinite(runs.y).any(axis=1))] for runs in report.done)
    return replace(report, done=list(filter(None, sound)))


class _Queue:
    """The jobs still to be sent. Unlike a generator, it can run dry and then give more."""

    def __init__(self, evaluator: Evaluator, source: Iterator[RunSet]) -> None:
        self._evaluator, self._source = evaluator, source
        self.pieces: deque[RunSet] = deque()
        self.suspects: deque[RunSet] = deque()
        #: By job, how many had come back when it was sent.
        self._under_way: dict[Evaluations, int] = {}
        self._alone: Evaluations | None = None

    def __iter__(self) -> "_Queue":
        return self

    def __next__(self) -> Evaluations:
        evaluator = self._evaluator
        is_full = evaluator.adapter.threads > 1 and len(self._under_way) >= evaluator.at_once
        is_full |= evaluator.scratch.needs_solitude and bool(self._under_way)
        if is_full or not (pieces := self._take()):
            raise StopIteration
        job = Evaluations(evaluator.adapter, tuple(pieces), evaluator.singly)
        self._alone = None if self._under_way else job
        self._under_way[job] = evaluator.scratch.arrivals
        return job

    def came_back(self, job: Evaluations) -> int | None:
        """How many had come back when it was sent; None if no other was out at any time since."""
        sent = self._under_way.pop(job)
        return None if job is self._alone else sent

    def _take(self) -> list[RunSet]:
        if self.suspects:
            return [self.suspects.popleft()]
        (room, call), pieces = self._sizes(), []
        while room > 0 and self.fill():
            piece, size = self.pieces.popleft(), call or room
            if len(piece) > size:
                self.pieces.appendleft(piece[size:])
            pieces.append(piece[:size])
            room -= len(pieces[-1])
        return pieces

    def fill(self) -> bool:
        """False if no piece is left."""
        if not self.pieces and (piece := next(self._source, None)):
            self.pieces.append(piece)
        return bool(self.pieces)

    def _sizes(self) -> tuple[int, int | None]:
        """The rows in a job and, for a vectorised model, in one call."""
        evaluator, adapter = self._evaluator, self._evaluator.adapter
        fitting = SECONDS / max(evaluator.seconds, 1e-9)
        room = max(
            1, int(min(fitting, JOB_COORDINATES / max(len(adapter.inputs), len(adapter.outputs))))
        )
        call = evaluator.batch or min(CALL_ROWS, 1 << room.bit_length() - 1)
        room = room if evaluator.has_worked else min(room, PATIENCE)
        return room, None if evaluator.singly else call
