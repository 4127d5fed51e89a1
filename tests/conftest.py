import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest

from pipeline.cli import app
from pipeline.cluster.context import ExecutionContext
from pipeline.cluster.settings import ClusterSettings
from pipeline.cluster.start import open_runner
from pipeline.config.grid import GridSettings
from pipeline.sweep.run import sweep
from samplers.options import build

# Searching it for doctests would import it, and take the POSIX calls away from every test.
collect_ignore = ["without_posix"]

SMALL = {
    "samplers": ["lhs", "sobol"],
    "functions": ["linear", "exponential"],
    "dimensions": [6, 9],
    "sizes": [10, 40],
}


@pytest.fixture(scope="session")
def run_grid():
    """Run a small grid, changed by `keys`, in this process unless a `cluster` is given."""

    def run(path, cluster=None, time_limit=None, start=None, **keys):
        grid = build(GridSettings, SMALL | keys, "grid").to_grid()
        start = start or partial(open_runner, cluster or ClusterSettings(kind="inline"))
        return sweep(grid, ExecutionContext(Path(path), start, time_limit=time_limit))

    return run


@dataclass
class Said:
    status: int
    out: str
    err: str


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HYDRA_FULL_ERROR", "")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pipeline", *map(str, arguments)])
        try:
            status = app.run()
        except SystemExit as stop:
            status = stop.code
        return Said(status, *capsys.readouterr())

    return run


@pytest.fixture
def spawn(tmp_path):
    """Start the command line as a process of its own, which is killed when the test ends."""
    started = []

    def start(*arguments, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-m", "pipeline", *arguments]
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes | options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def files_in():
    """The content of every file in a folder."""
    return lambda folder: {
        file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()
    }
