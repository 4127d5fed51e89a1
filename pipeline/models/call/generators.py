"""The random generators that a Python model draws from: the global ones, and those that it holds.

Each worker has a copy of them, so left alone they would give the same noise on every worker.
"""

import gc
import random
import sys
from collections.abc import Iterable
from types import FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from pipeline.models.identity.fingerprint import is_users_module
from pipeline.models.identity.places import is_installed

#: The search goes no further than this many objects from the function, the nearest first.
MAX_OBJECTS = 20_000
_KINDS = (random.Random, np.random.RandomState, np.random.BitGenerator)


class Generators:
    def __init__(self, function: Any) -> None:
        self._found: list[Any] = []
        # The modules' own functions are methods of their global generators.
        waiting = [random.random, np.random.random, function]
        seen = set(map(id, waiting))
        for each in waiting:
            if issubclass(type(each), _KINDS):
                self._found += [each] * (not isinstance(each, random.SystemRandom))
                continue
            for part in _parts(each) if len(waiting) < MAX_OBJECTS else ():
                if gc.is_tracked(part) and id(part) not in seen:
                    seen.add(id(part))
                    waiting.append(part)

    def seed(self, key: int) -> None:
        """Give each a stream of its own for the run with this key."""
        for k, each in enumerate(self._found):
            words = [key >> 32, key & 0xFFFF_FFFF, k]
            if isinstance(each, random.Random):
                each.seed(f"{words}")  # From numbers, it would give the stream of a RandomState.
            elif isinstance(each, np.random.RandomState):
                each.seed(words)
            else:
                each.state = type(each)(words).state

    def states(self) -> list[Any]:
        return [
            each.getstate()
            if isinstance(each, random.Random)
            else each.get_state(legacy=False)
            if isinstance(each, np.random.RandomState)
            else each.state
            for each in self._found
        ]

    def restore(self, states: list[Any]) -> None:
        for each, state in zip(self._found, states, strict=True):
            if isinstance(each, random.Random):
                each.setstate(state)
            elif isinstance(each, np.random.RandomState):
                each.set_state(state)
            else:
                each.state = state


def _parts(value: Any) -> Iterable[Any]:
    """What an object refers to, short of the insides of libraries."""
    kind = type(value)  # A proxy may run code when isinstance asks for its class.
    if issubclass(kind, ModuleType):
        return _names(vars(value)) if is_users_module(value) else ()
    if issubclass(kind, type):
        module = sys.modules.get(value.__module__)
        is_own = module is None or module.__name__ == "__main__" or is_users_module(module)
        return [*vars(value).values(), *value.__bases__] if is_own else ()
    if kind is FunctionType:
        own = [value.__closure__, value.__defaults__, value.__kwdefaults__, vars(value)]
        file = value.__code__.co_filename
        is_library = is_installed(file) or file.startswith("<frozen")
        return own if is_library else [*own, *_names(value.__globals__)]
    return () if kind is FrameType else gc.get_referents(value)


def _names(scope: dict[str, Any]) -> list[Any]:
    return [value for name, value in scope.items() if not name.startswith("__")]
