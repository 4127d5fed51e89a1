"""Feed jobs to a Dask cluster and collect their outcomes, whoever started it."""

import asyncio
import itertools
import pickle
import time
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

from pipeline.cluster import interrupts, task
from pipeline.cluster.attempt import describe, pack, unpack
from pipeline.cluster.environment import source_digest
from pipeline.cluster.event_loop import finish, wait_for
from pipeline.cluster.runner import Failure, Job
from pipeline.cluster.settings import BATCH_SYSTEMS, ClusterSettings
from pipeline.progress import notice
from samplers.errors import BadInput

LARGEST_BUNDLE = 32
#: A job that outlasts every batch job's walltime must not be tried for ever.
MAX_LOST_WORKERS = 50


@dataclass(eq=False)
class _Ticket:
    """A bundle of jobs in flight, as one Dask task."""

    jobs: list[Any]
    packed: list[bytes]
    time_limit: float | None
    isolate: bool
    replies: "SimpleQueue[tuple[_Ticket, Any]]"
    lost_workers: int = 0
    future: "Future[Any] | None" = None

    def singles(self, start: int, **changes: Any) -> list["_Ticket"]:
        """A new ticket for each job from `start` on."""
        rest = zip(self.jobs[start:], self.packed[start:], strict=True)
        return [replace(self, jobs=[job], packed=[packed], **changes) for job, packed in rest]


class DaskRunner:
    """A `Runner` on `client`. Dask is called only on the client's event loop, so none of its
    calls can keep the driver from noticing Ctrl-C.

    A cluster of our own gives `tend`, which is called often to replace lost workers. Unless these
    are local, their source is compared with ours, and all jobs are isolated, because elsewhere
    a dead worker is slow or impossible to replace.
    """

    def __init__(
        self, client: Client, settings: ClusterSettings, tend: Callable[[], None] | None = None
    ) -> None:
        self._client, self._settings, self._tend = client, settings, tend
        self._ours = tend is not None
        self._local = self._ours and settings.kind == "local"
        self._queued = self._ours and settings.kind in BATCH_SYSTEMS
        self._loop: asyncio.AbstractEventLoop = client.loop.asyncio_loop  # type: ignore[union-attr]
        self._name = uuid.uuid4().hex
        self._numbers = itertools.count()
        self._digest = None if self._local else source_digest()
        self._scheduler = client.scheduler.address  # type: ignore[union-attr]
        self._seconds_per_job = task.BUNDLE_SECONDS
        self._promised = settings.expected_slots() if self._ours else 0
        self._threads = 0
        self._fetches: set[asyncio.Task[None]] = set()
        self._lost = False
        self._next_notice = 0.0
        wait_for(self._count_threads(), self._loop)
        self._watch = asyncio.run_coroutine_threadsafe(self._keep_counting(), self._loop)

    @property
    def slots(self) -> int:
        # Callers size their jobs by this, so workers that are on their way count too.
        return self._promised or self._threads or self._settings.workers or 1

    def run(
        self, jobs: Iterable[Job], time_limit: float | None = None, isolate: bool = False
    ) -> Generator[tuple[Job, Any], None, None]:
        isolate = isolate or time_limit is not None or not self._local
        waiting = iter(jobs)
        replies: SimpleQueue[tuple[_Ticket, Any]] = SimpleQueue()
        flying: set[_Ticket] = set()
        staffed = time.monotonic()
        self._seconds_per_job = task.BUNDLE_SECONDS
        try:
            while True:
                interrupts.check()
                size, tickets = self._bundle_size(), []
                # Each slot has one bundle running and one waiting; short ones, a third on its way.
                for _ in range(self.slots * (2 if size == 1 else 3) - len(flying)):
                    if bundle := list(itertools.islice(waiting, size)):
                        packed = [pack(job) for job in bundle]
                        tickets.append(_Ticket(bundle, packed, time_limit, isolate, replies))
                self._launch(tickets, flying)
                if not flying:
                    return
                if arrived := _take(replies, interrupts.POLL):
                    yield from self._settle(arrived, flying)
                if arrived or self._threads:
                    staffed, self._next_notice = time.monotonic(), 0.0
                self._look_after_cluster(time.monotonic() - staffed)
        except KeyboardInterrupt:
            finished = [pair for pair in _take(replies, 0) if isinstance(pair[1], tuple)]
            yield from self._settle(finished, flying)
            raise
        finally:
            with suppress(RuntimeError):  # The loop is closed if the runner was closed first.
                self._loop.call_soon_threadsafe(_abandon, flying)

    def close(self) -> None:
        self._watch.cancel()
        if not self._local and not self._lost:
            finish(self._on_every_worker(task.leave, self._name), self._loop)

    def _bundle_size(self) -> int:
        fitting = task.BUNDLE_SECONDS / max(self._seconds_per_job, 1e-6)
        return max(1, min(int(fitting), LARGEST_BUNDLE))

    def _launch(self, tickets: list[_Ticket], flying: set[_Ticket]) -> None:
        if tickets:
            flying.update(tickets)
            self._loop.call_soon_threadsafe(self._submit, tickets)

    def _settle(
        self, arrived: list[tuple[_Ticket, Any]], flying: set[_Ticket]
    ) -> Generator[tuple[Any, Any], None, None]:
        trouble = None
        for ticket, reply in arrived:
            flying.remove(ticket)
            if isinstance(reply, tuple):
                outcomes, seconds = reply
                self._seconds_per_job += (seconds / len(outcomes) - self._seconds_per_job) / 2
                self._launch(ticket.singles(len(outcomes)), flying)
                yield from zip(ticket.jobs, map(unpack, outcomes), strict=False)
            elif not isinstance(reply, KilledWorker):
                trouble = reply
            elif (lost := ticket.lost_workers + 1) <= MAX_LOST_WORKERS:
                # Dask blames every job that the worker held. In a sandbox only a culprit crashes.
                self._launch(ticket.singles(0, isolate=True, lost_workers=lost), flying)
            else:
                yield ticket.jobs[0], Failure("crashed", f"{lost} workers ended while they held it")
        if trouble is not None:
            interrupts.check()
            raise self._explain(trouble)

    def _look_after_cluster(self, unstaffed: float) -> None:
        interrupts.check()
        if self._lost:
            raise self._scheduler_lost()
        if self._tend:
            self._tend()
        if unstaffed > self._settings.wait:
            advice = "Start some with `dask worker`"
            if self._ours:
                advice = "Look at the queue and the jobs' logs" if self._queued else "Free memory"
            raise BadInput(
                f"cluster: no worker for {self._settings.wait:g} s at {self._scheduler}. "
                f"{advice}, or allow more time with cluster.wait."
            )
        if unstaffed > max(2.0, self._next_notice) and not self._local:
            self._next_notice = min(4 * unstaffed, unstaffed + 600)
            where = " in the batch queue" if self._queued else ""
            notice(f"Waiting for workers{where}: {unstaffed:.0f} s of {self._settings.wait:g} s.")

    def _explain(self, error: BaseException) -> BadInput:
        if isinstance(error, CancelledError | ConnectionError) or self._client.status != "running":
            return self._scheduler_lost()
        replies = finish(self._on_every_worker(task.verify, self._name, self._digest), self._loop)
        unfit = [name for name, reply in (replies or {}).items() if self._digest and reply]
        who = f"the worker at {unfit[0]}" if unfit else "a worker"
        others = f" (and {len(unfit) - 1} more)" if len(unfit) > 1 else ""
        return BadInput(
            f"cluster: {who}{others} cannot run this project ({describe(error)}). "
            "Install the same version of sampling-pipeline and of Python on every worker."
        )

    def _scheduler_lost(self) -> BadInput:
        self._lost = True
        return BadInput(
            f"cluster: lost the scheduler at {self._scheduler}. "
            "When it is back, run the same command again."
        )

    # The rest runs on the event loop.

    def _submit(self, tickets: list[_Ticket]) -> None:
        calls = [
            task.sealed(task.execute, self._name, self._digest, t.packed, t.time_limit, t.isolate)
            for t in tickets
        ]
        keys = [f"job-{self._name}-{next(self._numbers)}" for _ in tickets]
        try:
            futures = self._client.map(pickle.loads, calls, key=keys, fifo_timeout="0ms")
        except Exception as error:
            tickets[0].replies.put((tickets[0], error))
            return
        for ticket, future in zip(tickets, futures, strict=True):
            ticket.future = future
            self._fetches.add(fetch := self._loop.create_task(self._fetch(ticket, future)))
            fetch.add_done_callback(self._fetches.discard)

    async def _fetch(self, ticket: _Ticket, future: "Future[Any]") -> None:
        try:
            reply = await self._client.gather(future, asynchronous=True)
        except Exception as error:
            reply = error
        except asyncio.CancelledError:
            reply = CancelledError()
        future.release()
        ticket.replies.put((ticket, reply))

    async def _count_threads(self) -> None:
        # A scheduler in this process cannot be lost, only suspended along with us.
        try:
            async with asyncio.timeout(None if self._ours else self._settings.timeout):
                self._threads = sum((await self._client.nthreads()).values())
        except Exception:
            self._lost = True

    async def _keep_counting(self) -> None:
        while not self._lost:
            await asyncio.sleep(1.0 if self._threads else 0.2)
            await self._count_threads()

    async def _on_every_worker(self, function: Callable[..., Any], *arguments: Any) -> Any:
        call = task.sealed(function, *arguments)
        return await self._client.run(pickle.loads, call, on_error="return")


def _take(replies: "SimpleQueue[Any]", seconds: float) -> list[Any]:
    """All that is in the queue, after waiting up to `seconds` for the first."""
    try:
        first = replies.get(timeout=seconds)
    except Empty:
        return []
    return [first, *(replies.get() for _ in range(replies.qsize()))]


def _abandon(tickets: set[_Ticket]) -> None:
    # Releasing ends the fetches too. Cancelling them would cancel a request that Dask shares
    # between all gathers, and leave the client unable to gather again.
    for ticket in tickets:
        if ticket.future:
            ticket.future.release()
