"""An event loop in a thread for Dask's client and scheduler, and ways to wait on one."""

import asyncio
import concurrent.futures
import logging
import threading
from collections.abc import Coroutine, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from pipeline.cluster import interrupts

T = TypeVar("T")


@contextmanager
def background_loop() -> Iterator[asyncio.AbstractEventLoop]:
    """A running loop. Dask's logs are silenced meanwhile: what matters is reported by us."""
    loop = asyncio.SelectorEventLoop()  # Tornado needs it, and it is not the default on Windows.
    loop.set_exception_handler(lambda *_: None)
    thread = threading.Thread(target=loop.run_forever, name="cluster", daemon=True)
    thread.start()
    with silence():
        try:
            yield loop
        finally:
            finish(_cancel_the_rest(), loop)
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


def wait_for(work: Coroutine[Any, Any, T], loop: asyncio.AbstractEventLoop) -> T:
    """The result of `work`, unless a stop is requested first."""
    future = asyncio.run_coroutine_threadsafe(work, loop)
    try:
        while not concurrent.futures.wait([future], interrupts.POLL).done:
            interrupts.check()
        return future.result()
    finally:
        future.cancel()


def finish(
    work: Coroutine[Any, Any, T], loop: asyncio.AbstractEventLoop, seconds: float = 3.0
) -> T | None:
    """For clearing up: the result of `work`, or `None` if it fails or takes too long."""
    future = asyncio.run_coroutine_threadsafe(work, loop)
    try:
        return future.result(seconds)
    except Exception:
        future.cancel()
        return None


@contextmanager
def silence() -> Iterator[None]:
    with ExitStack() as restore:
        for name in ["tornado", *logging.root.manager.loggerDict]:
            if name.partition(".")[0] in ("distributed", "dask_jobqueue", "tornado", "bokeh"):
                logger = logging.getLogger(name)
                restore.callback(logger.setLevel, logger.level)
                logger.setLevel(logging.CRITICAL + 1)
        yield


async def _cancel_the_rest() -> None:
    tasks = asyncio.all_tasks() - {asyncio.current_task()}
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
