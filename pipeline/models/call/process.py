"""Run a command, and end every process that it started, on any operating system."""

import os
import subprocess
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import IO

import psutil

from pipeline.cluster.process_tree import OWN_GROUP, kill_group, kill_trees
from pipeline.models.call.batch_files import windows_command

#: Names a run in the environment. Its processes inherit that, and so are found without a parent.
MARK = "SAMPLING_PIPELINE_RUN"
_IS_WINDOWS = os.name == "nt"
#: How long a busy process with no environment is given to finish loading its program.
_LOADING = 0.25


def run(
    command: Sequence[str],
    folder: str,
    environment: Mapping[str, str],
    streams: Sequence[IO[bytes]],
    time_limit: float | None,
) -> int | None:
    """The exit status, or None if the time ran out. Raises `OSError` if it cannot start."""
    mark, older = os.path.basename(folder), set(psutil.pids())
    process = subprocess.Popen(
        windows_command(command) if _IS_WINDOWS else command,
        cwd=folder,
        env={**os.environ, **environment, MARK: mark},
        stdin=subprocess.DEVNULL,
        stdout=streams[0],
        stderr=streams[1],
        # Where the system can, Ctrl-C is kept from the program, lest its end count as a failed run.
        **OWN_GROUP,
    )
    try:
        return _wait(process, time_limit)
    finally:
        if process.poll() is None:
            kill_trees([process.pid])
        kill_group(process.pid)  # macOS hides the environment of many processes.
        end_marked(mark, older)
        process.wait()


def end_marked(prefix: str, spared: Collection[int] = ()) -> None:
    """Kill the processes of the runs whose names start so, and those that they start meanwhile."""
    killed = set(spared)
    while found := [pid for pid in set(psutil.pids()) - killed if _mark(pid).startswith(prefix)]:
        killed.update(found)
        kill_trees(found)


def _wait(process: "subprocess.Popen[bytes]", time_limit: float | None) -> int | None:
    deadline = time.monotonic() + (time_limit or float("inf"))
    while (left := deadline - time.monotonic()) > 0:
        with suppress(subprocess.TimeoutExpired):
            # Windows delivers no Ctrl-C during a wait.
            return process.wait(min(left, 0.2) if _IS_WINDOWS else time_limit and left)
    return None


def _mark(pid: int) -> str:
    """On Linux, the environment of a process reads as empty while it loads another program."""
    try:
        process, deadline = psutil.Process(pid), time.monotonic() + _LOADING
        environment, is_busy = process.environ(), psutil.LINUX
        while not environment and is_busy and time.monotonic() < deadline:
            time.sleep(0.001)
            is_busy = process.status() in (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
            environment = process.environ()
        return environment.get(MARK, "")
    except (psutil.Error, OSError):
        return ""
