"""See which files Python code uses, through the interpreter's audit events (PEP 578)."""

import importlib.util
import math
import os
import re
import shutil
import sys
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pipeline.models.identity.mentions import quoted, words
from pipeline.models.identity.places import is_installed, is_systems, is_users, is_virtual, shown

#: Linux stamps files with this clock, which lags behind the fine one.
_COARSE_CLOCK = 5
_DEBUGGING = ("linecache", "tokenize", "pdb")
_LISTERS = ("glob", "os", "pathlib", "fnmatch")


@dataclass
class Accesses:
    """Absolute paths.

    Attributes
    ----------
    read
        Files that were opened or imported, or that were tried and are not there.
    written
        Those that the code wrote or removed.
    fresh
        Those that it read after something else had written them meanwhile, such as its solver.
    listed
        Folders whose names it went through.
    passed
        Files that it named to other programs, and those programs.
    doubts
        Not paths, but warnings about what a program printed.
    updated
        Those that it opened both to read and to write, such as databases.
    scratch
        Those that a run overwrote or read fresh, unless the name is its process's own.
    """

    read: set[str] = field(default_factory=set)
    written: set[str] = field(default_factory=set)
    fresh: set[str] = field(default_factory=set)
    listed: set[str] = field(default_factory=set)
    passed: set[str] = field(default_factory=set)
    doubts: set[str] = field(default_factory=set)
    updated: set[str] = field(default_factory=set)
    scratch: set[str] = field(default_factory=set)

    def update(self, other: "Accesses") -> None:
        for name, paths in vars(other).items():
            getattr(self, name).update(paths)


_active: list[tuple[Accesses, float]] = []
#: The latest files and folders that `tempfile` made for this process while loading, and in runs.
_temporary: dict[bool, deque[str]] = {False: deque(maxlen=64), True: deque(maxlen=64)}


@contextmanager
def watching(seen: Accesses, is_run: bool = True) -> Iterator[None]:
    """Add to `seen` what this process uses meanwhile. While a model loads, no file is fresh."""
    _install()
    if sys.platform == "linux":
        now = time.clock_gettime_ns(_COARSE_CLOCK)
    else:
        now = time.time_ns()
    _active.append((seen, now if is_run else math.inf))
    try:
        yield
    finally:
        _active.pop()


@cache
def _install() -> None:
    is_installed(__file__)  # Finding the libraries opens files, and must not do so in the hook.
    sys.addaudithook(_hook)


def _hook(event: str, arguments: tuple[Any, ...]) -> None:
    if _active and event in _EVENTS:
        with suppress(TypeError, ValueError):  # The call itself will refuse such arguments.
            _EVENTS[event](*arguments)


def _open(name: Any, mode: str | None = "r", flags: int = os.O_RDONLY) -> None:
    if (path := _absolute(name)) is None:
        return
    if flags & (os.O_WRONLY | os.O_APPEND | os.O_TRUNC | os.O_EXCL):
        _write(path, overwrites=not flags & os.O_APPEND)
    elif flags & os.O_RDWR:
        _update(path)
        _note_scratch(path)
    elif path.endswith(".pyc") and "__pycache__" in path:
        if is_users(importlib.util.source_from_cache(path)):
            # Python trusts bytecode if its source has the same size and second. Now it compiles.
            raise FileNotFoundError(path)
    elif not is_systems(path) and _caller() not in _DEBUGGING:
        seen, start = _active[-1]
        if path not in seen.read and not os.path.isdir(path):
            (seen.fresh if _is_newer(path, start) else seen.read).add(path)
        if path in seen.fresh or (path in seen.read and _is_newer(path, start)):
            _note_scratch(path)


def _write(name: Any, overwrites: bool = True) -> None:
    if path := _absolute(name):
        if overwrites:
            _note_scratch(path)
        if not is_systems(path):
            _active[-1][0].written.add(path)


def _update(name: Any) -> None:
    if (path := _absolute(name)) and not is_systems(path) and not os.path.isdir(path):
        _active[-1][0].updated.add(path)


def _note_scratch(path: str) -> None:
    seen, start = _active[-1]
    if start == math.inf or path in seen.scratch or "__pycache__" in path or os.path.isdir(path):
        return
    is_own = (path + os.sep).startswith((*_temporary[False], *_temporary[True]))
    if not is_own and str(os.getpid()) not in re.findall(r"\d+", shown(path, os.curdir)):
        seen.scratch.add(path)


def _note_temporary(name: Any) -> None:
    _temporary[_active[-1][1] < math.inf].append(os.path.abspath(os.fsdecode(name)) + os.sep)


def _is_newer(path: str, start: float) -> bool:
    return os.path.exists(path) and start <= _changed(path) <= time.time_ns()


def _list(name: Any) -> None:
    # Imports and libraries list folders too, such as every one on the path.
    if (path := _absolute(name or ".")) and not _caller(_LISTERS):
        _active[-1][0].listed.add(path)


def _start(program: Any, arguments: Any, folder: Any = None) -> None:
    given = [arguments] if isinstance(arguments, str | bytes | os.PathLike) else arguments
    texts = [os.fsdecode(each) for each in (program, *given) if each]
    names = {*texts, *(word for text in texts for word in words(text) | quoted(text))}
    paths = [os.path.join(os.fsdecode(folder or "."), name) for name in names]
    seen, start = _active[-1]
    for name in [*paths, *map(shutil.which, names)]:
        if name and os.path.isfile(name) and (path := _absolute(name)) and not is_systems(path):
            (seen.fresh if _changed(path) >= start else seen.passed).add(path)


def _changed(path: str) -> int:
    found = os.stat(path)  # On Windows, ctime is when the file was made.
    return found.st_mtime_ns if os.name == "nt" else found.st_ctime_ns


def _library(name: Any) -> None:
    if name and os.sep in os.fsdecode(name):
        _open(name)


def _absolute(name: Any) -> str | None:
    if name is None or isinstance(name, int):
        return None
    path = os.path.abspath(os.fsdecode(name))
    return None if is_virtual(path) or is_installed(path) else path


def _caller(skipped: tuple[str, ...] = ()) -> str:
    """The library from which the event came, or nothing if it was the user's code."""
    frame: Any = sys._getframe()
    while frame:
        scope = frame.f_globals
        name = str(scope.get("__name__")).partition(".")[0]
        if scope is not globals() and name not in skipped:
            file = scope.get("__file__")
            is_library = is_installed(file) if file else "importlib" in name
            return name if is_library else ""
        frame = frame.f_back
    return ""


_EVENTS: dict[str, Any] = {
    "open": _open,
    "import": lambda name, file, *_: _library(file),  # Only a compiled module gives its file.
    "ctypes.dlopen": _library,
    "sqlite3.connect": lambda name: _update(os.fsdecode(name).removeprefix("file:").split("?")[0]),
    "os.rename": lambda source, target, *_: _write(target),
    "os.remove": lambda name, *_: _write(name, overwrites=False),
    "tempfile.mkstemp": _note_temporary,
    "tempfile.mkdtemp": _note_temporary,
    "os.listdir": _list,
    "os.scandir": _list,
    "os.system": lambda line: _start(None, line),
    "os.exec": lambda program, arguments, _: _start(program, arguments),
    "os.posix_spawn": lambda program, arguments, _: _start(program, arguments),
    "subprocess.Popen": lambda program, arguments, folder, _: _start(program, arguments, folder),
}
