"""Evaluate designs on the cluster: spread over the workers, and saved as the values arrive."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pipeline.cluster.runner import Failure, Runner
from pipeline.models.adapter import Adapter
from pipeline.models.errors import ModelFailed
from pipeline.runs.failures import Failures
from pipeline.runs.jobs import SECONDS, Done, Evaluations, Piece, job_time_limit, too_slow
from pipeline.runs.journal import Journal
from samplers.base import Array

#: A model that has given no number at all in this many evaluations is not run any further.
PATIENCE = 32
#: A cheap vectorised model always gets the same slices of this many rows, and so rounds alike.
CALL_ROWS = 1024
#: Bounds the size of a job's message.
JOB_COORDINATES = 2**20
#: A job whose process died is cut into this many, until the point that is to blame stands alone.
PARTS = 32


@dataclass(eq=False)
class Block:
    """A design's points. `label` names it in the journal, and `tag` is for the caller's own use.

    Once evaluated, it has `y`, with a column for each output and NaN where that failed.
    """

    label: str
    x: Array
    tag: Any = None
    y: Array = field(init=False)
    reasons: dict[int, str] = field(default_factory=dict, init=False)
    left: int = field(default=0, init=False)


@dataclass
class Evaluator:
    """
    Attributes
    ----------
    seconds
        For one point, as last measured.
    batch
        The rows in a call of a vectorised model; None fits them to its speed.
    spent
        The evaluations made, not counting those that were recalled.
    """

    adapter: Adapter
    journal: Journal
    failures: Failures
    runner: Runner
    seconds: float
    batch: int | None = None
    isolate: bool = True
    spent: int = 0
    has_worked: bool = False

    def evaluate(
        self, blocks: Iterable[Block], advance: Callable[[int], None] = lambda count: None
    ) -> Iterator[Block]:
        """Yield each block once it is complete, in any order. `blocks` is read lazily.

        `advance` hears of new evaluations. Raises `ModelFailed` if the model only ever fails.
        """
        self.has_worked |= self.journal.has_values
        queue, limit = _Queue(self, iter(blocks)), job_time_limit(self.adapter)
        while queue.has_work():
            for job, result in self.runner.run(queue, limit, self.isolate):
                before = self.spent
                if isinstance(result, Failure):
                    self._lost(job, result, queue)
                else:
                    queue.pieces.extendleft(reversed(result.rest))
                    if count := sum(len(done.rows) for done in result.done):
                        self.seconds += (result.seconds / count - self.seconds) * 0.7
                    for done in result.done:
                        self._take(done, queue)
                advance(self.spent - before)
                yield from queue.take_complete()
                if not self.has_worked and self.spent >= PATIENCE:
                    raise ModelFailed(f"all of the first {self.spent:,} evaluations failed")
        yield from queue.take_complete()

    def _lost(self, job: Evaluations, failure: Failure, queue: "_Queue") -> None:
        count = sum(len(piece.rows) for piece in job.pieces)
        if count == 1:
            reason = too_slow(self.adapter) if failure.kind == "timed out" else failure.reason
            self._take(job.failed(reason), queue)
            return
        step = math.ceil(count / PARTS)
        parts = [p.part(k, k + step) for p in job.pieces for k in range(0, len(p.rows), step)]
        queue.suspects.extendleft(reversed(parts))

    def _take(self, done: Done, queue: "_Queue") -> None:
        block, finite = queue.open[done.block], np.isfinite(done.y)
        block.y[done.rows] = np.where(finite, done.y, np.nan)
        good = finite.all(axis=1)
        if good.any():
            rows = done.rows[good]
            self.journal.add(block.label, rows, block.x[rows], done.y[good], seconds=self.seconds)
        if len(bad := np.flatnonzero(~good)):
            reasons = [done.reasons.get(k) or self._not_finite(done.y[k]) for k in bad.tolist()]
            block.reasons.update(zip(done.rows[bad].tolist(), reasons, strict=True))
            self.failures.add(block.label, block.x[done.rows[bad]], reasons)
        self.has_worked |= bool(finite.any())
        self.spent += len(done.rows)
        block.left -= len(done.rows)
        if not block.left:
            queue.complete.append(queue.open.pop(done.block))

    def _not_finite(self, values: Array) -> str:
        pairs = zip(self.adapter.outputs or ["the result"], values.tolist(), strict=True)
        return ", ".join(
            f"{name} is {'NaN' if math.isnan(value) else 'infinite'}"
            for name, value in pairs
            if not math.isfinite(value)
        )


class _Queue:
    """The jobs still to be sent. Unlike a generator, it can run dry and then give more."""

    def __init__(self, evaluator: Evaluator, blocks: Iterator[Block]) -> None:
        self._evaluator, self._blocks = evaluator, enumerate(blocks)
        self.pieces: deque[Piece] = deque()
        self.suspects: deque[Piece] = deque()
        self.open: dict[int, Block] = {}
        self.complete: list[Block] = []

    def has_work(self) -> bool:
        return bool(self.suspects) or self._fill()

    def __iter__(self) -> "_Queue":
        return self

    def __next__(self) -> Evaluations:
        adapter = self._evaluator.adapter
        if self.suspects:
            return Evaluations(adapter, (self.suspects.popleft(),))
        (room, call), pieces = self._sizes(), []
        while room > 0 and self._fill():
            piece, size = self.pieces.popleft(), call or room
            if len(piece.rows) > size:
                self.pieces.appendleft(piece.part(size))
            pieces.append(piece.part(0, size))
            room -= len(pieces[-1].rows)
        if not pieces:
            raise StopIteration
        return Evaluations(adapter, tuple(pieces))

    def take_complete(self) -> list[Block]:
        complete, self.complete = self.complete, []
        return complete

    def _sizes(self) -> tuple[int, int | None]:
        """The rows in a job and, for a vectorised model, in one call."""
        evaluator, adapter = self._evaluator, self._evaluator.adapter
        fitting = SECONDS / max(evaluator.seconds, 1e-9)
        room = max(1, int(min(fitting, JOB_COORDINATES / len(adapter.inputs))))
        call = evaluator.batch or min(CALL_ROWS, 1 << room.bit_length() - 1)
        room = room if evaluator.has_worked else min(room, PATIENCE)
        return room, call if adapter.vectorised else None

    def _fill(self) -> bool:
        """Open blocks until one needs work. False if none does."""
        evaluator = self._evaluator
        while not self.pieces and (numbered := next(self._blocks, None)):
            number, block = numbered
            width = len(evaluator.adapter.outputs) or 1
            block.y = evaluator.journal.recall(block.label, block.x, width)
            rows = np.flatnonzero(np.isnan(block.y[:, 0]))
            if len(rows):
                block.left, self.open[number] = len(rows), block
                self.pieces.append(Piece(number, rows, block.x[rows]))
            else:
                self.complete.append(block)
        return bool(self.pieces)
