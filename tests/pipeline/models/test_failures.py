from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pipeline
from pipeline.store.layout import Status

FLAKY = """
if a > 0.8 and not os.path.exists("mended"):
    if a > 0.95: raise ValueError("=no root")
    return nan if a > 0.87 else -inf
return a * b
"""


def listed():
    return pd.read_csv("s.failures.csv", converters={"a": float, "b": float})


def test_failures_fail_their_cells_and_are_listed_and_tried_again(shop, command):
    shop.write(FLAKY)
    said = command(*shop.GRID, *shop.KEYS, "store=s.zarr")
    calls = shop.calls()[-shop.EVALUATIONS :]
    failed = calls[calls[:, 0] > 0.8, :2]
    assert said.status == 1
    assert f"{len(failed)} failed evaluations are listed in s.failures.csv" in said.err
    assert sorted(listed()[["a", "b"]].values.tolist()) == sorted(failed.tolist())
    assert set(listed().reason) == {
        "the result is NaN",
        "the result is infinite",
        "ValueError: =no root (model.py, line 8)",
    }
    cube = pipeline.open_cube("s.zarr")
    assert ((cube.status == Status.FAILED) == (cube.failures > 0)).all()
    assert cube.reference.isnull().all()
    assert cube.failures.sum() == (~listed().design.str.startswith("reference")).sum()

    Path("mended").touch()
    assert command(*shop.GRID, *shop.KEYS, "store=s.zarr").status == 0
    assert len(shop.calls()) == len(failed) + shop.RECHECK
    assert not Path("s.failures.csv").exists()
    xr.testing.assert_equal(pipeline.open_cube("s.zarr"), shop.compare())


def test_skipping_warns_and_leaves_no_biased_number_behind(shop, command):
    shop.write(FLAKY)
    skip = {"target": "model.py:f", "on_failure": "skip"}
    with pytest.warns(UserWarning, match="may be biased"):
        cube = shop.compare(skip, store="s.zarr")
    assert (cube.status == Status.DONE).all()
    assert all("may be biased" in reason for reason in cube.reason.sel(sampler="lhs").values.flat)
    assert "may be biased" in command("command=status", "store=s.zarr").out
    replicate = int(cube.failures.sel(sampler="mcs").values.argmax())
    x, y = pipeline.replay(cube, sampler="mcs", n=16, replicate=replicate)
    assert (np.isnan(y) == (x[:, 0] > 0.8)).all()
    cell = cube.sel(sampler="mcs", replicate=replicate, statistic="mean").squeeze()
    assert cell.failures == np.isnan(y).sum() > 0
    np.testing.assert_allclose(cell.estimate, [np.nanmean(y[:8]), np.nanmean(y)])

    # Even when the counts are lost, a run that may not skip takes none of these numbers.
    for chunk in Path("s.zarr/failures").glob("c.*"):
        chunk.unlink()
    with pytest.warns(UserWarning, match="evaluations failed"):
        cube = shop.compare(store="s.zarr").sel(sampler="lhs")
    assert (cube.status == Status.FAILED).all()
    assert cube.reference.isnull().all()
    assert cube.estimate.sel(n=16).isnull().all()

    with pytest.warns(UserWarning, match="may be biased"):
        shop.compare(skip, store="s.zarr")
    Path("mended").touch()
    xr.testing.assert_equal(shop.compare(skip, store="s.zarr"), shop.compare())


def test_one_output_fails_alone(shop):
    shop.write("return {'sound': a, 'flaky': nan if a > 0.8 else b}")
    with pytest.warns(UserWarning, match="flaky is NaN"):
        cube = shop.compare()
    assert (cube.status.sel(function="f.sound") == Status.DONE).all()
    assert cube.reference.sel(function="f.sound").notnull().all()
    assert (cube.status.sel(function="f.flaky", sampler="lhs") == Status.FAILED).all()


def test_a_vectorised_error_is_traced_to_its_points(shop):
    def model(x):
        if (x[:, 0] > 0.9).any():
            raise ArithmeticError
        return x[:, 1]

    with pytest.warns(UserWarning, match="ArithmeticError"):
        shop.compare(model, store="s.zarr", samplers=["lhs"], sizes=[50])
    assert (listed().a > 0.9).all()
    assert listed().design.str.startswith("lhs").sum() == 2 * 5


@pytest.mark.parametrize(
    ("body", "most"),
    [
        ("return 1 / 0", 8),
        ("return nan", 8),
        ("os.mkdir('the only licence'); return a", 1 + 2 * 32),
    ],
)
@pytest.mark.parametrize("what", ["+grid=compare", "command=estimate"])
def test_a_model_that_always_fails_is_soon_given_up(body, most, what, shop, command):
    shop.write(body)
    small = ("grid.samplers=[mcs]", "grid.replicates=2")
    said = command(what, *small, *shop.KEYS, "store=s.zarr")
    assert said.status == 1
    assert len(listed()) <= len(shop.calls()) <= most
    assert "s.failures.csv" in said.err


@pytest.mark.slow
def test_a_crash_or_a_hang_costs_that_point_alone(shop):
    shop.write(
        """
        if 0.50 < a < 0.52: os._exit(3)
        if 0.70 < a < 0.72: time.sleep(1000)
        return a
        """
    )
    model = {"target": "model.py:f", "on_failure": "skip", "time_limit": 1.5}
    keys = {"samplers": ["median_lhs"], "sizes": [50], "replicates": 1}
    with pytest.warns(UserWarning, match="may be biased"):
        cube = shop.compare(model, store="s.zarr", **keys, reference={"points": 2, "replicates": 2})
    ours = listed()[listed().design.str.startswith("median_lhs")].sort_values("a")
    assert ours.a.tolist() == pytest.approx([0.51, 0.71])
    assert ours.reason.tolist() == ["its process exited with status 3", "no result within 1.5 s"]
    assert cube.estimate.sel(statistic="mean").item() == pytest.approx((25 - 0.51 - 0.71) / 48)
