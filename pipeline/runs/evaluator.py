"""Spread points over the workers, in jobs that are short enough to lose."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.cluster.runner import Failure, Runner
from pipeline.models.call.adapter import Adapter
from pipeline.runs.jobs import SECONDS, Evaluations, Report, failed, job_time_limit, too_slow
from pipeline.runs.run_set import RunSet

#: A model that has given no number at all in this many runs is not run any further.
PATIENCE = 32
#: A cheap vectorised model always gets the same slices of this many rows, and so rounds alike.
CALL_ROWS = 1024
#: Bounds the size of a job's message.
JOB_COORDINATES = 2**20
#: A job whose process died is cut into this many, until the point that is to blame stands alone.
PARTS = 32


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

    @property
    def singly(self) -> bool:
        """Whether each point has a call of its own. A noisy run needs one, to have its own seed."""
        adapter = self.adapter
        return not adapter.vectorised or ((adapter.noisy or adapter.seeded) and not self.batch)

    @property
    def at_once(self) -> int:
        """A worker has one core, so a run with several leaves as many others idle."""
        return max(1, self.runner.slots // self.adapter.threads)

    def run(self, pieces: Iterator[RunSet]) -> Iterator[Report]:
        """Yield what each job did, in any order. `pieces` is read lazily."""
        queue, limit = _Queue(self, pieces), job_time_limit(self.adapter)
        while queue.suspects or queue.fill():
            for job, result in self.runner.run(queue, limit, self.isolate):
                queue.under_way -= 1
                report = self._lost(job, result, queue) if isinstance(result, Failure) else result
                queue.pieces.extendleft(reversed(report.rest))
                if report.seconds and (count := sum(map(len, report.done))):
                    self.seconds += (report.seconds / count - self.seconds) * 0.7
                yield report

    def _lost(self, job: Evaluations, failure: Failure, queue: "_Queue") -> Report:
        count = sum(map(len, job.pieces))
        if count == 1:
            reason = too_slow(self.adapter) if failure.kind == "timed out" else failure.reason
            return Report([failed(job.pieces[0], reason)])
        step = math.ceil(count / PARTS)
        parts = [p[k : k + step] for p in job.pieces for k in range(0, len(p), step)]
        queue.suspects.extendleft(reversed(parts))
        return Report()


class _Queue:
    """The jobs still to be sent. Unlike a generator, it can run dry and then give more."""

    def __init__(self, evaluator: Evaluator, source: Iterator[RunSet]) -> None:
        self._evaluator, self._source = evaluator, source
        self.pieces: deque[RunSet] = deque()
        self.suspects: deque[RunSet] = deque()
        self.under_way = 0

    def __iter__(self) -> "_Queue":
        return self

    def __next__(self) -> Evaluations:
        evaluator = self._evaluator
        is_full = evaluator.adapter.threads > 1 and self.under_way >= evaluator.at_once
        if is_full or not (pieces := self._take()):
            raise StopIteration
        self.under_way += 1
        return Evaluations(evaluator.adapter, tuple(pieces), evaluator.singly)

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
