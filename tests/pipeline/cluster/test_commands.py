"""Whole grids through the command line, on clusters that are disturbed."""

import itertools
import os
import random
import shlex
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache

import psutil
import pytest
import xarray as xr

from pipeline import open_cube
from pipeline.cluster.environment import ROOT
from pipeline.store.layout import Status

SMOKE = ("-m", "pipeline", "+grid=smoke", "report=false")
# Few cells, each slow enough for the run to be disturbed.
SLOW = ("grid.samplers=[lhs]", "grid.functions=[quadratic]", "grid.dimensions=[400]")


@pytest.fixture(scope="module")
def inline(tmp_path_factory):
    @cache
    def estimates(*grid):
        store = tmp_path_factory.mktemp("inline") / "cube.zarr"
        options = ["cluster=inline", f"store={store}", *grid]
        subprocess.run([sys.executable, *SMOKE, *options], cwd=ROOT, check=True)
        return open_cube(store).estimate.load()

    return estimates


@pytest.fixture
def store(tmp_path):
    (tmp_path / "private").mkdir()
    return tmp_path / "private" / "cube.zarr"


@pytest.fixture
def command(processes, store):
    return lambda *options: processes.python(*SMOKE, f"store={store}", *options)


def blind_to(store):
    """A command prefix under which the store's folder is empty, where the system allows one."""
    script = f'mount -t tmpfs none {shlex.quote(str(store.parent))} && exec "$@"'
    prefix = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh"]
    with suppress(FileNotFoundError):
        if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
            return prefix
    return []


def finished(store):
    return xr.open_zarr(store, chunks=None).status.load() == Status.DONE


def under_way(driver, store):
    assert driver.poll() is None, driver.communicate()
    time.sleep(0.2)
    return any(store.glob("estimate/c*")) and finished(store).isel(replicate=0).any()


def assert_completes(driver, store, expected):
    _, errors = driver.communicate()
    assert driver.returncode == 0, errors
    assert "Traceback" not in errors
    assert open_cube(store).estimate.values.tobytes() == expected.values.tobytes()


@pytest.mark.slow
def test_separate_scheduler_and_workers_that_cannot_see_the_store(own_dask, command, store, inline):
    own_dask.scheduler()
    own_dask.worker(prefix=blind_to(store))
    driver = command("cluster=address", f"cluster.address={own_dask.address}")
    assert_completes(driver, store, inline())


@pytest.mark.slow
def test_such_workers_choose_the_design_that_one_process_does(own_dask, processes, store, tmp_path):
    own_dask.scheduler()
    own_dask.worker(prefix=blind_to(store))
    study = (
        "-m",
        "pipeline",
        str(ROOT / "examples/sizing.yaml"),
        "optimise.budget=70",
        "strict=true",
    )
    (tmp_path / "alone").mkdir()
    places = {
        store: ("cluster=address", f"cluster.address={own_dask.address}"),
        tmp_path / "alone" / "x.zarr": ("cluster=inline",),
    }
    for path, cluster in places.items():
        driver = processes.python(*study, f"store={path}", "report=false", *cluster)
        errors = driver.communicate()[1]
        assert driver.returncode == 0, errors
    there, here = (xr.open_zarr(path).design.values.tolist() for path in places)
    assert there == here == [pytest.approx(0.0489, rel=0.003), 0.25]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cluster", "number"),
    [
        ("local", signal.SIGINT),
        pytest.param("local", signal.SIGTERM, marks=pytest.mark.system),
        pytest.param("inline", signal.SIGINT, marks=pytest.mark.system),
        pytest.param("inline", signal.SIGTERM, marks=pytest.mark.system),
    ],
)
def test_a_stop_keeps_finished_work(command, processes, store, inline, until, cluster, number):
    driver = command(f"cluster={cluster}", "cluster.workers=2", *SLOW, "grid.replicates=500")
    until(lambda: under_way(driver, store))
    before = finished(store)
    os.killpg(driver.pid, number)
    output, errors = driver.communicate()
    assert (driver.returncode, output, processes.running()) == (130, "", [])
    lines = [line for line in errors.splitlines() if "%" not in line]
    assert len(lines) <= 4
    assert "resume" in errors

    after = finished(store)
    assert (after >= before).all()
    assert not after.all()
    first = {"replicate": [0]}
    kept = open_cube(store).estimate.isel(first).where(after.isel(first))
    xr.testing.assert_equal(kept, inline(*SLOW).where(after.isel(first)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kills", "longest_pause", "grid"),
    [(3, 0.2, ()), pytest.param(30, 1, ("grid.replicates=50",), marks=pytest.mark.system)],
)
def test_workers_killed_at_random_moments(processes, tmp_path, inline, kills, longest_pause, grid):
    chance = random.Random(1)
    for store in (tmp_path / f"{k}.zarr" for k in itertools.count()):
        driver = processes.python(*SMOKE, f"store={store}", "cluster.workers=2", *grid)
        while kills and driver.poll() is None:
            time.sleep(chance.uniform(0.02, longest_pause))
            with suppress(psutil.Error, IndexError):
                supervisor = psutil.Process(driver.pid).children()[0]
                chance.choice([p for p in supervisor.children() if p.net_connections()]).kill()
                kills -= 1
        assert_completes(driver, store, inline(*grid))
        assert processes.running() == []
        if not kills:
            break


@pytest.mark.system
@pytest.mark.usefixtures("loopback_slurm")
def test_slurm_with_a_job_cancelled_midway(command, store, inline, until, tmp_path):
    def jobs(*states):
        listing = ["squeue", "--noheader", "--format=%A", *states]
        return set(subprocess.check_output(listing, text=True).split())

    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\nexec {shlex.join([*blind_to(store), sys.executable])} "$@"\n')
    python.chmod(0o755)
    options = ["cluster.workers=2", "cluster.host=127.0.0.1", f"cluster.python={python}"]
    grid = (*SLOW, "grid.replicates=100")
    driver = command("cluster=slurm", *grid, *options)
    until(lambda: under_way(driver, store) and len(jobs("--states=running")) == 2)
    first = jobs()
    subprocess.run(["scancel", min(first)], check=True)
    assert not finished(store).all()
    assert_completes(driver, store, inline(*grid))
    assert max(map(int, jobs("--states=all"))) > max(map(int, first)), "no job took its place"
    until(lambda: not jobs())
