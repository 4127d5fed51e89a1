"""Processes for the cluster tests. Jobs in these tests are closures, which travel by value."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from pipeline.cluster.environment import ROOT

PATIENCE = 120
#: If the tests run without the POSIX-only calls, so do the processes that they start.
WITHOUT_POSIX = [] if hasattr(os, "fork") else [str(ROOT / "tests/without_posix")]


def wait_until(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


class Processes:
    """Starts Python processes in one folder, by which their descendants can be found too."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def python(self, *arguments, source=ROOT, prefix=(), output=subprocess.PIPE):
        process = subprocess.Popen(
            [*prefix, sys.executable, *map(str, arguments)],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": os.pathsep.join([str(source), *WITHOUT_POSIX])},
            stdout=output,
            stderr=output,
            text=True,
            start_new_session=True,
        )
        self.started.append(process)
        return process

    def running(self):
        found = psutil.process_iter(["cwd"])
        return [process for process in found if process.info["cwd"] == str(self.folder)]

    def close(self):
        for process in self.started:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
        for process in self.running():
            with suppress(psutil.Error):
                process.kill()
        for process in self.started:
            process.communicate()


class DaskProcesses(Processes):
    """`dask scheduler` and `dask worker`, as a user would start them."""

    def scheduler(self, *options):
        file = self.folder / f"scheduler-{len(self.started)}.json"
        process = self._dask("scheduler", "--port", 0, "--scheduler-file", file, *options)
        wait_until(lambda: file.exists() and file.read_text().endswith("\n}"))
        self.address = json.loads(file.read_text())["address"]
        return process

    def worker(self, *options, threads=1, **how):
        options = ("--no-nanny", "--nthreads", threads, "--local-directory", ".", *options)
        return self._dask("worker", self.address, *options, **how)

    def _dask(self, *arguments, python=("-m", "dask"), **how):
        loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        return self.python(*python, *arguments, *loopback, output=subprocess.DEVNULL, **how)


@pytest.fixture(scope="session")
def until():
    return wait_until


@pytest.fixture
def loopback_slurm():
    if not os.environ.get("LOOPBACK_SLURM"):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("run under .ci/slurm")


@pytest.fixture
def processes(tmp_path):
    yield (started := Processes(tmp_path))
    started.close()


@pytest.fixture
def own_dask(tmp_path_factory):
    yield (started := DaskProcesses(tmp_path_factory.mktemp("dask")))
    started.close()


@pytest.fixture(scope="session")
def shared_dask(tmp_path_factory):
    """A scheduler and a worker of two threads, in a folder with a user's own `functions.py`."""
    started = DaskProcesses(tmp_path_factory.mktemp("dask"))
    (started.folder / "functions.py").write_text("raise RuntimeError('not the package')")
    started.scheduler()
    started.worker(threads=2)
    yield started
    started.close()
