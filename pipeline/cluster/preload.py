"""What a local worker needs before it starts. A supervisor that forks does this once for all."""

from distributed.versions import get_versions
from tornado import netutil

import pipeline.cluster.nodes
import pipeline.cluster.task  # noqa: F401

get_versions()
# Tornado reads the system's certificates at the first connection, though Dask uses its own.
if callable(read_certificates := getattr(netutil, "_client_ssl_defaults", None)):
    read_certificates()
