import json
import warnings

import numpy as np
import pytest
import xarray as xr

from pipeline import open_cube
from pipeline.store.layout import AXES, TABLES, Status, chunk_shapes
from samplers.errors import BadInput
from samplers.latin import LatinHypercube


def no_cluster():
    raise AssertionError("a cluster was started")


def test_plain_xarray_opens_a_cube_without_warnings(run_grid, tmp_path):
    run_grid(tmp_path / "a")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        cube = xr.open_zarr(tmp_path / "a").load()
    assert cube.estimate.dims == AXES
    assert np.isfinite(cube.estimate).all()
    assert cube.status.flag_meanings == "pending done failed not_applicable"
    assert cube.format_version == 3
    # Two functions in two dimensions: 10 + 40 Latin points, and 40 of Sobol's.
    assert cube.evaluations == 4 * (50 + 40)
    assert json.loads(cube.versions)["numpy"] == np.__version__
    xr.testing.assert_equal(cube, open_cube(tmp_path / "a"))


@pytest.mark.parametrize("keys", [{}, {"samplers": ["sobol"], "sizes": [10], "dimensions": [9]}])
def test_asking_for_the_same_or_less_touches_nothing(run_grid, tmp_path, files_in, keys):
    run_grid(tmp_path / "a")
    before = files_in(tmp_path / "a")
    assert run_grid(tmp_path / "a", start=no_cluster, **keys).computed == 0
    assert files_in(tmp_path / "a") == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "cells", "evaluations"),
    [
        ({"samplers": ["lhs", "sobol", "mcs"]}, 4, 4 * 40),
        ({"functions": ["linear", "exponential", "quadratic"]}, 4, 2 * 90),
        ({"dimensions": [6, 7, 9]}, 4, 2 * 90),
        ({"replicates": 20}, 8 * 19, 4 * (19 * 50 + 40)),
        ({"sizes": [10, 25, 40]}, 8, 8 * 25),
        ({"sizes": range(1, 301)}, 8, 4 * (sum(range(301)) - 50 + 300)),
        ({"statistics": ["mean", "variance", "q95", "sd", "q50"]}, 8, 4 * 90),
    ],
)
def test_growth_computes_only_what_is_new(run_grid, tmp_path, keys, cells, evaluations):
    run_grid(tmp_path / "grown")
    spent = open_cube(tmp_path / "grown").evaluations
    assert run_grid(tmp_path / "grown", **keys).computed == cells
    run_grid(tmp_path / "direct", **keys)
    grown = open_cube(tmp_path / "grown")
    assert grown.evaluations - spent == evaluations
    xr.testing.assert_equal(grown, open_cube(tmp_path / "direct"))
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "grown").sel(grown.coords), grown)


def test_cells_left_out_of_a_growth_keep_their_numbers_and_wait(run_grid, tmp_path):
    run_grid(tmp_path / "a")
    before = open_cube(tmp_path / "a").load()
    run_grid(tmp_path / "a", samplers=["lhs"], sizes=[80])
    after = open_cube(tmp_path / "a")
    xr.testing.assert_equal(after.estimate.sel(n=[10, 40]), before.estimate)
    assert (after.status.sel(sampler="lhs") == Status.DONE).all()
    assert (after.status.sel(sampler="sobol") == Status.PENDING).all()
    assert run_grid(tmp_path / "a", start=no_cluster).computed == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seed": 1}, "grid.seed is 0, but now it is 1.*Set grid.seed=0"),
        ({"ddof": 1}, "grid.ddof is 0"),
        (
            {"samplers": [{"label": "lhs", "name": "mcs"}]},
            "'lhs' has name = 'lhs'.*label of its own",
        ),
        ({"samplers": [{"name": "hss", "flip": False}]}, "'hss' has flip = True"),
        (
            {"distributions": {"uniform": {"distribution": "uniform", "low": 1, "high": 2}}},
            "marginal",
        ),
    ],
)
def test_a_change_that_would_mix_numbers_is_refused(run_grid, tmp_path, files_in, keys, message):
    run_grid(tmp_path / "a", samplers=["lhs", "hss"])
    before = files_in(tmp_path / "a")
    with pytest.raises(BadInput, match=message):
        run_grid(tmp_path / "a", **keys)
    assert files_in(tmp_path / "a") == before


def test_a_revised_algorithm_is_refused(run_grid, tmp_path, monkeypatch):
    run_grid(tmp_path / "a")
    monkeypatch.setattr(LatinHypercube, "revision", 2)
    with pytest.raises(BadInput, match="'lhs' has changed: its revision is 1, but now it is 2"):
        run_grid(tmp_path / "a")


@pytest.mark.parametrize("axis", AXES)
def test_room_to_grow_never_inflates_a_large_table(axis):
    chunks = chunk_shapes(dict.fromkeys(AXES, 1) | {axis: 50_000})
    assert all(np.prod(chunks[name]) <= 50_000 for name in TABLES)


def test_a_moved_store_resumes(run_grid, tmp_path):
    run_grid(tmp_path / "a")
    (tmp_path / "a").rename(tmp_path / "b")
    assert run_grid(tmp_path / "b", start=no_cluster).computed == 0


def test_a_slice_saved_by_xarray_opens_but_is_not_resumed(run_grid, tmp_path):
    run_grid(tmp_path / "a")
    part = open_cube(tmp_path / "a").sel(sampler=["sobol"]).load()
    with warnings.catch_warnings(action="ignore"):
        part.to_zarr(tmp_path / "b")
    xr.testing.assert_equal(open_cube(tmp_path / "b"), part)
    with pytest.raises(BadInput, match="copy"):
        run_grid(tmp_path / "b")


def test_a_large_cube_comes_in_lazy_blocks(run_grid, tmp_path, monkeypatch):
    run_grid(tmp_path / "a", replicates=3)
    whole = open_cube(tmp_path / "a").load()
    monkeypatch.setattr("pipeline.store.reader.BLOCK_BYTES", 6 * 6 * 8)
    lazy = open_cube(tmp_path / "a")
    assert lazy.estimate.data.chunksize == (1, 1, 2, 1, 1, 3, 3, 2)
    xr.testing.assert_equal(lazy, whole)


@pytest.mark.parametrize(
    "key",
    [
        {"sampler": 1, "n": -1},
        {"function": [1, 0, 1], "n": slice(None, None, -7), "statistic": 2},
        {"replicate": []},
        {"dimension": xr.DataArray([1, 0], dims="pair"), "n": xr.DataArray([0, 150], dims="pair")},
    ],
)
def test_any_selection_reads_as_it_does_through_zarr(run_grid, tmp_path, key):
    run_grid(tmp_path / "a", samplers=["mcs", "sobol"])
    run_grid(tmp_path / "a", samplers=["mcs", "sobol"], sizes=range(41, 200))
    plain = xr.open_zarr(tmp_path / "a").load()
    xr.testing.assert_identical(open_cube(tmp_path / "a").isel(key), plain.isel(key))
