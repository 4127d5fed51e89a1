"""The two ways in which a supervisor starts its children: as fresh interpreters, or by forking."""

import gc
import importlib
import os
import pickle
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

from pipeline.cluster import process_tree
from pipeline.cluster.channel import Channel
from pipeline.cluster.environment import python_calling

Target = Callable[[Channel], None]

# A target may hold a cluster's key, and other users can read a command line.
_TARGET = "SAMPLING_PIPELINE_TARGET"


class Spawned:
    """Works on every system. Each child does its own imports."""

    def __init__(self, channel: Channel, preload: str) -> None:
        self._channel, self._preload = channel, preload
        self._children: list[subprocess.Popen[bytes]] = []
        process_tree.take_descendants_along()

    def start(self, target: bytes) -> None:
        child = subprocess.Popen(
            python_calling(_begin, self._preload),
            stdin=self._channel.incoming,
            stdout=self._channel.outgoing,
            env=os.environ | {_TARGET: target.hex()},
            **process_tree.OWN_GROUP,
        )
        self._children.append(child)

    def ended(self) -> int | None:
        """The status of a child that has ended since the last look, if any has."""
        for child in self._children:
            if child.poll() is not None:
                self._children.remove(child)
                process_tree.kill_group(child.pid)
                return child.returncode
        return None

    def clear(self) -> None:
        """Kill every descendant."""
        process_tree.kill(process_tree.descendants())
        for child in self._children:
            process_tree.kill_group(child.pid)
            child.wait()


if sys.platform == "linux":

    class Forked:
        """The imports are done once for all. macOS's libraries would not survive this."""

        def __init__(self, channel: Channel, preload: str) -> None:
            self._channel = channel
            self._children: set[int] = set()
            _prepare(preload)
            process_tree.adopt_orphans()

        def start(self, target: bytes) -> None:
            if pid := os.fork():
                self._children.add(pid)
                return
            os.setpgid(0, 0)
            process_tree.end_with_parent()
            _live(target, self._channel)

        def ended(self) -> int | None:
            while (found := os.waitpid(-1, os.WNOHANG))[0]:
                pid, status = found
                if pid in self._children:
                    self._children.remove(pid)
                    process_tree.kill_group(pid)
                    return os.waitstatus_to_exitcode(status)
            return None

        def clear(self) -> None:
            for pid in self._children:
                process_tree.kill_group(pid)
            with suppress(ChildProcessError):
                while True:
                    process_tree.kill(process_tree.descendants())
                    os.wait()
                    while os.waitpid(-1, os.WNOHANG)[0]:
                        pass

else:
    Forked = Spawned

#: How children are started here.
Children = Forked if hasattr(os, "fork") else Spawned


def _begin(preload: str) -> None:
    channel = Channel.from_standard_streams()
    _prepare(preload)
    _live(bytes.fromhex(os.environ.pop(_TARGET)), channel)


def _prepare(preload: str) -> None:
    # As in the driver: a warning is for the user, and needs no line of our source.
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    for name in filter(None, preload.split(",")):
        with suppress(Exception):  # A job that needs the module will report what is wrong.
            importlib.import_module(name)
    gc.freeze()  # Collections then skip the imported objects, whose pages stay shared.


def _live(target: bytes, channel: Channel) -> NoReturn:
    try:
        gc.enable()
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, signal.SIG_DFL)
        pickle.loads(target)(channel)
        os._exit(0)
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)
