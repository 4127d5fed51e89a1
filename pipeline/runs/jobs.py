"""What a worker does with a user's model."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass, field
from itertools import chain
from time import perf_counter

import numpy as np

from pipeline.models.call.adapter import Adapter, reason_for
from pipeline.models.call.reading import Reading
from pipeline.models.convention import Column
from pipeline.models.curves import expanded
from pipeline.models.errors import EvaluationError, Unusable
from pipeline.models.identity.watch import Accesses
from pipeline.runs.run_set import RunSet
from pipeline.runs.table import unrecorded
from samplers.base import Array

#: A job starts no call after this many seconds, so its results are never long unsaved.
SECONDS = 0.1
#: A trial's run that takes longer is saved before the trial goes on.
WORTH_KEEPING = 0.3


@dataclass
class Report:
    """The runs that a job made, what it had no time to start, and the files that it used.

    `again` are runs, its own or earlier ones, that others may have spoilt and that are made anew.
    """

    done: list[RunSet] = field(default_factory=list)
    rest: list[RunSet] = field(default_factory=list)
    seconds: float = 0.0
    accesses: Accesses = field(default_factory=Accesses)
    again: list[RunSet] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Evaluations:
    """A job that evaluates pieces until its time is up.

    A vectorised model takes a piece in one call, unless `singly` gives each point its own.
    """

    adapter: Adapter
    pieces: tuple[RunSet, ...]
    singly: bool

    def __call__(self) -> Report:
        report, waiting, start = Report(), deque(self.pieces), perf_counter()
        with self.adapter.watched(report.accesses):
            while waiting and report.seconds < SECONDS:
                piece = waiting.popleft()
                if self.singly:
                    report.done.append(made := self._one_by_one(piece, start + SECONDS))
                    waiting.extendleft(filter(None, [piece[len(made) :]]))
                elif runs := self._at_once(piece):
                    report.done.append(runs)
                else:  # Halving finds the points that are to blame.
                    half = len(piece) // 2
                    waiting.extendleft([piece[half:], piece[:half]])
                report.seconds = perf_counter() - start
        report.rest = list(waiting)
        return report

    def _one_by_one(self, piece: RunSet, deadline: float) -> RunSet:
        adapter, n = self.adapter, len(piece.x)
        expected = adapter.outputs if adapter.named else range(len(adapter.outputs) or 1)
        usual: tuple[Column, ...] = tuple(expected)
        y = unrecorded(n, len(usual))
        further: dict[tuple[Column, ...], list[tuple[int, Array]]] = defaultdict(list)
        reasons, times = dict[int, str](), [perf_counter()]
        points = piece.x[:, None] if adapter.vectorised else piece.x
        for k, (point, key) in enumerate(zip(points, piece.keys.tolist(), strict=True)):
            try:
                found = self._values(point, key, times[-1])
                if isinstance(found, float):
                    y[k] = found
                else:
                    if (columns := _columns(found)) == usual:
                        y[k] = found.values[0]
                    else:
                        further[columns].append((k, found.values[0]))
                    reasons |= {k: _why(found)} if found.lacking else {}
            except (Exception, SystemExit) as error:
                reasons[k] = reason_for(error)
            times.append(perf_counter())
            if times[-1] > deadline:
                break
        n = len(times) - 1
        places = {column: j for j, column in enumerate(dict.fromkeys(chain(usual, *further)))}
        y = np.hstack([y[:n], unrecorded(n, len(places) - len(usual))])
        for columns, runs in further.items():
            rows, values = zip(*runs, strict=True)
            y[np.ix_(rows, [places[column] for column in columns])] = values
        return piece[:n].with_results(list(places), y, np.diff(times), reasons)

    def _at_once(self, piece: RunSet) -> RunSet | None:
        start = perf_counter()
        try:
            found = self._values(piece.x, int(piece.keys[0]), start)
        except (Exception, SystemExit) as error:
            is_alone = len(piece.x) == 1
            return failed(piece, reason_for(error), perf_counter() - start) if is_alone else None
        assert isinstance(found, Reading)
        return gave(piece, found, perf_counter() - start)

    def _values(self, x: Array, key: int, start: float) -> Reading | float:
        values, limit = self.adapter.values(x, key), self.adapter.time_limit
        # The watch on the process is a little lenient. A point's fate must not hang on that.
        if limit and not self.adapter.stops_itself and perf_counter() - start > limit:
            raise EvaluationError(too_slow(self.adapter))
        return values


@dataclass
class Tried:
    """What a trial's call gave, or why it gave nothing.

    Attributes
    ----------
    again
        The same of its repeat, if there was one.
    drew
        Whether the last call drew random numbers. A first one may do so just to set a model up.
    """

    outcome: Reading | str | Unusable
    seconds: float
    accesses: Accesses
    again: Reading | str | Unusable | None = None
    drew: bool = False


@dataclass(frozen=True, eq=False)
class TrialCall:
    """A job that calls a model and, if that works and it `repeats`, calls it again.

    Both calls are in one process, since two workers' generators may start out alike. But if it
    `may_pause`, it leaves the repeat of a slow call that drew no random number to another job.
    """

    adapter: Adapter
    x: Array
    key: int
    repeats: bool
    may_pause: bool = False

    def __call__(self) -> Tried:
        adapter = self.adapter
        with adapter.watched(seen := Accesses()):
            before, start = adapter.random_state(), perf_counter()
            tried = Tried(self._call(), perf_counter() - start, seen)
            if job_time_limit(adapter) and tried.seconds > (adapter.time_limit or 0):
                tried.outcome = too_slow(adapter)
            is_kept = tried.seconds > WORTH_KEEPING and adapter.random_state() == before
            if (
                self.repeats
                and not (self.may_pause and is_kept)
                and not fault_of(tried.outcome, adapter)
            ):
                before = adapter.random_state()
                tried.again = self._call()
            tried.drew = adapter.random_state() != before
        return tried

    def _call(self) -> Reading | str | Unusable:
        try:
            return self.adapter.read(self.adapter.call(self.x, self.key), self.x)
        except Unusable as error:
            return Unusable(str(error))
        except (Exception, SystemExit) as error:
            return reason_for(error)


def failed(point: RunSet, reason: str, seconds: float = math.nan) -> RunSet:
    """The run of a single point that gave no number."""
    return point.with_results((), np.empty((1, 0)), np.array([seconds]), {0: reason})


def gave(piece: RunSet, reading: Reading, seconds: float) -> RunSet:
    """The runs of a piece that was one call."""
    n = len(piece)
    reasons = dict.fromkeys(range(n), _why(reading)) if reading.lacking else {}
    return piece.with_results(_columns(reading), reading.values, np.full(n, seconds / n), reasons)


def fault_of(outcome: Reading | str | Unusable, adapter: Adapter) -> str:
    """Why a call does not show what a model gives; empty if it does."""
    if not isinstance(outcome, Reading):
        return str(outcome)
    if outcome.lacking:
        return _why(outcome)
    wanted = expanded(adapter.outputs, outcome.names)
    is_wanted = np.isin(outcome.names, wanted)
    asked = is_wanted if is_wanted.any() else ...
    # One NaN may stand for any number of outputs.
    return "" if np.isfinite(outcome.values.T[asked]).any() else "the result is NaN or infinite"


def job_time_limit(adapter: Adapter, calls: int = 1) -> float | None:
    """After how many seconds a job's process must be stopped."""
    if adapter.time_limit is None or adapter.stops_itself:
        return None
    return calls * (adapter.time_limit + 2 * SECONDS)


def too_slow(adapter: Adapter) -> str:
    return f"no result within {adapter.time_limit:g} s"


def _why(reading: Reading) -> str:
    return "; ".join(list(dict.fromkeys(reading.lacking))[:3])


def _columns(reading: Reading) -> tuple[Column, ...]:
    return reading.names or tuple(range(reading.values.shape[1]))
