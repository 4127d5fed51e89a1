"""The commands of the batch systems: submit a job, ask whether it has ended, and cancel it."""

import os
import re
import subprocess
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.cluster.attempt import describe
from samplers.errors import BadInput

#: Seconds that a command may take.
TIMEOUT = 120.0
#: Users set these for their own work. They would filter, silence, multiply or block ours.
_PREFERENCES = re.compile(
    r"SQUEUE_.*|SCANCEL_.*|SBATCH_(WAIT|ARRAY_INX)|BSUB_(QUIET.*|STDERR)|LSB_BJOBS_FORMAT"
    r"|PBS_DPREFIX"
)
#: The whole reply under `sbatch --parsable` and `qsub -terse`, and from some PBS servers.
_TERSE = r"(?P<id>\d+)(;(?P<cluster>\S+))?$"


class BatchJob(NamedTuple):
    id: str
    cluster: str | None = None

    def __str__(self) -> str:
        return self.id + (f" on cluster {self.cluster}" if self.cluster else "")


@dataclass(frozen=True)
class BatchSystem:
    """Sites print banners around the replies, so the patterns must match from a line's start.

    Attributes
    ----------
    accepted
        The reply to a submission.
    ended
        What `status_command` says of a job that will never run again. Any other reply, silence
        and errors included, leaves the job alone.
    """

    submit_command: str
    accepted: str
    status_command: str
    ended: str
    cancel_command: str
    reads_standard_input: bool = False

    def submit(self, script: str) -> BatchJob:
        if self.reads_standard_input:
            reply = _succeed([self.submit_command], script)
        else:
            with tempfile.NamedTemporaryFile("wb", suffix=".sh") as file:  # Only we may read it.
                file.write(os.fsencode(script))
                file.flush()
                reply = _succeed([self.submit_command, file.name])
        for pattern in (self.accepted, _TERSE):
            found = (match.groupdict() for match in _lines(pattern, reply))
            jobs = {BatchJob(each["id"], each.get("cluster")) for each in found}
            if len(jobs) == 1:
                return jobs.pop()
            if jobs:
                break  # A guess might cancel another job of this user's.
        raise BadInput(
            f"cluster: {self.submit_command} replied {reply.strip()!r}, from which no job number "
            "can be read with certainty. If it did queue a job, cancel that with "
            f"{self.cancel_command}."
        )

    def has_ended(self, job: BatchJob) -> bool:
        try:
            done = _call([*self.status_command.format(job.id).split(), *_where(job.cluster)])
        except BadInput:
            return False
        return any(_lines(self.ended, f"{done.stdout}\n{done.stderr}"))

    def cancel(self, jobs: Sequence[BatchJob]) -> list[str]:
        """Returns the complaints. Some systems complain of a job that has just ended."""
        complaints = []
        for cluster in {job.cluster for job in jobs}:
            ids = [job.id for job in jobs if job.cluster == cluster]
            try:
                _succeed([self.cancel_command, *_where(cluster), *ids])
            except BadInput as error:
                complaints.append(str(error))
        return complaints


SYSTEMS = {
    "slurm": BatchSystem(
        "sbatch",
        r"Submitted batch job (?P<id>\d+)( on cluster (?P<cluster>\S+))?",
        "squeue --noheader --all --states=all --format=%T --jobs={}",
        r"(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT)$"
        r"|.*Invalid job id specified",
        "scancel",
    ),
    "pbs": BatchSystem(
        "qsub",
        r"(?P<id>\d+\.[\w.-]*[a-zA-Z][\w.@-]*)$",  # With its server, which may not be the default.
        "qstat -f {}",
        r"qstat: (Unknown Job Id|\S+ Job has finished)|job_state = [CF]$",
        "qdel",
    ),
    "sge": BatchSystem(
        "qsub",
        r"Your job (?P<id>\d+) \(",
        "qstat -j {}",
        r"Following jobs do not exist|error reason",  # A job in error stays queued for ever.
        "qdel",
    ),
    "lsf": BatchSystem(
        "bsub",
        r"Job <(?P<id>\d+)> is submitted",
        "bjobs {}",
        r"Job <\d+> is not found|No unfinished job found|\d+ +\S+ +(DONE|EXIT) ",
        "bkill",
        reads_standard_input=True,  # It looks for directives nowhere else.
    ),
}


def _where(cluster: str | None) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _lines(pattern: str, text: str) -> Iterable[re.Match[str]]:
    return filter(None, (re.match(pattern, line.strip()) for line in text.splitlines()))


def _succeed(command: list[str], text: str = "") -> str:
    done = _call(command, text)
    if done.returncode:
        reason = " ".join((done.stderr.strip() or done.stdout).split()).rstrip(".")
        raise BadInput(f"cluster: {command[0]} refused: {reason or f'status {done.returncode}'}.")
    return done.stdout


def _call(command: list[str], text: str = "") -> "subprocess.CompletedProcess[str]":
    try:
        # In a session of its own, Ctrl-C cannot cut it off between submitting and telling us so.
        return subprocess.run(
            command,
            input=text,
            capture_output=True,
            text=True,
            errors="replace",
            env={key: v for key, v in os.environ.items() if not _PREFERENCES.fullmatch(key)},
            timeout=TIMEOUT,
            start_new_session=True,
            check=False,
        )
    except FileNotFoundError:
        raise BadInput(
            f"cluster: there is no {command[0]} here. Run this on a node that can submit jobs."
        ) from None
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BadInput(f"cluster: {command[0]} failed ({describe(error)}).") from None
