"""A Dask cluster of processes on this machine."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

from pipeline.cluster.dispatch import DaskRunner
from pipeline.cluster.fork_server import ForkServer
from pipeline.cluster.nodes import LOOPBACK, own_scheduler, serve_as_worker
from pipeline.cluster.settings import ClusterSettings


@contextmanager
def open_local(
    settings: ClusterSettings, server: ForkServer, new_server: Callable[[], ForkServer]
) -> Iterator[DaskRunner]:
    """Workers are forked by `server`, or by a new one should its keeper be killed."""
    with own_scheduler(settings, LOOPBACK) as (scheduler, client):
        worker = partial(serve_as_worker, scheduler.address, client.security, settings.dashboard)
        workers = settings.expected_slots()

        def tend() -> None:
            nonlocal server
            if not server.alive:
                server.close()
                server = new_server()
                server.keep_running(worker, workers)

        try:
            server.keep_running(worker, workers)
            with closing(DaskRunner(client, settings, tend)) as runner:
                yield runner
        finally:
            server.close()
