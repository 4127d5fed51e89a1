"""Open the runner that the settings ask for, importing only what that kind needs."""

import atexit
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import TYPE_CHECKING

from pipeline.cluster import interrupts
from pipeline.cluster.runner import Runner
from pipeline.cluster.settings import ClusterSettings
from pipeline.cluster.supervisor import Supervisor

if TYPE_CHECKING:
    from distributed import Client

_warm: list[Supervisor] = []


@contextmanager
def open_runner(
    settings: ClusterSettings, *, preload: Sequence[str] = (), client: "Client | None" = None
) -> Iterator[Runner]:
    """A runner, with whatever it needs started on entry and stopped on exit.

    Local workers import the modules in `preload` as they start. A given `client` is used in place
    of the cluster that `settings` describes, and is left as it was.
    """
    interrupts.check()
    with ExitStack() as stack:
        if client is not None:
            from pipeline.cluster.address import open_client

            yield stack.enter_context(open_client(settings, client))
        elif settings.kind == "inline":
            from pipeline.cluster.inline import open_inline

            yield stack.enter_context(open_inline())
        elif settings.kind == "local":
            # A supervisor that forks imports Dask while we do.
            supervisor = stack.enter_context(
                closing(_warm.pop() if _warm else _supervisor(preload))
            )
            from pipeline.cluster.local import open_local

            yield stack.enter_context(
                open_local(settings, supervisor, partial(_supervisor, preload))
            )
        elif settings.kind == "address":
            from pipeline.cluster.address import open_address

            yield stack.enter_context(open_address(settings))
        else:
            from pipeline.cluster.batch import open_batch

            yield stack.enter_context(open_batch(settings))


def warm_up(settings: ClusterSettings, preload: Sequence[str] = ()) -> None:
    """Let the workers of the next `open_runner` start their imports now. Does not wait."""
    if settings.kind == "local" and not _warm:
        _warm.append(_supervisor(preload))


def _supervisor(preload: Sequence[str]) -> Supervisor:
    return Supervisor(["pipeline.cluster.preload", *preload])


@atexit.register
def _discard_unused() -> None:
    while _warm:
        _warm.pop().close()
