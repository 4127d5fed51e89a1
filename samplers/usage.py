"""Which samplers, rules and functions a computation uses, so that saved work can depend on them.

The tables of names report every look-up here, and so no computation has to list what it needs.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

#: Revisions by kind and name, such as {"sampler lhs": 1}.
Revisions: TypeAlias = dict[str, int | str]

_used: ContextVar[Revisions | None] = ContextVar("used", default=None)


def note(kind: str, name: str, revision: int | str) -> None:
    if (used := _used.get()) is not None:
        used[f"{kind} {name}"] = revision


@contextmanager
def recording() -> Iterator[Revisions]:
    """Collect this thread's look-ups. Those within an inner recording go to that one alone.

    >>> from samplers import sample
    >>> with recording() as used:
    ...     points = sample("lhs", 4, 2)
    >>> list(used)
    ['sampler lhs']
    """
    used: Revisions = {}
    token = _used.set(used)
    try:
        yield used
    finally:
        _used.reset(token)
