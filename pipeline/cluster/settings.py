"""The `cluster` section of the configuration, checked. Importing it does not import Dask."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from samplers.errors import BadInput
from samplers.options import require

BATCH_SYSTEMS = ("slurm", "pbs", "sge", "lsf")
MAX_LOCAL_WORKERS = 1024
MAX_WORKERS = 100_000

_ADDRESS = re.compile(r"(?:(?:tcp|tls)://)?(?:[\w.-]+|\[[\da-fA-F:]+\]):(\d{1,5})")


@dataclass(frozen=True)
class ClusterSettings:
    """Where jobs run. docs/clusters.md describes every field."""

    kind: Literal["local", "inline", "address", "slurm", "pbs", "sge", "lsf"] = "local"
    workers: int | None = None
    dashboard: bool = False
    timeout: float = 30.0
    wait: float = 120.0

    # A scheduler that is already running.
    address: str | None = None
    tls_ca_file: str | None = None
    tls_cert: str | None = None
    tls_key: str | None = None

    # A batch system.
    cores: int = 1
    memory: str = "4GB"
    walltime: str = "01:00:00"
    queue: str | None = None
    account: str | None = None
    host: str | None = None
    interface: str | None = None
    python: str | None = None
    prologue: tuple[str, ...] = ()
    directives: tuple[str, ...] = ()
    log_directory: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.kind == "local" and self.address is not None:
            object.__setattr__(self, "kind", "address")
        if self.workers is not None:
            most = MAX_LOCAL_WORKERS if self.kind == "local" else MAX_WORKERS
            require("workers", self.workers, 1, most)
        require("cores", self.cores, 1, MAX_LOCAL_WORKERS)
        require("timeout", self.timeout, 0.1)
        require("wait", self.wait, 0.1)
        if ":" not in self.walltime:
            # Unquoted, YAML reads 1:00:00 as 3600, which SLURM would take for minutes.
            raise BadInput(
                f"walltime: got {self.walltime}, but it must look like '01:30:00', in quotes."
            )
        if self.host and self.interface:
            raise BadInput("host: give either it or cluster.interface, not both.")
        if self.kind == "address":
            self._check_address()
        elif self.address is not None:
            raise BadInput(f"address: cluster={self.kind} takes none; use cluster=address.")

    def expected_slots(self) -> int:
        """How many jobs should run at once, judged without starting or asking anything."""
        if self.kind == "inline":
            return 1
        if self.kind in BATCH_SYSTEMS:
            return math.ceil((self.workers or 1) / self.cores) * self.cores
        return self.workers or usable_cores()

    def _check_address(self) -> None:
        if self.address is None:
            raise BadInput("address is required, as in cluster.address=tcp://127.0.0.1:8786.")
        match = _ADDRESS.fullmatch(self.address)
        if not match or not 0 < int(match[1]) < 2**16:
            raise BadInput(
                f"address: got {self.address!r}, but it must look like tcp://host:8786 or "
                "tls://host:8786."
            )
        files = {name: getattr(self, name) for name in ("tls_ca_file", "tls_cert", "tls_key")}
        for name, path in files.items():
            if path is None:
                continue
            if not self.address.startswith("tls://"):
                raise BadInput(f"{name} needs an address that starts with tls://.")
            if not Path(path).expanduser().is_file():
                raise BadInput(f"{name}: there is no file {path}.")


def usable_cores() -> int:
    """The cores this process may use, given its affinity and its control groups' quotas."""
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    quotas = _quotas(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    return min([len(os.sched_getaffinity(0)), *map(math.ceil, quotas)])


def _quotas(membership: Path, root: Path) -> Iterator[float]:
    # dask.system.cpu_count would cost the import of Dask, which planning must not pay.
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controllers, name = line.split(":", 2)
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = Path(name.lstrip("/"))
        for folder in (root / controllers / part for part in (group, *group.parents)):
            with suppress(OSError, ValueError):  # No such controller, or a quota of "max".
                quota, period = " ".join((folder / file).read_text() for file in files).split()
                if int(quota) > 0:
                    yield int(quota) / int(period)
