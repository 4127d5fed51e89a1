"""A digest of a live object: its code, and the closures, globals and attributes that it uses.

A pickle will not do: it holds line numbers, a notebook's temporary file names and random ids.
"""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pipeline.models.identity.places import is_users

_IMPORTS = ("IMPORT_NAME",)
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
    *("__annotate__", "__annotate_func__", "__annotations_cache__"),
}


def is_users_module(module: Any) -> bool:
    return isinstance(module, ModuleType) and is_users(str(vars(module).get("__file__")))


class Fingerprint:
    """Without `wrappers`, it looks through them to the function inside, as format 1 did.

    Without `prose`, docstrings and layout do not count.

    Attributes
    ----------
    digest
        The same in every process for the same definitions.
    texts, libraries, folders
        The strings and the libraries that the object uses, and where its code lies.
    """

    def __init__(self, value: Any, wrappers: bool = True, prose: bool = True) -> None:
        self._prose = prose
        self.texts: set[str] = set()
        self.libraries: set[str] = set()
        self.folders: set[Path] = set()
        self.has_wrappers, self._wrappers = False, wrappers
        self._seen: dict[int, tuple[Any, bytes]] = {}
        self.digest = self._digest(value).hex()

    def _digest(self, value: Any) -> bytes:
        if isinstance(value, str | PurePath):
            self.texts.add(str(value))
        if type(value) in (type(None), bool, int, float, complex, str):
            return hashlib.blake2b(repr(value).encode(), digest_size=16).digest()
        if id(value) not in self._seen:
            # Holding the value keeps its id from being used again.
            self._seen[id(value)] = value, b"cycle"
            state = hashlib.blake2b(type(value).__qualname__.encode(), digest_size=16)
            if isinstance(value, bytes | bytearray):
                state.update(value)
            elif isinstance(value, set | frozenset):
                state.update(b"".join(sorted(map(self._digest, value))))
            else:
                for part in self._parts(value):
                    state.update(self._digest(part))
            self._seen[id(value)] = value, state.digest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        """What decides how `value` behaves."""
        if type(value) in (list, tuple):
            return list(value)
        if type(value) is dict:
            return list(value.items())
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, value.tobytes()]
        if isinstance(value, CodeType):
            self.libraries.update(name.partition(".")[0] for name in _globals(value, _IMPORTS))
            names = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            if not self._prose:
                return [_steps(value), value.co_exceptiontable, names]
            return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, names]
        if isinstance(value, ModuleType):
            self._is_library(value.__name__)
            own = vars(value) if is_users_module(value) else {}
            return [value.__name__, *(item for item in own.items() if item[0][:2] != "__")]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            if self._is_library(value.__module__):
                return [value.__module__, value.__qualname__]
            return [value.__bases__, *(i for i in vars(value).items() if i[0] not in _BOOKKEEPING)]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        inner = getattr(value, "__wrapped__", None)
        if callable(inner) and not hasattr(value, "__self__"):
            return [inner, *self._wrapper(value)]
        return _state(value)

    def _wrapper(self, value: Any) -> list[Any]:
        if not self._wrappers:
            return []
        state = {k: v for k, v in getattr(value, "__dict__", {}).items() if k[:2] != "__"}
        is_library = self._is_library(type(value).__module__)
        if isinstance(value, partial):
            parts = [type(value), value.func, value.args, value.keywords, state]
        elif is_library:
            # Its settings. numba's dispatchers also hold random ids and what they have compiled.
            plain = bool, int, float, str, list
            parts = [i for i in state.items() if i[0][0] != "_" and isinstance(i[1], plain)]
        else:
            slots = getattr(type(value), "__slots__", ())
            parts = [type(value), state, [getattr(value, name, None) for name in slots]]
        self.has_wrappers |= bool(parts)
        return parts

    def _function(self, function: FunctionType) -> list[Any]:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # Not yet assigned.
                cells.append(cell.cell_contents)
        scope, code = function.__globals__, function.__code__
        if self._is_library(scope.get("__name__")):
            # A library's decorator holds the user's function and settings in its closure.
            return [function.__module__, function.__qualname__, *cells]
        if file := scope.get("__file__"):
            self.folders.add(Path(file).absolute().parent)
        used = {name: scope[name] for name in _globals(code) if name in scope}
        imported = [sys.modules.get(name) for name in _globals(code, _IMPORTS)]
        settings = function.__defaults__, function.__kwdefaults__, vars(function)
        return [code, settings, cells, used, list(filter(is_users_module, imported))]

    def _is_library(self, name: Any) -> bool:
        module = sys.modules.get(name)
        if is_library := name != "__main__" and module is not None and not is_users_module(module):
            self.libraries.add(name.partition(".")[0])
        return is_library


def _steps(code: CodeType) -> list[tuple[str, Any]]:
    """Each with its constant, since a docstring shifts the places of those."""
    return [
        (step.opname, code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval)
        for step in dis.get_instructions(code)
        if step.opname != "NOP"
    ]


def _globals(
    code: CodeType, kinds: tuple[str, ...] = ("LOAD_GLOBAL", "LOAD_NAME")
) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in kinds)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals(inner, kinds)


def _state(value: Any) -> list[Any]:
    # Frozen SciPy distributions all hold NumPy's global generator, which starts anew each time.
    if value is vars(np.random.mtrand)["_rand"]:
        return []
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    except Exception:  # Such as a lock or an open file.
        return (
            list(value.items()) if isinstance(value, Mapping) else [getattr(value, "__dict__", 0)]
        )
    if isinstance(recipe, str):
        return [recipe]
    return [list(part) if isinstance(part, Iterator) else part for part in recipe]
