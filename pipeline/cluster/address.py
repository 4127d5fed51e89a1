"""A Dask cluster that somebody else started, and that we leave running."""

import asyncio
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from distributed import Client, Security
from distributed.versions import VersionMismatchWarning

from pipeline.cluster.attempt import describe
from pipeline.cluster.dispatch import DaskRunner
from pipeline.cluster.event_loop import background_loop, wait_for
from pipeline.cluster.nodes import connect
from pipeline.cluster.settings import ClusterSettings
from samplers.errors import BadInput


@contextmanager
def open_address(settings: ClusterSettings) -> Iterator[DaskRunner]:
    address, security = str(settings.address), _security(settings)

    async def reach(stack: ExitStack) -> Client:
        try:
            # Dask's own time-out comes first and knows the cause, but omits the handshake.
            async with asyncio.timeout(settings.timeout + 1):
                return await connect(address, security, settings.timeout, stack)
        except Exception as error:
            raise BadInput(
                f"cluster.address: cannot reach a Dask scheduler at {address} within "
                f"{settings.timeout:g} s ({_root_cause(error)}). Check that it runs there, and "
                "that tcp:// or tls:// and the TLS files match it."
            ) from None

    with background_loop() as loop, ExitStack() as stack:
        with warnings.catch_warnings(action="ignore", category=VersionMismatchWarning):
            client = wait_for(reach(stack), loop)
        with closing(DaskRunner(client, settings)) as runner:
            yield runner


@contextmanager
def open_client(settings: ClusterSettings, client: Client) -> Iterator[DaskRunner]:
    if client.status != "running" or client.asynchronous:
        raise BadInput("client: it must be a running Dask client, and not an asynchronous one.")
    with closing(DaskRunner(client, settings)) as runner:
        yield runner


def _root_cause(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    return (
        "no answer" if isinstance(error, TimeoutError | asyncio.CancelledError) else describe(error)
    )


def _security(settings: ClusterSettings) -> Security:
    """The given TLS files; Dask's own configuration supplies any that are not given."""
    files = {
        "tls_ca_file": settings.tls_ca_file,
        "tls_client_cert": settings.tls_cert,
        "tls_client_key": settings.tls_key,
    }
    security = Security(**{key: str(Path(v).expanduser()) for key, v in files.items() if v})
    try:
        context = security.get_connection_args("client")["ssl_context"]
    except OSError as error:
        raise BadInput(
            f"cluster: the TLS files cannot be used ({describe(error)}). They must be in PEM "
            "format, and cluster.tls_key must belong to cluster.tls_cert."
        ) from None
    if context is None and str(settings.address).startswith("tls://"):
        raise BadInput("cluster.address: tls:// needs cluster.tls_ca_file and cluster.tls_cert.")
    return security
