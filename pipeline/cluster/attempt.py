"""Call a job so that whatever goes wrong becomes a `Failure`, also across processes."""

import pickle
from collections.abc import Callable
from typing import Any

from pipeline.cluster.runner import Failure

MAX_REASON = 500


def attempt(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's result, or a `Failure` for anything it raises, `SystemExit` included."""
    try:
        return function(*arguments)
    except BaseException as error:
        return Failure("raised", describe(error))


def describe(error: BaseException) -> str:
    r"""One line for an exception.

    >>> describe(ValueError("no root\n  in [0, 1]")), describe(MemoryError())
    ('ValueError: no root in [0, 1]', 'MemoryError')
    """
    try:
        text = " ".join(str(error).split())
    except Exception:
        text = ""
    line = type(error).__name__ + (f": {text}" if text else "")
    return line if len(line) <= MAX_REASON else line[: MAX_REASON - 3] + "..."


def pack(value: Any) -> bytes:
    """A job or a result as bytes; what cannot be pickled travels as the `Failure` saying so."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except Exception as error:
        return pickle.dumps(Failure("raised", describe(error)))


def unpack(packed: bytes) -> Any:
    try:
        return pickle.loads(packed)
    except (Exception, SystemExit) as error:  # Unpickling imports the user's modules.
        return Failure("raised", describe(error))


def answer(job: Any) -> bytes:
    """The packed outcome of a job that came from `unpack`."""
    return pack(job if isinstance(job, Failure) else attempt(job))
