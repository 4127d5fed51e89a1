"""Feed jobs to a Dask cluster and collect their outcomes, whoever started it."""

import asyncio
import itertools
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

from pipeline.cluster import interrupts, task
from pipeline.cluster.attempt import describe, pack, unpack
from pipeline.cluster.environment import source_digest
from pipeline.cluster.loop import finish, wait_for
from pipeline.cluster.runner import Failure, Job
from pipeline.cluster.settings import ClusterSettings
from samplers.errors import BadInput

#: Jobs in flight per slot: one running, one waiting, and more if they are so short that a worker
#: would run dry during a round trip of this many seconds.
LEAST_AHEAD, MOST_AHEAD, ROUND_TRIP = 2, 32, 0.1
#: A job that outlasts every batch job's walltime must not be tried for ever.
MAX_LOST_WORKERS = 50


@dataclass(eq=False)
class _Ticket:
    """A job in flight."""

    job: Any
    packed: bytes
    time_limit: float | None
    isolate: bool
    replies: "SimpleQueue[tuple[_Ticket, Any]]"
    lost_workers: int = 0
    fetch: "asyncio.Task[None] | None" = None


class DaskRunner:
    """A `Runner` on `client`. Dask is called only on the client's event loop, so none of its
    calls can keep the driver from noticing Ctrl-C.

    `tend` is called often while jobs are in flight, to replace lost workers. Unless the workers
    are `local` ones of our own, their source is compared with ours, and all jobs are isolated:
    there a dead worker is slow or impossible to replace.
    """

    def __init__(
        self,
        client: Client,
        settings: ClusterSettings,
        *,
        local: bool = False,
        tend: Callable[[], None] = lambda: None,
        advice: str = "Start some with `dask worker`",
    ) -> None:
        self._client, self._settings = client, settings
        self._local, self._tend, self._advice = local, tend, advice
        self._loop: asyncio.AbstractEventLoop = client.loop.asyncio_loop  # type: ignore[attr-defined]
        self._name = uuid.uuid4().hex
        self._numbers = itertools.count()
        self._digest = None if local else source_digest()
        self._scheduler = client.scheduler.address  # type: ignore[union-attr]
        self._seconds_per_job = ROUND_TRIP
        self._threads = 0
        self._lost = False
        self._next_notice = 0.0
        wait_for(self._count_threads(), self._loop)
        self._watch = asyncio.run_coroutine_threadsafe(self._keep_counting(), self._loop)

    @property
    def slots(self) -> int:
        return self._settings.expected_slots() if self._local else max(1, self._threads)

    def run(
        self, jobs: Iterable[Job], time_limit: float | None = None, isolate: bool = False
    ) -> Generator[tuple[Job, Any], None, None]:
        isolate = isolate or time_limit is not None or not self._local
        waiting = iter(jobs)
        replies: SimpleQueue[tuple[_Ticket, Any]] = SimpleQueue()
        flying: set[_Ticket] = set()
        staffed = time.monotonic()
        try:
            while True:
                interrupts.check()
                more = itertools.islice(waiting, max(0, self._window() - len(flying)))
                if tickets := [_Ticket(j, pack(j), time_limit, isolate, replies) for j in more]:
                    flying.update(tickets)
                    self._loop.call_soon_threadsafe(self._submit, tickets)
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

    def _window(self) -> int:
        spare = int(ROUND_TRIP / max(self._seconds_per_job, 1e-6))
        return self.slots * min(LEAST_AHEAD + spare, MOST_AHEAD)

    def _settle(
        self, arrived: list[tuple[_Ticket, Any]], flying: set[_Ticket]
    ) -> Generator[tuple[Any, Any], None, None]:
        trouble = None
        for ticket, reply in arrived:
            if isinstance(reply, tuple):
                outcome, seconds = reply
                self._seconds_per_job += (seconds - self._seconds_per_job) / 4
                flying.remove(ticket)
                yield ticket.job, unpack(outcome)
            elif not isinstance(reply, KilledWorker):
                trouble = reply
            elif ticket.lost_workers < MAX_LOST_WORKERS:
                # Dask blames every job that the worker held. In a sandbox only a culprit crashes.
                ticket.lost_workers += 1
                ticket.isolate = True
                self._loop.call_soon_threadsafe(self._submit, [ticket])
            else:
                flying.remove(ticket)
                reason = f"more than {MAX_LOST_WORKERS} workers ended while they held it"
                yield ticket.job, Failure("crashed", reason)
        if trouble is not None:
            interrupts.check()
            raise self._explain(trouble)

    def _look_after_cluster(self, unstaffed: float) -> None:
        interrupts.check()
        if self._lost:
            raise self._scheduler_lost()
        self._tend()
        if unstaffed > self._settings.wait:
            raise BadInput(
                f"cluster: no worker for {self._settings.wait:g} s at {self._scheduler}. "
                f"{self._advice}, or allow more time with cluster.wait."
            )
        if unstaffed > max(2.0, self._next_notice) and not self._local:
            self._next_notice = min(4 * unstaffed, unstaffed + 600)
            where = "" if self._settings.kind in ("address", "local") else " in the batch queue"
            notify(f"Waiting for workers{where}: {unstaffed:.0f} s of {self._settings.wait:g} s.")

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
            ticket.fetch = self._loop.create_task(self._fetch(ticket, future))

    async def _fetch(self, ticket: _Ticket, future: "Future[Any]") -> None:
        try:
            reply = await self._client.gather(future, asynchronous=True)
        except Exception as error:
            reply = error
        finally:
            future.release()
        ticket.replies.put((ticket, reply))

    async def _count_threads(self) -> None:
        # A scheduler in this process cannot be lost, only suspended along with us.
        ours = self._local or self._settings.kind not in ("address", "local")
        try:
            async with asyncio.timeout(None if ours else self._settings.timeout):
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


def notify(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _take(replies: "SimpleQueue[Any]", seconds: float) -> list[Any]:
    """All that is in the queue, after waiting up to `seconds` for the first."""
    try:
        first = replies.get(timeout=seconds)
    except Empty:
        return []
    return [first, *(replies.get() for _ in range(replies.qsize()))]


def _abandon(tickets: set[_Ticket]) -> None:
    for ticket in tickets:
        if ticket.fetch:
            ticket.fetch.cancel()
