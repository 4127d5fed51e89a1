"""Notice runs that pass data through the same file, and so cannot be made side by side."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.models.identity.places import shown
from pipeline.models.identity.version import is_ignored
from pipeline.models.identity.watch import Accesses
from pipeline.runs.run_set import Keys, RunSet

#: A model may use a new name in every run, so only this many are remembered.
MAX_FILES = 10_000
#: A file has only grown if this many bytes before its former end are as they were.
_TAIL = 4096


@dataclass(frozen=True, eq=False)
class _Use:
    """The runs of a job, and the number of jobs that had come back with it."""

    runs: Sequence[RunSet]
    arrival: int

    @property
    def keys(self) -> Keys:
        return np.concatenate([np.empty(0, np.uint64), *(each.keys for each in self.runs)])


class ScratchFiles:
    """Once a run has overwritten a file, jobs go singly until another shows if the name is fixed.

    Attributes
    ----------
    outputs
        Files that the model is known to change where Python does not see it. The list may grow.
    shared
        A file that runs at different points have overwritten; empty while there is none.
    arrivals
        The jobs that have come back.
    """

    def __init__(self, outputs: Sequence[str] = (), ignored: tuple[str, ...] = ()) -> None:
        self.outputs, self._ignored = outputs, ignored
        self.shared, self.arrivals = "", 0
        self._uses: dict[str, _Use] = {}
        self._is_pending = self._names_differ = False
        self._visible: set[str] = set()
        self._ends = {path: _End.of(path) for path in outputs}

    @property
    def needs_solitude(self) -> bool:
        return bool(self.shared) or self._is_pending

    @property
    def names(self) -> list[str]:
        return [shown(path) for path in self._uses]

    def spoilt(
        self, seen: Accesses, runs: Sequence[RunSet], company_since: int | None = None
    ) -> list[RunSet]:
        """Take in a job. Gives the runs to make again: its own, after any that it may have hit.

        `company_since` is the value of `arrivals` when it was sent, if other jobs ran beside it.
        """
        self.arrivals += 1
        files, use = self._overwritten(seen), _Use(runs, self.arrivals)
        earlier = {path: self._uses[path] for path in sorted(files & self._uses.keys())}
        # A file that is named after the point recurs when the point does.
        others = {p: each for p, each in earlier.items() if not np.isin(use.keys, each.keys).all()}
        self.shared = self.shared or next(iter(others), "")
        if company_since is None:
            self._names_differ |= bool(files and self._uses and not earlier)
            self._is_pending = bool(files) and not self._names_differ
        elif files and (self.shared or not self._names_differ):
            self._is_pending = True
            hit = {each for each in others.values() if each.arrival > company_since}
            self._uses = {path: each for path, each in self._uses.items() if each not in hit}
            return [piece for each in (*hit, use) for piece in each.runs]
        self._uses |= dict.fromkeys(files, use)
        while len(self._uses) > MAX_FILES:
            del self._uses[next(iter(self._uses))]
        return []

    def warning(self) -> str:
        path = shown(self.shared)
        return (
            f"Warning: the model's runs overwrite the same file, {path}, so they are made one at a "
            "time. To use all workers, give each run a folder of its own, as "
            "tempfile.TemporaryDirectory() does. If nothing reads that file back, add "
            f"model.ignore=[{path}]."
        )

    def _overwritten(self, seen: Accesses) -> set[str]:
        files = set(seen.scratch)
        if self.arrivals <= 2 or self._is_pending:
            self._visible |= seen.written
            for path in set(self.outputs) - self._visible:
                before, self._ends[path] = self._ends.get(path), _End.of(path)
                if self._ends[path] != before and not (before and before.is_in(path)):
                    files.add(path)
        return {path for path in files if path in seen.fresh or not is_ignored(path, self._ignored)}


@dataclass(frozen=True)
class _End:
    """Enough of a file to tell later whether it has been appended to, as a log is."""

    size: int
    time: int
    tail: bytes

    @classmethod
    def of(cls, path: str) -> "_End | None":
        """None for a database, which keeps its writers apart by itself."""
        with suppress(OSError), Path(path).open("rb") as file:
            if file.read(16) != b"SQLite format 3\0":
                status = os.fstat(file.fileno())
                file.seek(max(0, status.st_size - _TAIL))
                return cls(
                    status.st_size, status.st_mtime_ns, file.read(min(_TAIL, status.st_size))
                )
        return None

    def is_in(self, path: str) -> bool:
        with suppress(OSError), Path(path).open("rb") as file:
            file.seek(self.size - len(self.tail))
            return file.read(len(self.tail)) == self.tail and bool(file.read(1))
        return False
