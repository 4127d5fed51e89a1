"""Find and end what a process has started, with whatever help the system gives."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import psutil

#: Options with which `Popen` starts a process that Ctrl-C at the terminal does not reach.
OWN_GROUP: dict[str, Any] = (
    {"start_new_session": True}
    if hasattr(os, "setsid")
    else {"creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}
)
#: A process that waits for a lost network disk cannot be killed, and must not hold us up.
_PATIENCE = 3.0
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def descendants(pid: int | None = None) -> set[psutil.Process]:
    try:
        return set(psutil.Process(pid).children(recursive=True))
    except psutil.Error:
        return set()


def frozen(pid: int) -> set[psutil.Process]:
    """Suspend a process and its descendants, so that none can start another before it is killed."""
    family: set[psutil.Process] = set()
    with suppress(psutil.Error):
        psutil.Process(pid).suspend()
    while new := descendants(pid) - family:
        family |= new
        for process in new:
            with suppress(psutil.Error):
                process.suspend()
    return family


def is_alive(process: psutil.Process) -> bool:
    try:
        # Windows has no zombies, and lists all processes to find one's status.
        return process.is_running() and (psutil.WINDOWS or process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def kill(processes: Collection[psutil.Process]) -> None:
    """Returns when they have ended, and so hold no files any more."""
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    deadline = time.monotonic() + _PATIENCE
    while any(map(is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.002)


def kill_trees(pids: Collection[int]) -> None:
    """Kill these processes, and then their descendants."""
    family: list[psutil.Process] = []
    for pid in pids:
        with suppress(psutil.Error):
            family += [psutil.Process(pid), *descendants(pid)]
    kill(family)


def kill_group(leader: int) -> None:
    """Reaches the orphans of a process that was started with `OWN_GROUP`, where groups exist."""
    if sys.platform != "win32" and hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def adopt_orphans() -> None:
    """On Linux, descendants that lose their parent become this process's children."""
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)


def end_with_parent() -> None:
    """On Linux, this process is killed when its parent dies."""
    _prctl(_PR_SET_PDEATHSIG, 9)


def take_descendants_along() -> None:
    """On Windows, a job object kills all that this process starts when it ends, however it ends."""
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION has 144 bytes, with its flags at byte 16.
        limits, extended_limits, kill_on_close = (ctypes.c_uint32 * 36)(), 9, 0x2000
        limits[4] = kill_on_close
        if kernel.SetInformationJobObject(job, extended_limits, limits, ctypes.sizeof(limits)):
            kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))
