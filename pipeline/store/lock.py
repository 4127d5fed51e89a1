"""One writer at a time for a store, by whatever path it is reached."""

import errno
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from filelock import BaseFileLock, SoftFileLock, Timeout, UnixFileLock, WindowsFileLock

from samplers.errors import BadInput

LOCK = ".lock"

_SystemLock = WindowsFileLock if sys.platform == "win32" else UnixFileLock
_NO_LOCKS_HERE = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


class Locks(ExitStack):
    """The lock that counts lies inside the store, since a volume may be mounted at two paths.

    Another lies beside it. That guards a store until it exists, and is the one that earlier
    versions take.
    """

    def __init__(self, store: Path) -> None:
        super().__init__()
        self._store, self._real = store, store.resolve()
        self._has_turn = False

    def take(self) -> None:
        is_new = not self._real.exists()
        try:
            self._real.parent.mkdir(parents=True, exist_ok=True)
            self._take(self._real.with_name(f".{self._real.name}{LOCK}"))
        except OSError:
            if is_new:  # Else the folder above may be read-only.
                raise
        self.take_inner()

    def take_inner(self) -> None:
        """Does nothing while the store does not exist, or if this user can only read it."""
        if os.access(self._real, os.W_OK):
            self._take(self._real / LOCK)
            self.callback(_remove, self._real / LOCK)

    def take_turn(self, name: str, wait: Callable[[], None]) -> None:
        """`wait` is called while another has it. Only one is taken, lest two wait for ever."""
        if self._has_turn:
            return
        self._has_turn, file = True, self._real.with_name(f".turn-{name}{LOCK}")
        with suppress(OSError):  # Without it, nothing is lost but runs.
            while True:
                with suppress(Timeout):
                    self.enter_context(_SystemLock(file, blocking=False, fallback_to_soft=False))
                    self.callback(_remove, file)
                    return
                wait()

    def _take(self, file: Path) -> None:
        advice = "Wait for it, watch it with command=status, or give another store."
        try:
            self._hold(_SystemLock(file, blocking=False, fallback_to_soft=False), advice)
        except OSError as error:
            if error.errno not in _NO_LOCKS_HERE:
                raise
            # The marker names its owner, whose death can be seen only from the same machine.
            marker = file.with_name(f"{file.name}.owner")
            markers = dict.fromkeys(map(str, [marker, *self._real.glob(f"{LOCK}.owner")]))
            cure = f"If that run has ended, delete {' and '.join(markers)}."
            self._hold(SoftFileLock(marker, blocking=False), f"{advice} {cure}")

    def _hold(self, lock: BaseFileLock, advice: str) -> None:
        try:
            self.enter_context(lock)
        except Timeout:
            raise BadInput(f"store: another run is writing to {self._store}. {advice}") from None


def _remove(file: Path) -> None:
    # zarr warns of strange files. filelock notices if the file that it has locked is gone.
    with suppress(OSError):
        file.unlink()
