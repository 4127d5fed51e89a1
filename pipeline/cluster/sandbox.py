"""Run jobs in a reused child process, so that a crash or a hang costs one job and nothing else."""

import math
import signal
import time
from collections.abc import Callable
from multiprocessing.connection import Connection

from pipeline.cluster.attempt import answer, pack, unpack
from pipeline.cluster.fork_server import ForkServer
from pipeline.cluster.interrupts import POLL
from pipeline.cluster.runner import Failure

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
        self._server: ForkServer | None = None

    def run(self, job: bytes, time_limit: float | None) -> bytes:
        """The packed outcome of a packed job."""
        for _ in range(TRIES):
            server = self._ready_server()
            try:
                return self._exchange(server.channel, job, time_limit or math.inf)
            except TimeoutError:
                self.close()
                return pack(Failure("timed out", f"no result within {time_limit:g} s"))
            except (EOFError, OSError):
                status = server.wait()
                self.close()
            except BaseException:
                self.close()
                raise
            if status >= 0:
                return pack(Failure("crashed", f"its process exited with status {status}"))
            if (name := _signal_name(-status)) not in OUTSIDE_SIGNALS:
                return pack(Failure("crashed", f"its process was killed by {name}"))
        hint = "; it may need more memory" if name == "SIGKILL" else ""
        return pack(Failure("crashed", f"its process was killed by {name} {TRIES} times{hint}"))

    def close(self) -> None:
        server, self._server = self._server, None
        if server:
            server.close()

    def _ready_server(self) -> ForkServer:
        self._check()
        if self._server and not self._server.alive:
            self.close()
        if not self._server:
            self._server = ForkServer()
            self._server.run_once(_serve)
        return self._server

    def _exchange(self, channel: Connection, job: bytes, time_limit: float) -> bytes:
        channel.send_bytes(job)
        self._receive(channel, time_limit + LOADING)
        return self._receive(channel, time_limit)

    def _receive(self, channel: Connection, seconds: float) -> bytes:
        deadline = time.monotonic() + seconds
        while not channel.poll(min(POLL, seconds)):
            self._check()
            if time.monotonic() > deadline:
                raise TimeoutError
        return channel.recv_bytes()


def _serve(channel: Connection) -> None:
    try:
        while channel.poll(IDLE):
            job = unpack(channel.recv_bytes())
            channel.send_bytes(b"")  # The job's clock starts here.
            channel.send_bytes(answer(job))
    except (EOFError, OSError):
        return
    signal.raise_signal(signal.SIGKILL)  # A job sent at this very moment is then tried again.


def _signal_name(number: int) -> str:
    return next((known.name for known in signal.Signals if known == number), f"signal {number}")
