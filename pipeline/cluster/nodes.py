"""Dask's scheduler and worker as we start them: behind throw-away TLS, and idle when idle."""

import asyncio
import importlib.util
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask.config
from distributed import Client, Scheduler, SchedulerPlugin, Security, Worker

from pipeline.cluster.event_loop import background_loop, finish, silence, wait_for
from pipeline.cluster.settings import ClusterSettings
from pipeline.progress import notice
from samplers.errors import BadInput

LOOPBACK = "127.0.0.1"

_LEAN = {
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.diagnostics.nvml": False,
    "distributed.scheduler.active-memory-manager.start": False,
    # The runner finds out for itself which job, if any, killed a worker.
    "distributed.scheduler.allowed-failures": 0,
    "distributed.scheduler.http.routes": [],
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
    "distributed.scheduler.work-stealing-interval": "100ms",
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
}
_DASHBOARD = {"distributed.scheduler.http.routes": ["distributed.http.statics"]}


class _BareScheduler(Scheduler):
    """Without the web server, which asks for no credentials, and without self-monitoring."""

    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        pass

    def start_periodic_callbacks(self) -> None:
        for name in ("stealing", "worker-ttl"):
            if name in self.periodic_callbacks:
                self.periodic_callbacks[name].start()


class _BareWorker(Worker):
    def start_http_server(self, *arguments: Any, **options: Any) -> None:
        pass

    def start_periodic_callbacks(self) -> None:
        pass


class _HangUp(SchedulerPlugin):
    """Dask ends the calls to a worker when it removes it, but a fetch may start just afterwards.

    With no time-out on connecting, that one would try for ever.
    """

    def remove_worker(self, scheduler: Scheduler, worker: str, **_: Any) -> None:
        def again() -> None:
            if worker not in scheduler.workers:
                scheduler.rpc.remove(worker)

        asyncio.get_running_loop().call_later(1.0, again)


@contextmanager
def own_scheduler(settings: ClusterSettings, host: str) -> Iterator[tuple[Scheduler, Client]]:
    """A scheduler in this process, listening on `host`, and a client of it."""
    from pipeline.cluster.credentials import throw_away_security  # Workers do without.

    if settings.dashboard and not importlib.util.find_spec("bokeh"):
        raise BadInput("cluster.dashboard needs Bokeh: pip install 'sampling-pipeline[dashboard]'.")
    config = _LEAN | (_DASHBOARD if settings.dashboard else {})
    if settings.kind == "local":
        # A job that holds the GIL silences its worker, for however long it takes.
        config["distributed.scheduler.worker-ttl"] = None

    security = throw_away_security()

    async def start(stack: ExitStack) -> tuple[Scheduler, Client]:
        scheduler = (Scheduler if settings.dashboard else _BareScheduler)(
            host=host,
            protocol="tls://",
            security=security,
            dashboard=settings.dashboard,
            dashboard_address=f"{LOOPBACK}:0",
        )
        if settings.kind == "local":  # A silent worker is slow to accept connections too.
            scheduler.rpc.timeout = 365 * 86400
            scheduler.add_plugin(_HangUp())
        stack.callback(lambda: finish(scheduler.close(), loop))
        await scheduler
        return scheduler, await connect(scheduler.address, security, settings.timeout, stack)

    with background_loop() as loop, ExitStack() as stack:
        with dask.config.set(config):
            scheduler, client = wait_for(start(stack), loop)
        if settings.dashboard:
            notice(f"Dashboard: http://{LOOPBACK}:{scheduler.service_ports['dashboard']}/status")
        yield scheduler, client


async def connect(address: str, security: Security, timeout: float, stack: ExitStack) -> Client:
    """A client on the running loop, which `stack` will close."""
    client = Client(
        address, security=security, timeout=timeout, asynchronous=True, set_as_default=False
    )

    async def close() -> None:
        await client.close()

    loop = asyncio.get_running_loop()
    stack.callback(lambda: finish(close(), loop))
    await client
    return client


def serve_as_worker(address: str, security: Security, monitored: bool, scratch: str) -> None:
    """Be a local worker until the scheduler goes."""

    async def serve() -> None:
        worker = await (Worker if monitored else _BareWorker)(
            address,
            host=LOOPBACK,
            protocol="tls://",
            security=security,
            nthreads=1,
            memory_limit=0,
            local_directory=scratch,
            dashboard_address=f"{LOOPBACK}:0",
        )
        await worker.finished()

    loop = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)  # Also on Windows, for Tornado.
    with dask.config.set(_LEAN), silence(), loop:
        try:
            loop.run(serve())
        except (OSError, RuntimeError):
            return  # The scheduler went while we started.
