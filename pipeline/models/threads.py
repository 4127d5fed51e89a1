"""How many cores one run of a model has."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from pipeline.progress import notice

_LIBRARIES = ("OMP", "MKL", "OPENBLAS", "BLIS")


def threads_for(given: int | None) -> int:
    """`model.threads`, or else what the user's own OMP_NUM_THREADS asks for."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    if given or not asked.isdecimal() or int(asked) < 2:
        return given or 1
    notice(
        f"OMP_NUM_THREADS is {asked}, so each run gets {asked} cores and fewer run at once. "
        "model.threads sets another number."
    )
    return int(asked)


def thread_variables(threads: int) -> dict[str, str]:
    names = [*(f"{library}_NUM_THREADS" for library in _LIBRARIES), "VECLIB_MAXIMUM_THREADS"]
    return dict.fromkeys(names, str(threads))


@contextmanager
def using(threads: int) -> Iterator[None]:
    """Raise a worker's one thread, for loaded libraries and for programs that are started."""
    with ExitStack() as restore:
        if threads > 1:
            from threadpoolctl import threadpool_limits

            restore.enter_context(threadpool_limits(threads))
            for name, value in thread_variables(threads).items():
                if name in os.environ:
                    restore.callback(os.environ.update, {name: os.environ[name]})
                else:
                    restore.callback(os.environ.pop, name, None)
                os.environ[name] = value
        yield
