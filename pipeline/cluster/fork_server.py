"""Child processes that cannot outlive their owner, nor leave processes of their own behind.

A keeper, a fresh interpreter in a session of its own, imports what the children need and forks
them. It runs no job, so it is always free to kill and reap them when its owner asks or dies.
Unlike `multiprocessing`, this never imports `__main__`, and Ctrl-C at a terminal does not reach it.
"""

import ctypes
import gc
import importlib
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection

import psutil

from pipeline.cluster.environment import ONE_THREAD, search_path

_BOOT = (
    "import gc, sys; gc.disable(); sys.path[:] = sys.argv[4:]; "
    "from pipeline.cluster.fork_server import _keep; _keep(*sys.argv[1:4])"
)
_RESTART_PAUSE = 0.2  # Seconds; keeps children that die at birth from taking a core.
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


class ForkServer:
    """The owner's handle. Creating it starts the keeper's imports and does not wait for them."""

    def __init__(self, preload: Sequence[str] = ()) -> None:
        if not hasattr(os, "fork"):
            from samplers.errors import BadInput  # A worker's own samplers.py may hide it.

            raise BadInput(
                "cluster: worker processes and time limits need Linux, macOS or WSL. "
                "Here, use cluster=inline without a time limit."
            )
        ours, theirs = socket.socketpair()
        watched, lifeline = socket.socketpair()
        with theirs, watched:
            theirs.setblocking(True)  # Whatever the default time-out of sockets is.
            ours.setblocking(True)
            handed = (theirs.fileno(), watched.fileno())
            arguments = [*map(str, handed), ",".join(preload), *search_path()]
            self._keeper = subprocess.Popen(
                [sys.executable, "-P", "-u", "-c", _BOOT, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=2,  # Standard output is for results.
                env=os.environ | ONE_THREAD,
                pass_fds=handed,
                start_new_session=True,
            )
        self._lifeline = lifeline
        self.channel = Connection(ours.detach())

    def run_once(self, target: Callable[[Connection], None]) -> None:
        """Call `target` with the other end of `channel` in one child; the server ends with it."""
        self._order(partial(_run_once, target))

    def keep_running(self, target: Callable[[str], None], copies: int) -> None:
        """Call `target` with a scratch folder in `copies` children, and replace any that ends."""
        self._order(partial(_keep_running, target, copies))

    @property
    def alive(self) -> bool:
        return self._keeper.poll() is None

    def wait(self) -> int:
        """The exit status of the one child, or minus the signal that killed it."""
        status = self._keeper.wait()
        return 128 - status if 128 < status < 128 + signal.NSIG else status

    def close(self) -> None:
        self._keeper.terminate()
        self._lifeline.close()
        self.channel.close()
        self.wait()

    def _order(self, order: Callable[["_Keeper"], int]) -> None:
        with suppress(OSError):  # The owner learns of a dead keeper from `alive` or `channel`.
            self.channel.send(order)


def kill(processes: Sequence[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


class _Keeper:
    def __init__(self, channel: Connection, lifeline: int) -> None:
        self.channel, self._lifeline = channel, lifeline
        self._children: set[int] = set()
        self._signals, self._wake = os.pipe()
        os.set_blocking(self._wake, False)
        signal.set_wakeup_fd(self._wake, warn_on_full_buffer=False)
        for number in (signal.SIGCHLD, signal.SIGTERM):
            signal.signal(number, lambda *_: None)
        _prctl(_PR_SET_CHILD_SUBREAPER, 1)

    def fork(self, target: Callable[[], None]) -> None:
        if pid := os.fork():
            self._children.add(pid)
            return
        try:
            os.setpgid(0, 0)
            _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            signal.set_wakeup_fd(-1)
            for number in (signal.SIGCHLD, signal.SIGTERM, signal.SIGINT):
                signal.signal(number, signal.SIG_DFL)
            for descriptor in (self._lifeline, self._signals, self._wake):
                os.close(descriptor)
            target()
            os._exit(0)
        except Exception:
            traceback.print_exc()
        finally:
            os._exit(1)

    def next_death(self) -> int | None:
        """Wait for a child to end, and give its status; `None` once the server must end."""
        while True:
            pid, status = os.waitpid(-1, os.WNOHANG)
            if pid in self._children:
                self._children.remove(pid)
                _kill_group(pid)
                return os.waitstatus_to_exitcode(status)
            if not pid:
                ready, _, _ = select.select([self._lifeline, self._signals], [], [])
                if self._lifeline in ready or signal.SIGTERM in os.read(self._signals, 4096):
                    return None

    def clear(self) -> None:
        """Kill and reap every descendant. On Linux, those that left their group come to us too."""
        for pid in self._children:
            _kill_group(pid)
        with suppress(ChildProcessError):
            while True:
                kill(psutil.Process().children(recursive=True))
                os.wait()
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass


def _keep(channel: str, lifeline: str, preload: str) -> None:
    # As in the driver: a warning is for the user, and needs no line of our source.
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    for name in filter(None, preload.split(",")):
        with suppress(Exception):  # A job that needs the module will report what is wrong.
            importlib.import_module(name)
    os.set_inheritable(int(channel), False)
    connection = Connection(int(channel))
    try:
        order = connection.recv()
    except (EOFError, OSError):
        os._exit(0)
    gc.freeze()  # Collections then skip the imported objects, whose pages stay shared.
    gc.enable()
    # select() refuses high descriptors, which a busy owner may have handed over.
    watched = os.dup(int(lifeline))
    os.close(int(lifeline))
    os._exit(order(_Keeper(connection, watched)))


def _run_once(target: Callable[[Connection], None], keeper: _Keeper) -> int:
    try:
        keeper.fork(partial(target, keeper.channel))
        status = keeper.next_death()
    finally:
        keeper.clear()
    status = -signal.SIGTERM if status is None else status
    return 128 - status if status < 0 else status


def _keep_running(target: Callable[[str], None], copies: int, keeper: _Keeper) -> int:
    with tempfile.TemporaryDirectory(prefix="sampling-pipeline-") as scratch:
        try:
            for _ in range(copies):
                keeper.fork(partial(target, scratch))
            while keeper.next_death() is not None:
                time.sleep(_RESTART_PAUSE / copies)
                keeper.fork(partial(target, scratch))
        finally:
            keeper.clear()
    return 0


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))
