"""The sandbox and its supervisor, on a system that can fork and on one that cannot."""

import os
import time
from contextlib import closing

import psutil
import pytest

from pipeline.cluster import sandbox
from pipeline.cluster.attempt import pack, unpack
from pipeline.cluster.environment import ROOT

WITHOUT_POSIX = f"{ROOT}{os.pathsep}{ROOT / 'tests/without_posix'}"
SCRIPT = """
import ctypes, os, subprocess
from pipeline.cluster.inline import open_inline

def hang():
    subprocess.Popen(["sleep", "600"])
    ctypes.PyDLL(None).sleep(600)

with open_inline() as runner:
    for _, result in runner.run([lambda: os._exit(3), hang, lambda: hasattr(os, "fork")], 0.5):
        print(getattr(result, "reason", result))
"""


@pytest.fixture
def run():
    with closing(sandbox.Sandbox(lambda: None)) as box:
        yield lambda job: unpack(box.run(pack(job), None))


def test_a_crash_and_a_hang_without_fork(processes):
    output, errors = processes.python("-c", SCRIPT, source=WITHOUT_POSIX).communicate()
    expected = ["its process exited with status 3", "no result within 0.5 s", "False"]
    assert (output.splitlines(), errors, processes.running()) == (expected, "", [])


def test_an_idle_child_leaves_and_is_replaced(run, monkeypatch, until):
    monkeypatch.setattr(sandbox, "IDLE", 0.05)
    first = run(os.getpid)
    until(lambda: not psutil.pid_exists(first))
    for pause in (0, 0.045, 0.05, 0.055):
        time.sleep(pause)
        assert run(lambda: "result") == "result"


def test_a_banner_that_python_prints_as_it_starts_is_no_result(run, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome to the cluster')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    large = os.urandom(1_000_000)
    assert run(lambda: large) == large
