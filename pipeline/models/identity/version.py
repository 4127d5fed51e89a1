"""One version of a model: all that decides its values, as the runs that it made remember it."""

import glob
import os
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from pipeline.models.identity.packages import files_in
from pipeline.models.identity.places import shown
from pipeline.store.digest import digest, file_digest

#: The state of a file that is not there, or is empty.
NOTHING = ""


@dataclass
class Identity:
    """
    Attributes
    ----------
    code
        A digest of what is held in memory and sent to the workers, and of how it is called.
    sources
        A digest of each part of that, by name, to say which has changed.
    files
        The state of each file that the model uses where it lies. More are found as it runs.
    written
        Files that it writes, and which are therefore no part of it.
    folders
        The model's own folder and the working one, from which files are found again after a move.
    surroundings
        Versions of packages, environment variables and empty files. They may or may not matter.
    """

    name: str
    inputs: list[str]
    code: str
    sources: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    written: list[str] = field(default_factory=list)
    folders: list[str] = field(default_factory=list)
    surroundings: dict[str, str] = field(default_factory=dict)

    def changes(self, present: "Identity", ignored: tuple[str, ...] = ()) -> list[str]:
        """Why this is not the `present` version. It is, if there is no reason."""
        if self.code != present.code:
            old, new = self.sources, present.sources
            edited = [name for name in new if old.get(name, new[name]) != new[name]]
            return (
                [f"{name} has changed" for name in edited]
                or [
                    *(f"it now uses {name}" for name in new if name not in old),
                    *(f"it no longer uses {name}" for name in old if name not in new),
                ]
                or ["its code has changed"]
            )
        found = []
        for path, before in self.files.items():
            if not is_ignored(path, ignored):
                # A file that a copy of the model has beside it counts, and so does the original.
                states = {place: state(place) for place in self.places(path, present)}
                there = {place: now for place, now in states.items() if now} or {path: NOTHING}
                found += [change(p, before, now) for p, now in there.items() if now != before]
        return found

    def drift(self, present: "Identity", ignored: tuple[str, ...] = ()) -> list[str]:
        """What differs in the surroundings."""
        old, new, found = self.surroundings, present.surroundings, []
        for key in sorted(old | new):
            kind, _, name = key.rpartition(": ")
            if old.get(key) == new.get(key) or is_ignored(name, ignored):
                continue
            if kind != "package":
                how = "is gone" if key not in new else "has changed" if key in old else "is new"
                found.append(f"the {kind} {name} {how}")
            elif key in old and key in new:
                found.append(f"the package {name} has gone from {old[key]} to {new[key]}")
        return found

    def places(self, path: str, present: "Identity") -> set[str]:
        """Where a file may be, now that the model or the working folder may have moved."""
        moves = zip(self.folders, present.folders, strict=False)
        moved = (
            os.path.join(new, os.path.relpath(path, old))
            for old, new in moves
            if old != new and Path(old).drive == Path(path).drive
        )
        return {path, *map(os.path.normpath, moved)}


def state(path: str) -> str:
    """A file's digest. For `folder/*.csv` or `folder/**`, it is that of the names that match."""
    folder, name = os.path.split(path)
    try:
        if name.startswith("*"):
            names = (
                [str(f.relative_to(folder)) for f in files_in(Path(folder))]
                if name == "**"
                else glob.glob(name, root_dir=folder)
            )
            return digest(sorted(names)) if names else NOTHING
        if not (os.path.isfile(path) and os.path.getsize(path)):
            return NOTHING
        # SQLite keeps the latest changes there while a connection is open.
        return file_digest(Path(path)) + state(f"{path}-wal")
    except OSError:
        return NOTHING


def change(path: str, before: str, now: str) -> str:
    if os.path.basename(path).startswith("*"):
        return f"the folder {shown(os.path.dirname(path))} holds other files"
    return f"{shown(path)} {'is new' if not before else 'has changed' if now else 'is gone'}"


def is_ignored(path: str, patterns: tuple[str, ...]) -> bool:
    """
    >>> [is_ignored("/a/logs/b.txt", (each,)) for each in ("*.txt", "/a/logs", "b.txt", "c.txt")]
    [True, True, True, False]
    """
    for pattern in patterns:
        whole = os.path.abspath(os.path.expanduser(pattern))
        if fnmatch(os.path.basename(path), pattern) or fnmatch(path, whole):
            return True
        if (path + os.sep).startswith(whole + os.sep):
            return True
    return False
