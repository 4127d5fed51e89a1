"""Dask workers in the jobs of a batch system, whose scripts dask-jobqueue writes."""

import re
import shlex
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from distributed import Security
from distributed.comm.addressing import get_address_host
from distributed.diagnostics.plugin import SchedulerPlugin
from distributed.utils import get_ip_interface

from pipeline.cluster import interrupts
from pipeline.cluster.attempt import describe
from pipeline.cluster.dispatch import DaskRunner
from pipeline.cluster.nodes import LOOPBACK, own_scheduler
from pipeline.cluster.settings import ClusterSettings
from pipeline.progress import notice
from samplers.errors import BadInput

#: Batch jobs, beyond one full set, that may end before any worker has joined.
FALSE_STARTS = 2
#: Seconds that the batch system's commands may take, and the longest pause between looks at it.
COMMAND_TIMEOUT, LONGEST_PAUSE = 120.0, 60.0


@contextmanager
def open_batch(settings: ClusterSettings) -> Iterator[DaskRunner]:
    job_class = _job_class(settings.kind)
    with own_scheduler(settings, _host(settings)) as (scheduler, client):
        names = _WorkerNames()
        scheduler.add_plugin(names)

        def script(name: str) -> str:
            return job_script(settings, name, scheduler.address, client.security)

        with closing(_Fleet(settings, job_class, script, names)) as fleet:
            fleet.tend()
            notice(f"Submitted {fleet.size} {settings.kind.upper()} job(s) for workers.")
            with closing(DaskRunner(client, settings, fleet.tend)) as runner:
                yield runner


def job_script(settings: ClusterSettings, name: str, address: str, security: Security) -> str:
    """A script for one worker, which runs `settings.cores` child processes.

    The credentials travel inside it, so the nodes need no folder in common with the driver.
    """
    credentials = security.get_tls_config_for_role("worker")
    tls = "DASK_DISTRIBUTED__COMM__TLS__"
    variables = {
        "PYTHONSAFEPATH": "1",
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
    if settings.kind == "lsf":
        options["walltime"] = ":".join(settings.walltime.split(":")[:2])  # LSF takes no seconds.
    # "set +x" keeps the key out of the log if the prologue traces commands.
    prologue = [*settings.prologue, "set +x", *exports]
    arguments = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0", "--protocol", "tls"]
    if ip_address(host := get_address_host(address)).is_loopback and not settings.interface:
        arguments += ["--host", host]  # Unasked, a worker listens on every interface.
    arguments += options.pop("worker_extra_args", [])
    try:
        job = _job_class(settings.kind)(
            address, name, job_script_prologue=prologue, worker_extra_args=arguments, **options
        )
        return str(job.job_script())
    except (TypeError, ValueError, OSError) as error:
        raise BadInput(
            f"cluster: cannot write a {settings.kind} job ({describe(error)}). "
            "Check cluster.memory, cluster.log_directory and cluster.options."
        ) from None


class _WorkerNames(SchedulerPlugin):
    """The names of the workers that have ever joined, and of those that have left."""

    def __init__(self) -> None:
        self.joined: set[str] = set()
        self.left: set[str] = set()
        self._names: dict[str, str] = {}

    def add_worker(self, scheduler: Any, worker: str) -> None:
        self._names[worker] = name = scheduler.workers[worker].name
        self.joined.add(name)

    def remove_worker(self, scheduler: Any, worker: str, **details: Any) -> None:
        self.left.add(self._names.pop(worker))


class _Fleet:
    """Keeps the wanted number of batch jobs queued or running.

    dask-jobqueue's own cluster is slow to replace a job that ends, never notices one that ends
    before its worker joins, and passes credentials through a shared folder.
    """

    def __init__(
        self,
        settings: ClusterSettings,
        job_class: Any,
        script: Callable[[str], str],
        names: _WorkerNames,
    ) -> None:
        self.size = settings.expected_slots() // settings.cores
        self._kind, self._job_class = settings.kind, job_class
        self._script, self._workers = script, names
        self._ids: dict[str, str] = {}
        self._submitted = self._false_starts = 0
        self._refusal = ""
        self._started = time.monotonic()
        self._next_look = self._next_submission = self._started

    def tend(self) -> None:
        if ended := self._workers.left & self._ids.keys():
            self._cancel([self._ids.pop(name) for name in ended])
        now = time.monotonic()
        if now >= self._next_look:
            self._next_look = now + min(2 + (now - self._started) / 10, LONGEST_PAUSE)
            self._drop_false_starts()
        while len(self._ids) < self.size and now >= self._next_submission:
            interrupts.check()
            try:
                self._submit()
            except BadInput as error:
                if not self._ids and not self._workers.joined:
                    raise
                # A limit on jobs, or a busy controller, must not end a run that is under way.
                if self._refusal != str(error):
                    notice(f"{error} Trying again every {LONGEST_PAUSE:g} s.")
                self._refusal = str(error)
                self._next_submission = now + LONGEST_PAUSE

    def close(self) -> None:
        self._cancel(list(self._ids.values()))

    def _submit(self) -> None:
        self._submitted += 1
        name = f"worker-{self._submitted}"
        script, command = self._script(name), shlex.split(self._job_class.submit_command)
        with tempfile.NamedTemporaryFile("w", suffix=".sh") as file:  # Only we may read it.
            file.write(script)
            file.flush()
            # LSF reads its directives only from standard input.
            reply = _call(command, script) if self._kind == "lsf" else _call([*command, file.name])
        if not (match := re.search(self._job_class.job_id_regexp, reply)):
            raise BadInput(f"cluster: {command[0]} gave no job number, but {reply.strip()!r}.")
        self._ids[name] = match["job_id"]

    def _drop_false_starts(self) -> None:
        absent = self._ids.keys() - self._workers.joined
        if self._kind != "slurm" or not absent:
            return
        try:
            queued = _call(["squeue", "--noheader", "--me", "--all", "--format=%A"]).split()
        except BadInput:
            return
        for name in absent - self._workers.joined:
            if self._ids[name] not in queued:
                last = self._ids.pop(name)
                self._false_starts += 1
                if self._false_starts > self.size + FALSE_STARTS and not self._workers.joined:
                    raise BadInput(
                        f"cluster: {self._false_starts} batch jobs ended before their worker "
                        f"joined. Read the log of job {last}; check cluster.python, "
                        "cluster.prologue, and that the nodes can reach cluster.host."
                    )

    def _cancel(self, ids: list[str]) -> None:
        if ids:
            with suppress(BadInput):  # Jobs that have ended already.
                _call([*shlex.split(self._job_class.cancel_command), *ids])


def _call(command: list[str], text: str = "") -> str:
    try:
        # In a session of its own, Ctrl-C cannot cut it off between submitting and telling us so.
        done = subprocess.run(
            command,
            input=text,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=COMMAND_TIMEOUT,
            start_new_session=True,
            check=False,
        )
    except FileNotFoundError:
        raise BadInput(
            f"cluster: there is no {command[0]} here. Run this on a node that can submit jobs."
        ) from None
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BadInput(f"cluster: {command[0]} failed ({describe(error)}).") from None
    if done.returncode:
        raise BadInput(f"cluster: {command[0]} refused: {' '.join(done.stderr.split())}.")
    return done.stdout


def _job_class(kind: str) -> Any:
    try:
        from dask_jobqueue import lsf, pbs, sge, slurm
    except ImportError:
        raise BadInput(
            f"cluster={kind} needs dask-jobqueue: pip install 'sampling-pipeline[jobqueue]'."
        ) from None
    return {"slurm": slurm.SLURMJob, "pbs": pbs.PBSJob, "sge": sge.SGEJob, "lsf": lsf.LSFJob}[kind]


def _host(settings: ClusterSettings) -> str:
    try:
        if settings.interface:
            return str(get_ip_interface(settings.interface))
        host = socket.gethostbyname(settings.host or socket.gethostname())
        socket.create_server((host, 0)).close()
    except (OSError, ValueError) as error:
        raise BadInput(
            f"cluster: the scheduler cannot listen there ({describe(error)}). Set cluster.host or "
            "cluster.interface to an address of this machine that the nodes can reach."
        ) from None
    return host
