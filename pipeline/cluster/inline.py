"""Run jobs one after another in this process, where a debugger or a profiler can see them."""

import contextvars
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from pipeline.cluster import interrupts
from pipeline.cluster.attempt import attempt, pack, unpack
from pipeline.cluster.environment import limited_to
from pipeline.cluster.guest import as_guest
from pipeline.cluster.process_tree import descendants, kill
from pipeline.cluster.runner import Job
from pipeline.cluster.sandbox import Sandbox


@contextmanager
def open_inline(isolates: bool = False) -> Iterator["InlineRunner"]:
    with limited_to(1), closing(Sandbox(interrupts.check)) as sandbox:
        yield InlineRunner(sandbox, isolates)


class InlineRunner:
    """Only another process can be stopped, so jobs with a time limit go to the sandbox.

    Those that ask for isolation go there only if the runner `isolates`.
    """

    slots = 1

    def __init__(self, sandbox: Sandbox, isolates: bool = False) -> None:
        self._sandbox, self._isolates = sandbox, isolates
        # NumPy keeps its handling of errors there, which a model may change for itself.
        self._context = contextvars.copy_context()

    def run(
        self, jobs: Iterable[Job], time_limit: float | None = None, isolate: bool = False
    ) -> Generator[tuple[Job, Any], None, None]:
        bystanders = descendants()
        for job in jobs:
            interrupts.check()
            if time_limit is not None or (isolate and self._isolates):
                yield job, unpack(self._sandbox.run(pack(job), time_limit))
            else:
                yield job, self._call(job, on_stop=lambda: kill(descendants() - bystanders))

    def _call(self, job: Callable[[], Any], on_stop: Callable[[], None]) -> Any:
        # Our own handler tells Ctrl-C from a job that raises KeyboardInterrupt, or swallows it.
        with interrupts.deferred(), as_guest():
            with interrupts.immediate(on_stop):
                outcome = self._context.run(attempt, job)
            interrupts.check()
        return outcome
