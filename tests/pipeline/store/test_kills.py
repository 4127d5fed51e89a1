"""A run that is killed anywhere, and resumed, ends as an unbroken one does."""

import os
import random
import shutil
import time

import pytest
import xarray as xr

from pipeline import open_cube
from pipeline.store.layout import Status

GROWN = {"samplers": ["lhs", "sobol", "mcs"], "sizes": [10, 25, 40], "replicates": 2}


def assert_readable(path, unbroken):
    """Whatever a reader is given, at any moment, is right."""
    cube = open_cube(path).load()
    assert xr.open_zarr(path).sizes.keys() == cube.sizes.keys()
    expected = unbroken.estimate.sel(cube.coords)
    may_lack = cube.estimate.isnull() & (cube.status != Status.DONE)
    assert ((cube.estimate == expected) | may_lack).all()


@pytest.mark.slow
@pytest.mark.parametrize("is_growth", [False, True], ids=["creation", "growth"])
def test_a_stop_before_any_rename_leaves_a_store_that_reads_and_resumes(
    run_grid, tmp_path, monkeypatch, is_growth
):
    """Every change to a store is a rename, so these are all the states that a kill can leave."""
    keys = {"functions": ["linear"], "dimensions": [6]}
    run_grid(tmp_path / "unbroken", **keys | GROWN)
    unbroken = open_cube(tmp_path / "unbroken").load()
    live = tmp_path / "live" / "cube.zarr"
    if is_growth:
        run_grid(live, **keys)
    rename, states = os.replace, []

    def snapshot(source, target, **options):
        if str(target).startswith(str(live.parent)):
            # Without flock a marker names the writer, which a real kill would have ended.
            markers, state = shutil.ignore_patterns("*.owner"), tmp_path / f"state{len(states)}"
            states.append(shutil.copytree(live.parent, state, ignore=markers))
        rename(source, target, **options)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", snapshot)
        run_grid(live, **keys | GROWN)
    assert len(states) > 30
    for state in states[is_growth::2]:
        path = state / "cube.zarr"
        if is_growth:
            assert_readable(path, unbroken)
        run_grid(path, **keys | GROWN)
        xr.testing.assert_equal(open_cube(path), unbroken)


@pytest.mark.slow
@pytest.mark.parametrize("kills", [2, pytest.param(30, marks=pytest.mark.system)])
def test_sigkill_at_random_moments(spawn, run_grid, tmp_path, kills):
    """Each run creates or grows the store by a replicate, and dies soon after it begins to."""
    samplers, sizes = ["mcs", "lhs", "hss", "lhs_sobol"], list(range(50, 4001, 50))
    keys = {
        "samplers": samplers,
        "functions": ["linear", "multiplicative"],
        "dimensions": [20, 150],
    }
    run_grid(tmp_path / "unbroken", sizes=sizes, replicates=kills, **keys)
    unbroken = open_cube(tmp_path / "unbroken").load()
    store, rng = tmp_path / "cube.zarr", random.Random(2016)

    def start(replicates, sizes):
        lists = [f"grid.{key}={values}" for key, values in (keys | {"sizes": sizes}).items()]
        return spawn(*lists, f"grid.replicates={replicates}", f"store={store}", "report=false")

    for kill in range(kills):
        process = start(kill + 1, sizes[: 50 + kill])
        assert "cells to compute" in process.stderr.readline()
        if kill % 2:  # Among the cells; otherwise in the middle of creation or growth.
            folder = store / "estimate"
            written, deadline = len(list(folder.glob("c.*"))), time.monotonic() + 120
            while len(list(folder.glob("c.*"))) == written and time.monotonic() < deadline:
                time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.1))
        if kill % 4 == 1:
            assert_readable(store, unbroken)
        process.kill()
        assert process.wait() == -9 or kill % 4 == 1
        if (store / "status" / "c.0.0.0.0.0.0").exists():
            assert_readable(store, unbroken)
    assert start(kills, sizes).wait() == 0
    xr.testing.assert_equal(open_cube(store), unbroken)
