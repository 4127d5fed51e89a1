"""The one thing that the rest of the pipeline asks of a cluster: run these jobs."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeVar

#: A pure, picklable callable without arguments. It may run more than once.
Job = TypeVar("Job", bound=Callable[[], Any])


@dataclass(frozen=True)
class Failure:
    """Why a job gave no result, in one line for the user."""

    kind: Literal["raised", "timed out", "crashed"]
    reason: str


class Runner(Protocol):
    @property
    def slots(self) -> int:
        """How many jobs can run at once just now; at least one."""

    def run(
        self, jobs: Iterable[Job], time_limit: float | None = None, isolate: bool = False
    ) -> Generator[tuple[Job, Any], None, None]:
        """Yield each job with its result, or with a `Failure`, as it finishes.

        `jobs` is read lazily, a bounded number ahead, so a generator can react to results that
        came before. `time_limit` is in seconds per job. With it, or with `isolate`, jobs run in a
        child of the worker, so that a crash or hang costs that job alone, and only once. The inline
        runner leaves its process only for a time limit.

        Raises `KeyboardInterrupt` once a stop is requested, after yielding what has finished.
        """
