"""Keep the wanted number of batch jobs queued or running."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from distributed.diagnostics.plugin import SchedulerPlugin

from pipeline.cluster import interrupts
from pipeline.cluster.batch_systems import BatchJob, BatchSystem
from pipeline.progress import notice
from samplers.errors import BadInput

#: Batch jobs, beyond one full set, that may end before any worker has joined.
FALSE_STARTS = 2
#: The longest pause between looks at the queue, in seconds.
LONGEST_PAUSE = 60.0


class WorkerRegistry(SchedulerPlugin):
    """The names of the workers that have ever joined, and of those that have left.

    Results are fetched over a connection to the worker. One that calls us but cannot be called
    would compute in vain for ever, so it counts as having left without joining.
    """

    def __init__(self) -> None:
        self.joined: set[str] = set()
        self.left: set[str] = set()
        self.unreachable: dict[str, str] = {}
        self._names: dict[str, str] = {}
        self._calls: dict[str, asyncio.Task[None]] = {}

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self._names[worker] = scheduler.workers[worker].name
        self._calls[worker] = asyncio.create_task(self._call_back(scheduler, worker))

    def remove_worker(self, scheduler: Any, worker: str, **details: Any) -> None:
        self._calls.pop(worker).cancel()
        self.left.add(self._names.pop(worker))

    async def _call_back(self, scheduler: Any, worker: str) -> None:
        name = self._names[worker]
        try:
            await scheduler.rpc(worker).ping()
        except OSError:
            if worker in scheduler.workers:
                self.unreachable[name] = worker
                self.left.add(name)
        else:
            self.joined.add(name)


class Fleet:
    """dask-jobqueue's own cluster is slow to replace a job that ends, never notices one that ends
    before its worker joins, and passes credentials through a shared folder.
    """

    def __init__(
        self, system: BatchSystem, size: int, script: Callable[[str], str], registry: WorkerRegistry
    ) -> None:
        self._system, self._size, self._script, self._registry = system, size, script, registry
        self._jobs: dict[str, BatchJob] = {}
        self._submitted = self._false_starts = 0
        self._refusal = ""
        self._next_submission = self._started = time.monotonic()
        self._next_look = self._started + 1

    def tend(self) -> None:
        self._drop([name for name in self._jobs if name in self._registry.left])
        now = time.monotonic()
        if now >= self._next_look:
            self._next_look = now + min(2 + (now - self._started) / 10, LONGEST_PAUSE)
            self._drop_false_starts()
        while len(self._jobs) < self._size and now >= self._next_submission:
            interrupts.check()
            name = f"worker-{self._submitted + 1}"
            self._submitted += 1
            try:
                self._jobs[name] = self._system.submit(self._script(name))
            except BadInput as error:
                if not self._jobs and not self._registry.joined:
                    raise
                # A limit on jobs, or a busy controller, must not end a run that is under way.
                if self._refusal != str(error):
                    notice(f"{error} Trying again every {LONGEST_PAUSE:g} s.")
                self._refusal = str(error)
                self._next_submission = now + LONGEST_PAUSE

    def __len__(self) -> int:
        return len(self._jobs)

    def close(self) -> None:
        for complaint in self._system.cancel(list(self._jobs.values())):
            notice(f"{complaint} Jobs that are still queued will start, find no work and end.")

    def _drop_false_starts(self) -> None:
        # The jobs are alike and start in order, so a long queue costs one question for each look.
        for name in [name for name in self._jobs if name not in self._registry.joined]:
            interrupts.check()
            if not self._system.has_ended(self._jobs[name]):
                return
            self._drop([name])

    def _drop(self, names: list[str]) -> None:
        jobs = [self._jobs.pop(name) for name in names]
        self._system.cancel(jobs)  # Or it might be queued again, or hold its node.
        for name, job in zip(names, jobs, strict=True):
            if name not in self._registry.joined:
                self._count_false_start(job, self._registry.unreachable.get(name))

    def _count_false_start(self, job: BatchJob, address: str | None) -> None:
        self._false_starts += 1
        if address:
            trouble = f"this machine cannot connect to the worker of job {job} at {address}"
            advice = "Set cluster.interface to a network that is open in both directions."
        else:
            trouble = f"{self._false_starts} batch jobs ended before their worker joined"
            advice = (
                f"Read the log of job {job}; check cluster.python, cluster.prologue, and that "
                "the nodes can reach cluster.host."
            )
        if self._false_starts > self._size + FALSE_STARTS and not self._registry.joined:
            raise BadInput(f"cluster: {trouble}. {advice}")
        if address:
            notice(f"A batch job is replaced, since {trouble}.")
