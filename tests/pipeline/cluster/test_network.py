"""A driver and three workers on hosts of their own, of which one is cut off and one is killed.

A host is a set of Linux namespaces. So is the switch, which leads nowhere else.
"""

import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest
import xarray as xr

from pipeline import open_runs
from pipeline.cluster.credentials import throw_away_security
from pipeline.cluster.environment import ROOT

pytestmark = pytest.mark.system

#: Dask accepts no shorter time-out for TCP than 11 s. It looks for silent workers every TTL.
TIME_OUTS = {
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "11s",
    "DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "8s",
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "8s",
}
CUT_SECONDS = 18
#: On a node it is slow, notes each finished run, and after a few waits for the other nodes.
MODEL = """
import math, os, time

def wave(a, b):
    if diary := os.environ.get("DIARY"):
        with open(diary, "a") as file:
            while file.tell() > 60 and not os.path.exists(diary + ".go"):
                time.sleep(0.05)
            time.sleep(0.2)
            print(float(a), file=file)
    return math.sin(7 * a) * math.exp(b)
"""
INPUTS = "name,distribution,low,high\na,uniform,0,1\nb,uniform,0,1\n"
#: Unless it is told that there is no noise, the trial runs a point twice.
COMMON = ("model.target=wave.py:wave", "model.inputs=inputs.csv", "model.noisy=false")
GRID = (
    *("+grid=compare", "grid.samplers=[mcs,lhs]", "grid.sizes=[8,16]", "grid.replicates=2"),
    *("grid.statistics=[mean]", "grid.reference.points=16", "grid.reference.replicates=4"),
)
ESTIMATE = (
    *("command=estimate", "estimate.sampler=scrambled_sobol", "estimate.budget=144"),
    "band=0.0001",
)


class Host:
    """Its processes see no other host's folder, and all end with the first."""

    def __init__(self, folder, stack):
        folder.mkdir(parents=True)
        self.folder, self.home, self._stack = folder, folder.parent, stack
        spaces = ["--net", "--mount", "--uts", "--pid", "--kill-child", "--mount-proc"]
        script = 'mount --bind "$0" "$0/.." && ip link set lo up && echo up && read'
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        holder = subprocess.Popen(["unshare", *spaces, "bash", "-c", script, folder], **pipes)
        self._holder = stack.enter_context(holder)
        stack.callback(self.kill)
        assert holder.stdout.readline() == b"up\n"
        self.pid = psutil.Process(holder.pid).children()[0].pid

    def start(self, *command, log="log", **variables):
        enter = ["nsenter", f"--target={self.pid}", "--net", "--mount", "--uts", "--pid"]
        variables |= TIME_OUTS | {"PYTHONPATH": ROOT, "HOME": self.home, "TMPDIR": self.home}
        settings = [f"{key}={value}" for key, value in variables.items()]
        with (self.folder / log).open("a") as file:
            command = [*enter, "env", f"--chdir={self.home}", *settings, *map(str, command)]
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
        self._stack.callback(process.wait)
        self._stack.callback(self.kill)
        return process

    def run(self, script):
        assert self.start("sh", "-ec", script).wait() == 0, self.read("log")

    def read(self, name):
        return (self.folder / name).read_text() if (self.folder / name).exists() else ""

    def finished(self):
        return [float(line) for line in self.read("diary").split()]

    def kill(self):
        self._holder.kill()


@pytest.fixture
def hosts(tmp_path):
    """The switch, the driver at 10.0.0.1, and three nodes."""
    probe = ["unshare", "--net", "--mount", "ip", "link", "add", "probe", "type", "bridge"]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("needs root and ip")
    with ExitStack() as stack:
        switch, *others = (Host(tmp_path / "hosts" / str(k), stack) for k in range(5))
        switch.run("ip link add switch up type bridge")
        for k, host in enumerate(others, 1):
            pair = f"port{k} netns {switch.pid} type veth peer eth0 netns {host.pid}"
            subprocess.run(["unshare", "--net", "ip", "link", "add", *pair.split()], check=True)
            switch.run(f"ip link set port{k} up master switch")
            host.run(f"ip address add 10.0.0.{k}/24 dev eth0; ip link set eth0 up")
        yield switch, *others


def batch(driver, nodes):
    """The options, and the batch system's round: it starts job k on node k, and job 4 on node 1."""
    bodies = {
        "sbatch": 'echo >> count; k=$(wc -l < count); cp "$1" new; mv new job$k; echo $k',
        "squeue": "echo PENDING",
        "scancel": "echo $@ >> cancelled",
    }
    for name, body in bodies.items():
        (driver.folder / name).write_text(f"#!/bin/sh\n{body}\n")
        (driver.folder / name).chmod(0o755)
    driver.run("hostname head; echo 127.0.1.1 head > names; mount --bind names /etc/hosts")
    waiting = dict(enumerate([*nodes, nodes[0]], 1))

    def start_jobs(is_mended):
        for k in [k for k in waiting if driver.read(f"job{k}") and (k < 4 or is_mended)]:
            waiting.pop(k).start("bash", "-c", driver.read(f"job{k}"), DIARY=driver.home / "diary")

    return ["cluster=slurm", "cluster.workers=3"], start_jobs


def address(driver, nodes):
    """The same for a scheduler and workers that the user starts."""
    security, url = throw_away_security(), "tls://10.0.0.1:8786"
    for host in (driver, *nodes):
        (host.folder / "cert").write_text(security.tls_ca_file)
        (host.folder / "key").write_text(security.tls_client_key)

    def dask(host, k, *arguments):
        tls = ("--tls-ca-file=cert", "--tls-cert=cert", "--tls-key=key", "--protocol=tls")
        where = (f"--host=10.0.0.{k}", "--no-dashboard", "--dashboard-address=127.0.0.1:0")
        diary = host.home / "diary"
        host.start(sys.executable, "-m", "dask", *arguments, *tls, *where, DIARY=diary)

    dask(driver, 1, "scheduler")
    waiting = dict(enumerate([*nodes, nodes[0]], 1))

    def start_workers(is_mended):
        for k in [k for k in waiting if k < 4 or is_mended]:
            node = waiting.pop(k)
            dask(node, nodes.index(node) + 2, "worker", url, "--no-nanny", "--nthreads=1")

    files = ["cluster.tls_ca_file=cert", "cluster.tls_cert=cert", "cluster.tls_key=key"]
    return ["cluster=address", f"cluster.address={url}", *files], start_workers


def saved(store):
    runs = open_runs(store).drop(columns="seconds")
    return runs.sort_values(["a", "b"], ignore_index=True)


def arrays(store):
    data = xr.open_zarr(store, chunks=None).drop_vars("run_seconds", errors="ignore").data_vars
    return {k: v.values.tobytes() for k, v in data.items() if v.dtype == float}


@pytest.mark.parametrize(
    ("cluster", "question"), [(batch, GRID), (address, ESTIMATE)], ids=["grid", "estimate"]
)
def test_one_worker_is_cut_off_and_one_killed(hosts, until, cluster, question):
    switch, driver, *nodes = hosts
    _, killed, sound = nodes  # The first is on port 2 of the switch.
    for host in (driver, switch):
        (host.folder / "wave.py").write_text(MODEL)
        (host.folder / "inputs.csv").write_text(INPUTS)
    sound.run(f"test ! -e wave.py; test ! -e {driver.folder}")
    command = (sys.executable, "-m", "pipeline", *question, *COMMON, "store=s.zarr")
    command += ("report=false",)
    options, start_workers = cluster(driver, nodes)
    remote = driver.start(*command, *options, PATH=f"{driver.home}:{os.environ['PATH']}")

    def all_are_at_work():
        assert remote.poll() is None, driver.read("log")
        start_workers(is_mended=False)
        return all(len(node.read("diary")) > 60 for node in nodes)

    until(all_are_at_work, 300)
    early = [a for node in nodes for a in node.finished()]
    for node in nodes:
        (node.folder / "diary.go").touch()
    time.sleep(1)
    switch.run("ip link set port2 nomaster")  # Packets vanish, and neither end is told.
    time.sleep(2)
    killed.kill()
    local = switch.start(*command, "cluster.workers=1")
    time.sleep(CUT_SECONDS - 2)
    assert remote.poll() is None, driver.read("log")
    switch.run("ip link set port2 master switch")
    start_workers(is_mended=True)

    assert remote.wait(300) == local.wait(300) == 0, driver.read("log") + switch.read("log")
    assert "Traceback" not in driver.read("log")
    here, there = switch.folder / "s.zarr", driver.folder / "s.zarr"
    pd.testing.assert_frame_equal(saved(there), saved(here), check_exact=True)
    assert arrays(there) == arrays(here) != {}

    times_run = Counter(a for node in nodes for a in node.finished())
    assert set(saved(there).a) == times_run.keys()
    assert {times_run[a] for a in early} == {1}
    # Only what the two nodes held at their faults is run again: two jobs each, and one in transit.
    assert 1 <= times_run.total() - len(times_run) <= 6
