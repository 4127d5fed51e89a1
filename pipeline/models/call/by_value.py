"""Pickle an object with the user's code, so that `multiprocessing` can pass that code on.

`multiprocessing` sends functions and classes by name, and a worker has no module to look them up
in. So there it is taught to send the whole parcel, with a place in it. Each process opens a parcel
once, and its functions share their globals as they did in the user's module.
"""

import io
import pickle
import sys
from multiprocessing.reduction import ForkingPickler
from types import FunctionType
from typing import Any

from pipeline.models.identity.fingerprint import is_users_module

#: Models and samplers whose code is remembered. A worker on a shared cluster sees many.
_MOST_PARCELS = 16

_opened: dict[bytes, list[Any]] = {}


def pack(value: Any) -> bytes:
    import cloudpickle

    code: list[Any] = []

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, part: Any) -> Any:
            how = super().reducer_override(part)
            if how is not NotImplemented and isinstance(part, FunctionType | type):
                code.append(part)
            return how

    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if is_users_module(module) and name == module.__name__ and name not in already
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickler = Pickler(parcel := io.BytesIO())
        pickler.dump(value)
        pickler.dump(code.copy())  # The pickler remembers them, so these are references.
        return parcel.getvalue()
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def unpack(parcel: bytes) -> Any:
    unpickler = pickle.Unpickler(io.BytesIO(parcel))
    value = unpickler.load()
    _opened.pop(parcel, None)
    _opened[parcel] = unpickler.load()
    if len(_opened) > _MOST_PARCELS:
        del _opened[next(iter(_opened))]
    ForkingPickler.reducer_override = _by_place  # type: ignore[method-assign]
    return value


def _by_place(pickler: pickle.Pickler, part: Any) -> Any:
    if isinstance(part, FunctionType | type):
        for parcel, code in _opened.items():
            for place, each in enumerate(code):
                if each is part:
                    return _at, (parcel, place)
    return NotImplemented


def _at(parcel: bytes, place: int) -> Any:
    if parcel not in _opened:
        unpack(parcel)
    return _opened[parcel][place]
