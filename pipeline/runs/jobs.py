"""What a worker does with a user's model."""

import math
from collections import deque
from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

import numpy as np

from pipeline.models.adapter import Adapter, EvaluationError, Reading, reason_for
from pipeline.runs.journal import Rows
from samplers.base import Array

#: A job starts no call after this many seconds, so its results are never long unsaved.
SECONDS = 0.1


class Piece(NamedTuple):
    """Some rows of the design numbered `block`. A vectorised model takes them in one call."""

    block: int
    rows: Rows
    x: Array

    def part(self, start: int, stop: int | None = None) -> "Piece":
        return Piece(self.block, self.rows[start:stop], self.x[start:stop])


class Done(NamedTuple):
    """A piece's values. `reasons` says, by place in it, why a point has none."""

    block: int
    rows: Rows
    y: Array
    reasons: dict[int, str]


@dataclass
class Report:
    """What a job did, and what it had no time to start."""

    done: list[Done] = field(default_factory=list)
    rest: list[Piece] = field(default_factory=list)
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Evaluations:
    """A job that evaluates pieces until its time is up."""

    adapter: Adapter
    pieces: tuple[Piece, ...]

    def __call__(self) -> Report:
        report, waiting, start = Report(), deque(self.pieces), perf_counter()
        while waiting and report.seconds < SECONDS:
            piece = waiting.popleft()
            if not self.adapter.vectorised:
                report.done.append(self._one_by_one(piece, start + SECONDS))
                if (count := len(report.done[-1].rows)) < len(piece.rows):
                    waiting.appendleft(piece.part(count))
            elif done := self._at_once(piece):
                report.done.append(done)
            else:  # Halving finds the points that are to blame.
                half = len(piece.rows) // 2
                waiting.extendleft([piece.part(half), piece.part(0, half)])
            report.seconds = perf_counter() - start
        report.rest = list(waiting)
        return report

    def failed(self, reason: str) -> Done:
        """The outcome of a job of one point that never came back."""
        (piece,) = self.pieces
        return Done(piece.block, piece.rows, self._blank(piece), {0: reason})

    def _one_by_one(self, piece: Piece, deadline: float) -> Done:
        y, reasons, count, now = self._blank(piece), {}, 0, perf_counter()
        for row in piece.x:
            try:
                y[count] = self._values(row, now)
            except (Exception, SystemExit) as error:
                reasons[count] = reason_for(error)
            count += 1
            if (now := perf_counter()) > deadline:
                break
        return Done(piece.block, piece.rows[:count], y[:count], reasons)

    def _at_once(self, piece: Piece) -> Done | None:
        y = self._blank(piece)
        try:
            y[:] = self._values(piece.x, perf_counter())
        except (Exception, SystemExit) as error:
            return None if len(y) > 1 else Done(*piece[:2], y, {0: reason_for(error)})
        return Done(piece.block, piece.rows, y, {})

    def _values(self, x: Array, start: float) -> Array | float:
        values, limit = self.adapter.values(x), self.adapter.time_limit
        # The watch on the process is a little lenient. A point's fate must not hang on that.
        if limit and not self.adapter.stops_itself and perf_counter() - start > limit:
            raise EvaluationError(too_slow(self.adapter))
        return values

    def _blank(self, piece: Piece) -> Array:
        return np.full((len(piece.rows), len(self.adapter.outputs) or 1), math.nan)


@dataclass(frozen=True, eq=False)
class TrialCall:
    """A job that calls a model once, and gives its reading with the seconds taken, or a reason."""

    adapter: Adapter
    x: Array

    def __call__(self) -> tuple[Reading, float] | str:
        start = perf_counter()
        try:
            result, seconds = self.adapter.call(self.x), perf_counter() - start
            return self.adapter.read(result, self.x), seconds
        except (Exception, SystemExit) as error:
            return reason_for(error)


def job_time_limit(adapter: Adapter) -> float | None:
    """After how many seconds a job's process must be stopped."""
    if adapter.time_limit is None or adapter.stops_itself:
        return None
    return adapter.time_limit + 2 * SECONDS


def too_slow(adapter: Adapter) -> str:
    return f"no result within {adapter.time_limit:g} s"
