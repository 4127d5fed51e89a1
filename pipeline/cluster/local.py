"""A Dask cluster of processes on this machine."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

from pipeline.cluster.dispatch import DaskRunner
from pipeline.cluster.nodes import LOOPBACK, own_scheduler, serve_as_worker
from pipeline.cluster.settings import ClusterSettings
from pipeline.cluster.supervisor import Supervisor


@contextmanager
def open_local(
    settings: ClusterSettings, supervisor: Supervisor, new_supervisor: Callable[[], Supervisor]
) -> Iterator[DaskRunner]:
    """Workers are started by `supervisor`, or by a new one should it be killed."""
    with own_scheduler(settings, LOOPBACK) as (scheduler, client):
        worker = partial(serve_as_worker, scheduler.address, client.security, settings.dashboard)
        workers = settings.expected_slots()

        def tend() -> None:
            nonlocal supervisor
            if not supervisor.alive:
                supervisor.close()
                supervisor = new_supervisor()
                supervisor.keep_running(worker, workers)

        try:
            supervisor.keep_running(worker, workers)
            with closing(DaskRunner(client, settings, tend)) as runner:
                yield runner
        finally:
            supervisor.close()
