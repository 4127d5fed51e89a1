"""Dask workers in the jobs of a batch system, whose scripts dask-jobqueue writes."""

import re
import shlex
import socket
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from ipaddress import ip_address
from pathlib import Path
from typing import Any

import psutil
from distributed import Security
from distributed.comm.addressing import get_address_host
from distributed.utils import get_ip_interface

from pipeline.cluster.attempt import describe
from pipeline.cluster.batch_systems import SYSTEMS
from pipeline.cluster.dispatch import DaskRunner
from pipeline.cluster.fleet import Fleet, WorkerRegistry
from pipeline.cluster.nodes import LOOPBACK, own_scheduler
from pipeline.cluster.settings import ClusterSettings
from pipeline.progress import notice
from pipeline.terminal import counted
from samplers.errors import BadInput

#: These run a script in the queue's shell or the user's, often csh, whatever its first line says.
_NEED_A_SHELL = {"sge": "#$", "pbs": "#PBS"}


@contextmanager
def open_batch(settings: ClusterSettings) -> Iterator[DaskRunner]:
    _job_class(settings.kind)  # A missing package is named before anything starts.
    with own_scheduler(settings, host := scheduler_host(settings)) as (scheduler, client):
        scheduler.add_plugin(registry := WorkerRegistry())

        def script(name: str) -> str:
            return job_script(settings, name, scheduler.address, client.security)

        size = settings.expected_slots() // settings.cores
        with closing(Fleet(SYSTEMS[settings.kind], size, script, registry)) as fleet:
            fleet.tend()
            jobs = counted(len(fleet), f"{settings.kind.upper()} job")
            notice(f"Submitted {jobs} for workers, which will connect to {host}.")
            with closing(DaskRunner(client, settings, fleet.tend)) as runner:
                yield runner


def job_script(settings: ClusterSettings, name: str, address: str, security: Security) -> str:
    """A script for one worker, which runs `settings.cores` child processes.

    The credentials travel inside it, so the nodes need no folder in common with the driver.
    """
    credentials = security.get_tls_config_for_role("worker")
    tls = "DASK_DISTRIBUTED__COMM__TLS__"
    variables = {
        "DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION": "True",
        "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
        "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
        f"{tls}CA_FILE": credentials["ca_file"],
        f"{tls}WORKER__CERT": credentials["cert"],
        f"{tls}WORKER__KEY": credentials["key"],
    }
    exports = [f"export {key}={shlex.quote(value)}" for key, value in variables.items()]
    logs = settings.log_directory and str(Path(settings.log_directory).expanduser())
    options: dict[str, Any] = {
        "cores": settings.cores,
        "processes": 1,
        "nanny": False,
        "memory": settings.memory,
        "walltime": settings.walltime,
        "queue": settings.queue,
        "account" if settings.kind in ("slurm", "pbs") else "project": settings.account,
        "interface": settings.interface,
        "python": shlex.quote(settings.python or sys.executable),
        "job_name": "sampling-pipeline",
        "job_extra_directives": list(settings.directives) or None,
        "log_directory": logs,
        **settings.options,
    }
    # A user's functions.py must not hide ours. PYTHONSAFEPATH would reach their programs too.
    options["python"] = f"{options['python'] or shlex.quote(sys.executable)} -P"
    if settings.kind == "lsf":
        options["walltime"] = ":".join(settings.walltime.split(":")[:2])  # LSF takes no seconds.
    # "set +x" keeps the key out of the log if the prologue traces commands.
    prologue = [*settings.prologue, "set +x", *exports]
    if settings.kind == "pbs":  # It alone starts jobs in the home folder.
        prologue.insert(0, 'if [ -d "$PBS_O_WORKDIR" ]; then cd "$PBS_O_WORKDIR"; fi')
    arguments = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0", "--protocol", "tls"]
    if ip_address(host := get_address_host(address)).is_loopback and not settings.interface:
        arguments += ["--host", host]  # Unasked, a worker listens on every interface.
    arguments += options.pop("worker_extra_args", [])
    try:
        job = _job_class(settings.kind)(
            address, name, job_script_prologue=prologue, worker_extra_args=arguments, **options
        )
        prefix = _NEED_A_SHELL.get(settings.kind)
        if prefix and not re.search(r"\s-S\s", job.job_header):
            job.job_header += f"\n{prefix} -S /bin/bash"
        return str(job.job_script())
    except (TypeError, ValueError, OSError) as error:
        raise BadInput(
            f"cluster: cannot write a {settings.kind} job ({describe(error)}). "
            "Check cluster.memory, cluster.log_directory and cluster.options."
        ) from None


def scheduler_host(settings: ClusterSettings) -> str:
    """The address on which the scheduler listens, and which the nodes are given."""
    try:
        if settings.interface:
            return str(get_ip_interface(settings.interface))
        name = settings.host or socket.gethostname()
        try:
            host = socket.gethostbyname(name)
        except socket.gaierror:
            if settings.host:
                raise
            host = LOOPBACK
        # Debian maps a machine's own name to 127.0.1.1, which on a node means the node.
        if ip_address(host).is_loopback and settings.host not in (host, "localhost"):
            host = _only_network_address(name) or host
        socket.create_server((host, 0)).close()
    except BadInput:
        raise
    except (OSError, ValueError) as error:
        raise BadInput(
            f"cluster: the scheduler cannot listen there ({describe(error)}). Set cluster.host or "
            "cluster.interface to an address of this machine that the nodes can reach."
        ) from None
    return host


def _only_network_address(name: str) -> str | None:
    is_up = {interface for interface, state in psutil.net_if_stats().items() if state.isup}
    found = {
        each.address: interface
        for interface, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if each.family == socket.AF_INET and interface.partition(":")[0] in is_up
        if not ((ip := ip_address(each.address)).is_loopback or ip.is_link_local)
    }
    if len(found) > 1:
        choices = ", ".join(f"{address} ({interface})" for address, interface in found.items())
        raise BadInput(
            f"cluster.host: the name {name} gives no address that other machines can reach. Set "
            f"cluster.host to the one that the nodes can reach: {choices}, or {LOOPBACK} if the "
            "jobs run on this machine."
        )
    return next(iter(found), None)


def _job_class(kind: str) -> Any:
    try:
        from dask_jobqueue import lsf, pbs, sge, slurm
    except ImportError:
        raise BadInput(
            f"cluster={kind} needs dask-jobqueue: pip install 'sampling-pipeline[jobqueue]'."
        ) from None
    return {"slurm": slurm.SLURMJob, "pbs": pbs.PBSJob, "sge": sge.SGEJob, "lsf": lsf.LSFJob}[kind]
