"""How many cores one run of a model has."""

import os
from contextlib import AbstractContextManager, nullcontext

from pipeline.cluster.environment import limited_to
from pipeline.progress import notice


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


def using(threads: int) -> AbstractContextManager[None]:
    """Raise a worker's one thread, for loaded libraries and for programs that are started."""
    return limited_to(threads) if threads > 1 else nullcontext()
