"""Batch systems, played by small scripts. test_commands.py uses a real SLURM."""

import os
import sys

import psutil
import pytest

from pipeline.cluster.batch import job_script
from pipeline.cluster.credentials import throw_away_security
from pipeline.cluster.settings import ClusterSettings
from pipeline.cluster.start import open_runner
from samplers.errors import BadInput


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
    for line in [*lines, " --extra\n", "\nmodule load python\n", "'/my python' -m", "--nthreads 4"]:
        assert line in script


@pytest.mark.parametrize(
    ("kind", "submit", "cancel", "source", "reply"),
    [
        ("pbs", "qsub", "qdel", '"$1"', "$!.server"),
        pytest.param("lsf", "bsub", "bkill", "", "Job <$!> is submitted", marks=pytest.mark.system),
    ],
)
def test_a_worker_joins_and_is_cancelled(commands, tmp_path, kind, submit, cancel, source, reply):
    start = f"cat {source} > job; setsid bash job > log 2>&1 & echo $! > id"
    commands(**{submit: f'{start}; echo "{reply}"', cancel: "echo $1 > cancelled; kill -9 -$1"})

    def listens_on():
        sockets = psutil.Process().parent().parent().net_connections()
        return {socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN}

    assert run(kind, listens_on) == [{"127.0.0.1"}]
    assert (tmp_path / "cancelled").read_text() == (tmp_path / "id").read_text()


def test_the_wait_in_the_queue_is_shown_and_bounded(commands, tmp_path, capsys):
    commands(sbatch="echo 7", squeue="echo 7", scancel="echo $@ > cancelled")
    with pytest.raises(BadInput, match=r"no worker for 2\.5 s"):
        run("slurm", wait=2.5)
    assert "Waiting for workers in the batch queue" in capsys.readouterr().err
    assert (tmp_path / "cancelled").read_text() == "7\n"


@pytest.mark.parametrize(
    ("bodies", "settings", "message"),
    [
        ({}, {}, "there is no sbatch here"),
        ({"sbatch": "echo invalid partition >&2; exit 1"}, {}, "refused: invalid partition"),
        ({"sbatch": "echo hello"}, {}, "no job number"),
        ({"sbatch": "echo 7", "squeue": ""}, {"workers": 3}, "ended before their worker joined"),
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
