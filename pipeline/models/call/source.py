"""A user's function or class, loaded so that it reaches workers that lack its files."""

import importlib.util
import inspect
import pkgutil
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from pathlib import Path
from typing import Any

from pipeline.models.call import by_value
from pipeline.models.identity.bundle import Bundle, of_file, of_module
from pipeline.models.identity.fingerprint import Fingerprint
from pipeline.models.identity.places import is_users
from pipeline.store.digest import short_digest


class SourceError(ValueError):
    """A target that cannot be loaded. The message is meant for the user."""


@dataclass(frozen=True)
class Source:
    """A loaded target. Pickle this, not its `object`; calling it calls that object.

    `digest` changes with the target's code and with the user's code that it uses.
    """

    name: str
    digest: str
    _make: Callable[[], Any] = field(compare=False, repr=False)
    bundle: Bundle | None = field(default=None, compare=False, repr=False)

    @cached_property
    def object(self) -> Any:
        # Made on first use, so that a worker's failure to load it is the failure of a task.
        return self._make()

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.object(*arguments, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return Source, (self.name, self.digest, self._make)


def load(target: Any) -> Source:
    """Load `file.py:name`, `module:name` or `module.name`, or take an object as it is.

    A file travels as text, with the user's modules that it imports. An object travels by value.
    Installed packages must be installed on the workers too.

    >>> load("math:hypot")(3, 4)
    5.0
    """
    if isinstance(target, Source):
        return target
    if not isinstance(target, str):
        named = target if hasattr(target, "__qualname__") else type(target)
        name = f"{named.__module__}:{named.__qualname__}"
        return Source(name, Fingerprint(target, wrappers=False).digest, _ByValue(target))
    place, _, name = target.strip().rpartition(":" if ":" in target else ".")
    if not place or not all(map(str.isidentifier, name.split("."))) or target.endswith(".py"):
        raise SourceError(f"got {target!r}, but it must read file.py:name or module:name.")
    try:
        source = _named(target, place, name)
        source.object  # noqa: B018  # A faulty file is reported before any work.
    except SourceError:
        raise
    except (Exception, SystemExit) as error:
        raise SourceError(f"{place} failed to load: {explain(error)}") from None
    return source


def explain(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it passed."""
    places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    text = " ".join(str(error).split())
    if isinstance(error, SyntaxError):
        text = error.msg
        places.append((error.filename or "", error.lineno))
    own = [f" ({Path(p).name}, line {line})" for p, line in places if is_users(p)]
    return f"{type(error).__name__}: {text}".removesuffix(": ") + "".join(own[-1:])


def _named(target: str, place: str, name: str) -> Source:
    if place.endswith(".py") or "/" in place or "\\" in place:
        path = Path(place).expanduser()
        if not path.is_file():
            raise SourceError(f"there is no file {place} (looked in {path.absolute().parent}).")
        bundle = of_file(path)
    elif (found := of_module(place)) is not None:
        bundle = found
    else:
        return _installed(target, place, name)
    make = partial(_from_bundle, bundle, place, name)
    return Source(target, _hash(name, bundle.digest), make, bundle)


def _installed(target: str, place: str, name: str) -> Source:
    top = place.partition(".")[0]
    if top not in sys.modules and importlib.util.find_spec(top) is None:
        raise SourceError(f"there is no module {top!r}, installed or in {Path.cwd()}.")
    make = partial(_from_module, place, name)
    file = getattr(inspect.getmodule(make()), "__file__", None) or ""
    text = Path(file).read_bytes() if file.endswith(".py") else b""
    return Source(target, _hash(place, name, text), make)


def _from_bundle(bundle: Bundle, place: str, name: str) -> Any:
    return _attribute(bundle.run(), place, name)


def _from_module(place: str, name: str) -> Any:
    return _attribute(pkgutil.resolve_name(place), place, name)


def _attribute(module: Any, place: str, name: str) -> Any:
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        offered = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
        listed = ", ".join(offered[:20]) or "nothing to call"
        raise SourceError(f"{place} has no {name!r}. It has: {listed}.") from None


def _hash(*parts: str | bytes) -> str:
    return short_digest(repr(parts).encode())


class _ByValue:
    """An object that is pickled together with the user's modules that it refers to."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __call__(self) -> Any:
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (by_value.unpack, self._pickled)

    @cached_property
    def _pickled(self) -> bytes:
        try:
            return by_value.pack(self._value)
        except Exception as error:
            raise SourceError(
                f"{self._value!r} cannot be sent to workers ({explain(error)}). "
                "Put it in a file, and name it as file.py:name."
            ) from None
