"""An estimate's store keeps its surrogate, and whoever needs that one does not fit it again."""

import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pipeline
from pipeline.estimation.stored import StoredEstimate
from pipeline.surrogates import archive
from pipeline.surrogates import fit as fitting

INPUTS = {name: {"distribution": "uniform", "low": 1, "high": 2} for name in "ab"}
POINTS = {"a": np.linspace(1.1, 1.9, 5), "b": 1.5}


def model(a, b):
    return {"kink": abs(a - 1.4) + b, "area": a * b}


@pytest.fixture
def fits(monkeypatch, tmp_path):
    """The number of runs in each fit so far."""
    monkeypatch.chdir(tmp_path)
    sizes, trained = [], fitting._trained
    monkeypatch.setattr(fitting, "_trained", lambda *a: sizes.append(len(a[1])) or trained(*a))
    return sizes


def estimate(**keys):
    keys = {"budget": 33, "statistics": ["mean"], "store": "s.zarr", "cluster": "inline"} | keys
    return pipeline.estimate(model, INPUTS, **keys)


def test_nothing_is_fitted_twice_and_no_bit_differs_for_that(fits, command, monkeypatch):
    estimate()
    assert fits == [32, 32]
    shares, kept = pipeline.sensitivity("s.zarr"), pipeline.surrogate("s.zarr")
    assert command("command=report", "store=s.zarr").status == 0
    assert "How well a surrogate predicts" in Path("s.html").read_text(encoding="utf-8")
    assert fits == [32, 32]

    assert xr.open_zarr("s.zarr").surrogate.values.tobytes() == bytes(kept)
    assert "surrogate" not in pipeline.open_cube("s.zarr")
    monkeypatch.setattr(StoredEstimate, "surrogate", None)  # As in format 2.
    assert pipeline.sensitivity("s.zarr").equals(shares)
    assert bytes(pipeline.surrogate("s.zarr")) == bytes(kept)
    assert len(fits) == 6


def test_a_pilot_uses_the_surrogate_of_its_estimate(fits):
    keys = {"samplers": ["lhs"], "sizes": [16], "statistics": ["mean"], "replicates": 2}
    keys |= {"reference": {"points": 256, "replicates": 4}, "cluster": "inline"}
    pipeline.compare({"target": model, "pilot": 33}, INPUTS, store="c.zarr", **keys)
    np.testing.assert_allclose(pipeline.surrogate("c.zarr").predict(POINTS).area, 1.5 * POINTS["a"])
    assert fits == [32, 32]


def test_the_stored_surrogate_is_that_of_the_last_answer(fits, files_in):
    estimate()
    estimate(budget=65, statistics={"area": ["mean"]})
    fits.clear()
    assert pipeline.surrogate("s.zarr").error.index.tolist() == ["kink", "area"]
    assert fits == [64]  # Nothing was asked of the kink.

    estimate(budget=128, method="replicates")
    assert "surrogate" not in xr.open_zarr("s.zarr")
    assert not Path("s.zarr/surrogate").exists()
    before = files_in(Path("s.zarr"))
    np.testing.assert_allclose(pipeline.surrogate("s.zarr").predict(POINTS).area, 1.5 * POINTS["a"])
    assert files_in(Path("s.zarr")) == before


def test_a_surrogate_past_the_limits_does_not_cost_the_answer(fits, monkeypatch):
    monkeypatch.setattr(archive, "MAX_BYTES", 100)
    assert estimate().estimate["area", "mean"] == pytest.approx(2.25, rel=1e-3)
    with pytest.raises(ValueError, match="past the limit"):
        pipeline.surrogate("s.zarr")


@pytest.mark.slow
def test_a_surrogate_for_the_tails_is_kept_but_gives_no_shares(fits):
    estimate(budget=100, statistics={"area": ["p_above_3.9"], "kink": ["mean"]})
    assert not xr.open_zarr("s.zarr").run_follows.all()
    fits.clear()
    pipeline.surrogate("s.zarr")
    pipeline.sensitivity("s.zarr", ["kink"])
    assert not fits
    pipeline.sensitivity("s.zarr", ["area"])
    assert len(fits) == 1


@pytest.mark.parametrize("name", ["estimate-smooth-13404793", "estimate-ruled-bc594ba6"])
def test_a_store_of_format_1_is_fitted_from_its_runs(name, tmp_path, files_in):
    with tarfile.open(Path(__file__).parents[2] / "released/format1.tar.gz") as released:
        members = [each for each in released if each.name.startswith(f"results/{name}")]
        released.extractall(tmp_path, members, filter="data")
    store = shutil.move(tmp_path / f"results/{name}.zarr", tmp_path / "old.zarr")
    before, runs, surrogate = files_in(store), pipeline.open_runs(store), pipeline.surrogate(store)
    found = surrogate.predict(runs)
    assert (abs(found - runs[found.columns]).mean() < 0.05 * runs[found.columns].std()).all()
    assert files_in(store) == before
