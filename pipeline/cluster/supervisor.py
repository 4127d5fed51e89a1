"""Child processes that cannot outlive their owner, nor leave processes of their own behind.

A supervisor is a fresh interpreter that starts the children. It runs no job, so it is always free
to kill them when its owner asks or dies, even one that holds the GIL. Unlike `multiprocessing`,
and so Dask's own nanny, it never imports `__main__`: users' scripts need no guard.
"""

import ctypes
import gc
import os
import pickle
import shutil
import signal
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue

import psutil

from pipeline.cluster import process_tree
from pipeline.cluster.channel import Channel
from pipeline.cluster.children import Children, Target
from pipeline.cluster.environment import ONE_THREAD, python_calling
from pipeline.cluster.interrupts import POLL


class Supervisor:
    """The owner's handle. Creating it starts the supervisor's imports without waiting for them."""

    def __init__(self, preload: Sequence[str] = ()) -> None:
        self._process = subprocess.Popen(
            python_calling(_keep, str(os.getpid()), ",".join(preload)),
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
            **process_tree.OWN_GROUP,
        )
        assert self._process.stdout
        assert self._process.stdin
        self._channel: Channel | None = Channel(self._process.stdout, self._process.stdin)
        self._scratch: str | None = None

    def run_once(self, target: Target) -> Channel:
        """Call `target` in one child, with the other end of a channel that the caller must close.

        The supervisor ends with that child.
        """
        self._order(target, 1)
        channel, self._channel = self._channel, None
        assert channel
        return channel

    def keep_running(self, target: Callable[[str], None], copies: int) -> None:
        """Call `target` with a scratch folder in `copies` children, and replace any that ends."""
        self._scratch = tempfile.mkdtemp(prefix="sampling-pipeline-")
        self._order(partial(_in_folder, target, self._scratch), copies)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def wait(self) -> int:
        """The exit status of the one child, or minus the signal that killed it."""
        status = self._process.wait()
        return 128 - status if os.name == "posix" and 128 < status < 128 + signal.NSIG else status

    def close(self) -> None:
        # On Windows, terminating is killing, and leaves the supervisor no time to clear up.
        find = process_tree.descendants if hasattr(signal, "SIGKILL") else process_tree.frozen
        family = find(self._process.pid) if self.alive else set()
        self._process.terminate()
        self.wait()
        process_tree.kill(family)
        if self._channel:
            self._channel.close()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _order(self, target: Target, copies: int) -> None:
        assert self._channel
        with suppress(
            OSError
        ):  # The owner learns of a dead supervisor from `alive` or the channel.
            self._channel.send(pickle.dumps((pickle.dumps(target), copies, self._scratch)))


def _in_folder(target: Callable[[str], None], scratch: str, channel: Channel) -> None:
    target(scratch)


def _keep(owner_id: str, preload: str) -> None:
    """The supervisor's life. It replaces children if it has a scratch folder, or ends with one."""
    channel = Channel.from_standard_streams()
    try:
        owner = psutil.Process(int(owner_id))
        children = Children(channel, preload)
        target, copies, scratch = pickle.loads(channel.receive())
    except (psutil.Error, EOFError, OSError):
        os._exit(0)
    gc.enable()
    stops: SimpleQueue[int] = SimpleQueue()
    signal.signal(signal.SIGTERM, lambda number, _: stops.put(number))
    status = -int(signal.SIGTERM)
    try:
        for _ in range(copies):
            children.start(target)
        # Looking only now and then also keeps children that die at birth from taking a core.
        while not _is_asked_to_stop(stops) and process_tree.is_alive(owner):
            if (ended := children.ended()) is not None:
                if not scratch:
                    status = ended
                    break
                children.start(target)
    finally:
        children.clear()
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
    os._exit(128 - status if status < 0 else ctypes.c_int(status).value)


def _is_asked_to_stop(stops: "SimpleQueue[int]") -> bool:
    try:
        return bool(stops.get(timeout=POLL))
    except Empty:
        return False
