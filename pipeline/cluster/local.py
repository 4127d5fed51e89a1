"""A Dask cluster of processes on this machine."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

from pipeline.cluster.dispatch import DaskRunner
from pipeline.cluster.keeper import Keeper
from pipeline.cluster.nodes import LOOPBACK, own_scheduler, serve_as_worker
from pipeline.cluster.settings import ClusterSettings


@contextmanager
def open_local(
    settings: ClusterSettings, keeper: Keeper, new_keeper: Callable[[], Keeper]
) -> Iterator[DaskRunner]:
    """Workers are started by `keeper`, or by a new one should it be killed."""
    with own_scheduler(settings, LOOPBACK) as (scheduler, client):
        worker = partial(serve_as_worker, scheduler.address, client.security, settings.dashboard)
        workers = settings.expected_slots()

        def tend() -> None:
            nonlocal keeper
            if not keeper.alive:
                keeper.close()
                keeper = new_keeper()
                keeper.keep_running(worker, workers)

        try:
            keeper.keep_running(worker, workers)
            with closing(DaskRunner(client, settings, tend)) as runner:
                yield runner
        finally:
            keeper.close()
