"""A Dask cluster of processes on this machine."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial

from pipeline.cluster.dispatch import DaskRunner
from pipeline.cluster.family import Family
from pipeline.cluster.nodes import LOOPBACK, own_scheduler, serve_as_worker
from pipeline.cluster.settings import ClusterSettings


@contextmanager
def open_local(
    settings: ClusterSettings, family: Family, new_family: Callable[[], Family]
) -> Iterator[DaskRunner]:
    """Workers are forked by `family`, or by a new one should its keeper be killed."""
    with own_scheduler(settings, LOOPBACK) as (scheduler, client):
        worker = partial(serve_as_worker, scheduler.address, client.security, settings.dashboard)
        workers = settings.expected_slots()

        def tend() -> None:
            nonlocal family
            if not family.alive:
                family.close()
                family = new_family()
                family.keep_running(worker, workers)

        try:
            family.keep_running(worker, workers)
            with closing(DaskRunner(client, settings, tend)) as runner:
                yield runner
        finally:
            family.close()
