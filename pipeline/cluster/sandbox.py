"""Run jobs in a reused child process, so that a crash or a hang costs one job and nothing else."""

import math
import signal
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from queue import Empty, SimpleQueue

from pipeline.cluster.attempt import answer, pack, unpack
from pipeline.cluster.channel import Channel
from pipeline.cluster.interrupts import POLL
from pipeline.cluster.runner import Failure
from pipeline.cluster.supervisor import Supervisor

#: Seconds, beyond the time limit, for starting the child and importing what a job needs.
LOADING = 120.0
#: Seconds after which an idle child leaves, lest a killed driver strand it on a shared cluster.
IDLE = 600.0
#: Operators and batch systems send these signals, but so does the kernel to a job that exhausts
#: memory. So a job is blamed for them only when they end each of several tries.
OUTSIDE_SIGNALS = ("SIGKILL", "SIGTERM", "SIGINT", "SIGHUP")
TRIES = 5


class Sandbox:
    """Runs one job at a time. `check` is called while waiting, and may raise to give up."""

    def __init__(self, check: Callable[[], None]) -> None:
        self._check = check
        self._child: _Child | None = None

    def run(self, job: bytes, time_limit: float | None) -> bytes:
        """The packed outcome of a packed job."""
        name, limit = "", time_limit or math.inf
        for _ in range(TRIES):
            child = self._ready_child()
            try:
                child.jobs.put(job)
                self._receive(child, limit + LOADING)
                return self._receive(child, limit)
            except TimeoutError:
                self.close()
                return pack(Failure("timed out", f"no result within {time_limit:g} s"))
            except EOFError:
                status = child.supervisor.wait()
                self.close()
            except BaseException:
                self.close()
                raise
            if child.was_idle:  # It left at the very moment at which the job came.
                continue
            if status >= 0:
                code = f"{status:#x}" if status >= 2**31 else status  # As Windows names a crash.
                return pack(Failure("crashed", f"its process exited with status {code}"))
            if (name := _signal_name(-status)) not in OUTSIDE_SIGNALS:
                return pack(Failure("crashed", f"its process was killed by {name}"))
        hint = "; it may need more memory" if name == "SIGKILL" else ""
        return pack(Failure("crashed", f"its process was killed by {name} {TRIES} times{hint}"))

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            child.jobs.put(None)
            child.supervisor.close()

    def _ready_child(self) -> "_Child":
        self._check()
        if self._child and not self._child.supervisor.alive:
            self.close()
        self._child = self._child or _Child()
        return self._child

    def _receive(self, child: "_Child", seconds: float) -> bytes:
        deadline = time.monotonic() + seconds
        while True:
            with suppress(Empty):
                if (reply := child.replies.get(timeout=min(POLL, seconds))) is None:
                    raise EOFError
                return reply
            self._check()
            if time.monotonic() > deadline:
                raise TimeoutError


class _Child:
    """A process, and a thread that talks to it, as Windows cannot wait on a pipe with a time-out.

    `None` in either queue ends the talk.
    """

    def __init__(self) -> None:
        self.supervisor, self.was_idle = Supervisor(), False
        self.jobs: SimpleQueue[bytes | None] = SimpleQueue()
        self.replies: SimpleQueue[bytes | None] = SimpleQueue()
        channel = self.supervisor.run_once(_serve)
        threading.Thread(target=self._talk, args=[channel], name="sandbox", daemon=True).start()

    def _talk(self, channel: Channel) -> None:
        try:
            with closing(channel), suppress(EOFError, OSError):
                channel.await_greeting()
                while (job := self.jobs.get(timeout=IDLE)) is not None:
                    channel.send(job)
                    self.replies.put(channel.receive())
                    self.replies.put(channel.receive())
        except Empty:
            self.was_idle = True
            self.supervisor.close()
        finally:
            self.replies.put(None)


def _serve(channel: Channel) -> None:
    with suppress(EOFError, OSError):
        channel.greet()
        while True:
            job = unpack(channel.receive())
            channel.send(b"")  # The job's clock starts here.
            channel.send(answer(job))


def _signal_name(number: int) -> str:
    return next((known.name for known in signal.Signals if known == number), f"signal {number}")
