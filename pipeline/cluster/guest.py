"""Let a user's code run in the driver's process without moving its store or its output."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout, suppress

from pipeline.cluster import interrupts

_C_LIBRARY = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


@contextmanager
def as_guest() -> Iterator[None]:
    """Afterwards, the working folder, the streams and the signal handlers are as they were.

    What Python, compiled code and child processes print meanwhile goes to standard error.
    """
    _flush()
    with ExitStack() as restore, chdir("."), interrupts.handlers_kept():
        with suppress(OSError):  # A program without a console has no such streams.
            restore.callback(os.close, saved := os.dup(1))
            restore.callback(os.dup2, saved, 1)
            os.dup2(2, 1)
        restore.callback(_flush)
        with redirect_stdout(sys.stderr), redirect_stderr(sys.stderr):
            yield


def _flush() -> None:
    if sys.__stdout__:
        with suppress(ValueError):  # It is closed.
            sys.__stdout__.flush()
    _C_LIBRARY.fflush(None)
