"""Batch systems, played by small scripts, and a real SLURM where one is at hand."""

import io
import itertools
import os
import shlex
import socket
import subprocess
import sys
from unittest.mock import Mock

import dask.config
import psutil
import pytest

from pipeline.cluster import fleet
from pipeline.cluster.batch import job_script, scheduler_host
from pipeline.cluster.batch_systems import SYSTEMS, BatchJob
from pipeline.cluster.credentials import throw_away_security
from pipeline.cluster.settings import ClusterSettings
from pipeline.cluster.start import open_runner
from samplers.errors import BadInput

NAMES = {
    "slurm": ("sbatch", "squeue", "scancel"),
    "pbs": ("qsub", "qstat", "qdel"),
    "sge": ("qsub", "qstat", "qdel"),
    "lsf": ("bsub", "bjobs", "bkill"),
}
BANNER = "12 nodes FAILED on 24 December; 3.5 million core hours are left"


def say(text):
    return f"echo {shlex.quote(text)}"


@pytest.fixture
def commands(tmp_path, monkeypatch):
    """Makes stand-ins for a batch system's commands, and hides any real ones."""
    monkeypatch.setenv("PATH", str(tmp_path))

    def make(**bodies):
        for name, body in bodies.items():
            (tmp_path / name).write_text(f"#!/bin/sh\nPATH={os.defpath}\ncd {tmp_path}\n{body}\n")
            (tmp_path / name).chmod(0o755)

    return make


def run(kind, job=int, **settings):
    with open_runner(ClusterSettings(kind, host="127.0.0.1", **settings)) as runner:
        return [result for _, result in runner.run([job])]


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("slurm", ["-p long", "-A lab", "--cpus-per-task=4", "-t 02:30:00", "--mem=8G"]),
        ("pbs", ["-q long", "-A lab", "ncpus=4", "walltime=02:30:00"]),
        ("sge", ["-q long", "-P lab", "h_rt=02:30:00"]),
        ("lsf", ["-q long", '-P "lab"', "-n 4", "-W 02:30\n"]),
    ],
)
def test_settings_reach_the_job_script(kind, lines):
    settings = ClusterSettings(
        kind,
        cores=4,
        memory="8GiB",
        walltime="02:30:00",
        queue="long",
        account="lab",
        python="/my python",
        prologue=("module load python",),
        directives=("--extra",),
    )
    script = job_script(settings, "w", "tls://127.0.0.1:1", throw_away_security())
    for line in [
        *lines,
        " --extra\n",
        "\nmodule load python\n",
        "'/my python' -P -m",
        "--nthreads 4",
    ]:
        assert line in script


@pytest.mark.parametrize(("kind", "prefix"), [("sge", "#$"), ("pbs", "#PBS")])
def test_a_script_names_its_shell_once(kind, prefix):
    def shells(*directives):
        settings = ClusterSettings(kind, directives=directives)
        script = job_script(settings, "w", "tls://127.0.0.1:1", throw_away_security())
        header = itertools.takewhile(lambda line: line[:1] in "#", script.splitlines())
        return [line for line in header if " -S " in line]

    assert shells() == [f"{prefix} -S /bin/bash"]
    assert shells("-S /opt/bash") == [f"{prefix} -S /opt/bash"]


@pytest.mark.parametrize(
    ("kind", "source", "reply"),
    [
        ("pbs", '"$1"', "$!.server"),
        pytest.param("sge", '"$1"', "Your job $! (w) has been submitted", marks=pytest.mark.system),
        pytest.param("lsf", "", "Job <$!> is submitted", marks=pytest.mark.system),
    ],
)
def test_a_worker_joins_and_is_cancelled(commands, tmp_path, kind, source, reply):
    (tmp_path / "functions.py").write_text("raise RuntimeError('not the package')")
    start = f"cat {source} > job; export PBS_O_WORKDIR=$PWD; {'cd /;' * (kind == 'pbs')}"
    start += f"setsid bash {tmp_path}/job > {tmp_path}/log 2>&1 & echo $! > {tmp_path}/id"
    submit, _, cancel = NAMES[kind]
    commands(**{submit: f'{start}; echo "{reply}"', cancel: "echo $1 > gone; kill -9 -${1%.*}"})

    def surroundings():
        worker = next(p for p in psutil.Process().parents() if "--nthreads" in p.cmdline())
        sockets = worker.net_connections()
        hosts = {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}
        return hosts, os.getcwd(), os.environ.get("PYTHONSAFEPATH")  # noqa: PTH109

    assert run(kind, surroundings) == [({"127.0.0.1"}, str(tmp_path), None)]
    assert (tmp_path / "gone").read_text().startswith((tmp_path / "id").read_text().strip())


@pytest.mark.parametrize(
    ("kind", "reply", "cancelled"),
    [
        ("slurm", "Submitted batch job 7", "7"),
        ("slurm", "42\nSubmitted batch job 7 on cluster big2", "--clusters=big2 7"),
        ("slurm", "7;big", "--clusters=big 7"),
        ("pbs", "24.12.2026\n7.other-server.example", "7.other-server.example"),
        ("pbs", "7", "7"),
        ("sge", 'Your job 7 ("sampling-pipeline") has been submitted', "7"),
        ("sge", "7", "7"),
        ("lsf", "Job <7> is submitted to default queue <normal>.", "7"),
    ],
)
def test_the_right_job_is_cancelled_despite_banners(commands, tmp_path, kind, reply, cancelled):
    submit, _, cancel = NAMES[kind]
    commands(**{submit: say(f"{BANNER}\n{reply}\n{BANNER}"), cancel: "echo $@ >> gone"})
    with open_runner(ClusterSettings(kind, host="127.0.0.1")):
        pass
    assert (tmp_path / "gone").read_text() == f"{cancelled}\n"


def test_a_job_on_another_cluster_is_waited_for(commands, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "mine")
    monkeypatch.setenv("SCANCEL_PARTITION", "mine")
    commands(
        sbatch="echo >> submitted; echo Submitted batch job 7 on cluster big",
        squeue="""echo $SQUEUE_PARTITION $@ > asked
            case "$*" in *--clusters=big*) echo CLUSTER: big; echo PENDING;;
            *) echo slurm_load_jobs error: Invalid job id specified >&2; exit 1;; esac""",
        scancel="echo $SCANCEL_PARTITION $@ >> gone",
    )
    with pytest.raises(BadInput, match=r"no worker for 2\.5 s"):
        run("slurm", wait=2.5)
    assert "Waiting for workers in the batch queue" in capsys.readouterr().err
    assert (tmp_path / "submitted").read_text() == "\n"
    assert "mine" not in (tmp_path / "asked").read_text()
    assert (tmp_path / "gone").read_text() == "--clusters=big 7\n"


@pytest.mark.parametrize(
    ("kind", "reply", "has_ended"),
    [
        ("slurm", "FAILED", True),
        ("slurm", "slurm_load_jobs error: Invalid job id specified", True),
        ("slurm", "PENDING", False),
        ("slurm", "slurm_load_jobs error: Unable to contact slurm controller", False),
        ("pbs", "qstat: 7.server Job has finished, use -x or -H", True),
        ("pbs", "qstat: Unknown Job Id 7.server", True),
        ("pbs", "Job Id: 7.server\n    job_state = C", True),
        ("pbs", "Job Id: 7.server\n    job_state = Q", False),
        ("pbs", "qstat: cannot connect to server", False),
        ("sge", "Following jobs do not exist:\n7", True),
        ("sge", "job_number: 7\nerror reason    1: can't chdir to /work", True),
        ("sge", "job_number: 7", False),
        ("lsf", "Job <7> is not found", True),
        ("lsf", "JOBID USER STAT QUEUE\n7     me   EXIT normal", True),
        ("lsf", "JOBID USER STAT QUEUE\n7     me   PEND normal", False),
        ("lsf", "LSF is down. Please wait ...", False),
    ],
)
def test_a_job_has_ended_only_if_the_system_says_so(commands, kind, reply, has_ended):
    for ending in ("", ">&2; exit 1"):
        commands(**{NAMES[kind][1]: f"{say(BANNER)}; {say(reply)} {ending}"})
        assert SYSTEMS[kind].has_ended(BatchJob("7")) == has_ended


@pytest.mark.system
def test_a_users_variables_do_not_mislead_a_real_slurm(loopback_slurm, monkeypatch, until):
    def state(job):
        listing = ["squeue", "-h", "-t", "all", "-p", "main", "-o", "%T", "-j", job.id]
        return subprocess.check_output(listing, text=True).strip()

    for name in ("SQUEUE_PARTITION", "SCANCEL_PARTITION", "SBATCH_WAIT"):
        monkeypatch.setenv(name, "1")
    slurm = SYSTEMS["slurm"]
    held = slurm.submit("#!/bin/sh\n#SBATCH --hold\ntrue")
    failing = slurm.submit("#!/bin/sh\n#SBATCH --parsable -o /dev/null\nfalse")
    until(lambda: state(failing) == "FAILED")
    ended = [slurm.has_ended(job) for job in (held, failing, BatchJob("99999"))]
    assert ended == [False, True, True]
    assert slurm.cancel([held, failing]) == []
    assert state(held) == "CANCELLED"


def test_a_failure_to_cancel_is_reported(commands, capsys):
    commands(sbatch="echo 7", scancel="echo the controller is down >&2; exit 1")
    with open_runner(ClusterSettings("slurm", host="127.0.0.1")):
        pass
    assert "scancel refused: the controller is down." in capsys.readouterr().err


@pytest.mark.system
def test_a_worker_that_cannot_be_called_back_is_named(commands, monkeypatch):
    monkeypatch.setattr(fleet, "FALSE_STARTS", -1)
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "2s"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tls://127.0.0.1:{deaf.getsockname()[1]}"
        one_way = f"--listen-address tls://127.0.0.1:0 --contact-address {address}"
        commands(
            sbatch=f"sed 's|--host 127.0.0.1|{one_way}|' $1 > job; "
            "setsid bash job > log 2>&1 & echo $!",
            scancel="kill -9 -$1",
        )
        with pytest.raises(BadInput, match=f"cannot connect to the worker of job .* at {address}"):
            run("slurm")


@pytest.fixture
def debian(monkeypatch):
    """Makes this a machine whose name maps to 127.0.1.1, with these interfaces."""
    monkeypatch.setattr(socket, "gethostname", lambda: "head")
    names = {"head": "127.0.1.1", "localhost": "127.0.0.1"}
    monkeypatch.setattr(socket, "gethostbyname", lambda name: names.get(name, name))
    monkeypatch.setattr(socket, "create_server", lambda address: io.BytesIO())

    def give(**interfaces):
        interfaces |= {"lo": "127.0.0.1", "down": "192.0.2.99", "usb0": "169.254.3.1"}
        addresses = {k: [Mock(family=socket.AF_INET, address=v)] for k, v in interfaces.items()}
        states = {name: Mock(isup=name != "down") for name in interfaces}
        monkeypatch.setattr(psutil, "net_if_addrs", lambda: addresses)
        monkeypatch.setattr(psutil, "net_if_stats", lambda: states)

    return give


@pytest.mark.parametrize(
    ("given", "expected"),
    [(None, "192.0.2.1"), ("head", "192.0.2.1"), ("localhost", "127.0.0.1"), ("127.0.1.1",) * 2],
)
def test_nodes_get_a_loopback_address_only_if_it_is_asked_for(debian, given, expected):
    debian(eth0="192.0.2.1")
    assert scheduler_host(ClusterSettings("slurm", host=given)) == expected


def test_the_user_chooses_among_several_networks(debian):
    debian(eth0="192.0.2.1", ib0="198.51.100.1")
    with pytest.raises(BadInput, match=r"reach: 192.0.2.1 \(eth0\), 198.51.100.1 \(ib0\), or"):
        scheduler_host(ClusterSettings("slurm"))


@pytest.mark.parametrize(
    ("bodies", "settings", "message"),
    [
        ({}, {}, "there is no sbatch here"),
        ({"sbatch": "echo invalid partition >&2; exit 1"}, {}, "refused: invalid partition"),
        ({"sbatch": "echo hello"}, {}, "no job number"),
        ({"sbatch": "echo 7; echo 8"}, {}, "no job number"),
        ({"sbatch": "echo Down on 24 December"}, {}, "no job number"),
        ({"sbatch": "echo 7", "squeue": "echo FAILED"}, {"workers": 3}, "ended before their"),
        ({}, {"memory": "plenty"}, "cannot write a slurm job"),
        ({}, {"options": {"colour": "red"}}, "colour"),
    ],
)
def test_trouble_gets_one_message(commands, bodies, settings, message):
    commands(**bodies)
    with pytest.raises(BadInput, match=message):
        run("slurm", **settings)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    with pytest.raises(BadInput, match=r"sampling-pipeline\[jobqueue\]"):
        run("slurm")
