"""Run jobs one after another in this process, where a debugger or a profiler can see them."""

import ctypes
import os
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stdout
from typing import Any

import psutil
from threadpoolctl import threadpool_limits

from pipeline.cluster import interrupts
from pipeline.cluster.attempt import attempt, pack, unpack
from pipeline.cluster.environment import ONE_THREAD
from pipeline.cluster.fork_server import kill
from pipeline.cluster.runner import Job
from pipeline.cluster.sandbox import Sandbox

_C_LIBRARY = ctypes.CDLL(None) if os.name == "posix" else None


@contextmanager
def open_inline() -> Iterator["InlineRunner"]:
    with _one_thread(), closing(Sandbox(interrupts.check)) as sandbox:
        yield InlineRunner(sandbox)


class InlineRunner:
    slots = 1

    def __init__(self, sandbox: Sandbox) -> None:
        self._sandbox = sandbox

    def run(
        self, jobs: Iterable[Job], time_limit: float | None = None, isolate: bool = False
    ) -> Generator[tuple[Job, Any], None, None]:
        bystanders = _descendants()
        for job in jobs:
            interrupts.check()
            if isolate or time_limit is not None:
                yield job, unpack(self._sandbox.run(pack(job), time_limit))
            else:
                yield job, _call(job, on_stop=lambda: kill(list(_descendants() - bystanders)))


def _call(job: Callable[[], Any], on_stop: Callable[[], None]) -> Any:
    # Our own handler tells Ctrl-C from a job that raises KeyboardInterrupt, or swallows it.
    with interrupts.deferred(), _output_to_standard_error():
        with interrupts.immediate(on_stop):
            outcome = attempt(job)
        interrupts.check()
    return outcome


def _descendants() -> set[psutil.Process]:
    return set(psutil.Process().children(recursive=True))


@contextmanager
def _one_thread() -> Iterator[None]:
    """Limit the libraries that are loaded, and through the environment those that will be."""
    with ExitStack() as restore, threadpool_limits(1):
        for name, value in ONE_THREAD.items():
            if name in os.environ:
                restore.callback(os.environ.update, {name: os.environ[name]})
            else:
                restore.callback(os.environ.pop, name, None)
            os.environ[name] = value
        yield


@contextmanager
def _output_to_standard_error() -> Iterator[None]:
    """Divert what Python, compiled code and child processes print."""
    _flush()
    saved = os.dup(1)
    try:
        os.dup2(2, 1)
        with redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(saved, 1)
        os.close(saved)


def _flush() -> None:
    if sys.__stdout__:
        sys.__stdout__.flush()
    if _C_LIBRARY:
        _C_LIBRARY.fflush(None)
