"""One version of a model: all that decides its values, as the runs that it made remember it."""

import glob
import operator
import os
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

from pipeline.models.identity.meaning import meaning
from pipeline.models.identity.packages import files_in
from pipeline.models.identity.places import is_litter, shown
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
        Versions of packages, and environment variables. They may or may not matter.
    meaning, meanings
        As `code`, and as the state of each Python file by that state, but without comments,
        docstrings and layout. Format 2 did not record them.
    """

    name: str
    inputs: list[str]
    code: str
    sources: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    written: list[str] = field(default_factory=list)
    folders: list[str] = field(default_factory=list)
    surroundings: dict[str, str] = field(default_factory=dict)
    meaning: str = ""
    meanings: dict[str, str] = field(default_factory=dict)

    def track(self, path: str) -> None:
        """Take in a file as it is now."""
        self.files[path] = now = state(path)
        if now and path.endswith(".py"):
            self.meanings[now] = meaning_of(path)

    def is_same(self, path: str, before: str) -> bool:
        """Whether the file at `path` says what one of its files did in the state `before`."""
        return (
            state(path) == before
            or (before in self.meanings and self.meanings[before] == meaning_of(path))
            or (path.endswith("**") and state(path, with_litter=True) == before)  # As in format 2.
        )

    def has_code_of(self, other: "Identity") -> bool:
        return self.code == other.code or bool(self.meaning and self.meaning == other.meaning)

    def is_version_of(self, other: "Identity") -> bool:
        """Whether two recorded identities agree in all that both have recorded."""
        parts = (self.files, other.files), (self.surroundings, other.surroundings)
        is_alike = all(one[key] == two[key] for one, two in parts for key in one.keys() & two)
        return is_alike and self.has_code_of(other)

    def changes(self, present: "Identity", ignored: tuple[str, ...] = ()) -> list[str]:
        """Why this is not the `present` version. It is, if there is no reason."""
        if not self.has_code_of(present):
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
                places = sorted(self.places(path, present))
                for place in list(filter(state, places)) or places[:1]:
                    if not self.is_same(place, before):
                        found.append(change(place, before, state(place)))
        return found

    def drift(self, present: "Identity", ignored: tuple[str, ...] = ()) -> list[str]:
        """What differs in the surroundings."""
        old, new, found = self.surroundings, present.surroundings, []
        for key in sorted(old | new):
            kind, _, name = key.rpartition(": ")
            if old.get(key) == new.get(key) or is_ignored(name, ignored) or kind == "empty file":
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
        places = set(map(os.path.normpath, moved))
        # A copy of the whole project has its own files, unless it names or needs the original's.
        is_copy = not any(map(operator.eq, self.folders, present.folders))
        is_replaced = not self.files.get(path) or any(map(state, places))
        if places and is_copy and is_replaced and path not in present.files:
            return places
        return {path, *places}


def meaning_of(path: str) -> str:
    try:
        return meaning(Path(path).read_bytes())
    except OSError:
        return NOTHING


def state(path: str, with_litter: bool = False) -> str:
    """A file's digest. For `folder/*.csv` or `folder/**`, it is that of the names that match."""
    folder, name = os.path.split(path)
    try:
        if name.startswith("*"):
            names = (
                [str(f.relative_to(folder)) for f in files_in(Path(folder))]
                if name == "**"
                else glob.glob(name, root_dir=folder)
            )
            names = [each for each in names if with_litter or not is_litter(each)]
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
    if is_litter(path):
        return True
    for pattern in patterns:
        whole = os.path.abspath(os.path.expanduser(pattern))
        if fnmatch(os.path.basename(path), pattern) or fnmatch(path, whole):
            return True
        if (path + os.sep).startswith(whole + os.sep):
            return True
    return False
