"""What a Dask worker does with a job."""

import pickle
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Any

from pipeline.cluster.attempt import answer, unpack
from pipeline.cluster.environment import source_digest
from pipeline.cluster.sandbox import Sandbox

#: A Dask task costs a few milliseconds, so shorter jobs travel in bundles that take this long.
BUNDLE_SECONDS = 0.1


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def sealed(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Bytes on which `pickle.loads` makes this call.

    To Dask the task is then plain Python: the scheduler needs none of our code, and a worker
    that lacks it raises an ordinary error.

    >>> pickle.loads(sealed(divmod, 7, 2))
    (3, 1)
    """
    return pickle.dumps(_Call(function, arguments))


class _RunnerState:
    """What one runner keeps on a worker: a sandbox for each job that ran at the same time."""

    def __init__(self) -> None:
        self.digest: str | None = None
        self.over = False
        self._idle: list[Sandbox] = []
        self._lock = threading.Lock()

    def run(self, job: bytes, time_limit: float | None) -> bytes:
        with self._lock:
            sandbox = self._idle.pop() if self._idle else Sandbox(self._check)
        try:
            return sandbox.run(job, time_limit)
        finally:
            with self._lock:
                self._idle.append(sandbox)
            if self.over:
                self.end()

    def end(self) -> None:
        self.over = True
        with self._lock:
            while self._idle:
                self._idle.pop().close()

    def _check(self) -> None:
        if self.over:
            raise CancelledError


_states: dict[str, _RunnerState] = {}


def execute(
    runner: str, digest: str | None, jobs: list[bytes], time_limit: float | None, isolate: bool
) -> tuple[list[bytes], float]:
    """The packed outcomes of the first packed jobs, one at least, and the seconds they took.

    Jobs are bundled on the guess that they are short. If they are not, the rest go back unrun,
    for other workers to share.
    """
    if digest:
        verify(runner, digest)
    start, outcomes = time.perf_counter(), []
    for job in jobs:
        outcomes.append(_state(runner).run(job, time_limit) if isolate else answer(unpack(job)))
        if time.perf_counter() - start > 4 * BUNDLE_SECONDS:
            break
    return outcomes, time.perf_counter() - start


def verify(runner: str, digest: str) -> None:
    state = _state(runner)
    state.digest = state.digest or source_digest()
    if state.digest != digest:
        raise ImportError(
            f"{socket.gethostname()} has a different version, {state.digest}; this one is {digest}"
        )


def leave(runner: str) -> None:
    """End the runner's jobs and child processes on this worker."""
    _state(runner).end()


def _state(runner: str) -> _RunnerState:
    return _states.get(runner) or _states.setdefault(runner, _RunnerState())
