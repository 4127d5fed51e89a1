"""A digest of a live object: its code, and the closures, globals and attributes that it uses.

A pickle will not do: it holds line numbers, a notebook's temporary file names and random ids.
"""

import copyreg
import dis
import hashlib
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pipeline.models.bundle import is_users

_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
}


def digest(value: Any) -> str:
    """The same in every process for the same definitions."""
    return _digest(value, {}).hex()


def is_users_module(module: Any) -> bool:
    return isinstance(module, ModuleType) and is_users(str(vars(module).get("__file__")))


def _digest(value: Any, seen: dict[int, tuple[Any, bytes]]) -> bytes:
    if type(value) in (type(None), bool, int, float, complex, str):
        return hashlib.blake2b(repr(value).encode(), digest_size=16).digest()
    if id(value) not in seen:
        # Holding the value keeps its id from being used again.
        seen[id(value)] = value, b"cycle"
        state = hashlib.blake2b(type(value).__qualname__.encode(), digest_size=16)
        if isinstance(value, bytes | bytearray):
            state.update(value)
        elif isinstance(value, set | frozenset):
            state.update(b"".join(sorted(_digest(item, seen) for item in value)))
        else:
            for part in _parts(value):
                state.update(_digest(part, seen))
        seen[id(value)] = value, state.digest()
    return seen[id(value)][1]


def _parts(value: Any) -> list[Any]:
    """What decides how `value` behaves."""
    if type(value) in (list, tuple):
        return list(value)
    if type(value) is dict:
        return list(value.items())
    if type(value) is np.ndarray and not value.dtype.hasobject:
        return [str(value.dtype), value.shape, value.tobytes()]
    if isinstance(value, CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
        return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, arguments]
    if isinstance(value, ModuleType):
        own = vars(value) if is_users_module(value) else {}
        return [value.__name__, *(item for item in own.items() if not item[0].startswith("__"))]
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, type):
        if _is_library(value.__module__):
            return [value.__module__, value.__qualname__]
        return [value.__bases__, *(i for i in vars(value).items() if i[0] not in _BOOKKEEPING)]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    # numba's dispatchers, caches and static methods.
    if callable(inner := getattr(value, "__wrapped__", None)) and not hasattr(value, "__self__"):
        return [inner]
    return _state(value)


def _function(function: FunctionType) -> list[Any]:
    cells = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # Not yet assigned.
            cells.append(cell.cell_contents)
    if _is_library(function.__globals__.get("__name__")):
        # A library's decorator holds the user's function and settings in its closure.
        return [function.__module__, function.__qualname__, *cells]
    scope = function.__globals__
    used = {name: scope[name] for name in _globals(function.__code__) if name in scope}
    imported = [sys.modules.get(name) for name in _globals(function.__code__, ("IMPORT_NAME",))]
    settings = function.__defaults__, function.__kwdefaults__, vars(function)
    return [function.__code__, settings, cells, used, list(filter(is_users_module, imported))]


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


def _is_library(name: Any) -> bool:
    module = sys.modules.get(name)
    return name != "__main__" and module is not None and not is_users_module(module)
