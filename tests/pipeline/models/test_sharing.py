"""No run is paid for twice, and each can be had back."""

import os
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pipeline

HUNG = 120
TWO = "return {'sum': a + b, 'product': a * b}"


def estimated(model="model.py:f", inputs="inputs.csv", **keys):
    return pipeline.estimate(model, inputs, cluster="inline", **{"method": "replicates"} | keys)


def points(calls):
    return [tuple(row) for row in calls[:, :2].tolist()]


def exported(path):
    return pd.read_csv(path, keep_default_na=False, na_values=[""])


@pytest.mark.slow
def test_no_point_twice_over_compare_estimate_fewer_outputs_a_kill_and_a_resume(
    shop, spawn, monkeypatch
):
    shop.write(f"time.sleep(0.1 * os.path.exists('sl' + 'ow'))\n{TWO}")
    shop.compare(samplers=["scrambled_sobol"], replicates=16, sizes=[16])
    seen = points(shop.calls())[shop.CHECKS :]

    assert estimated(budget=257).evaluations.max() == 256
    assert len(shop.calls()) == shop.RECHECK
    fewer = {"target": "model.py:f", "outputs": ["product"]}
    assert estimated(fewer, budget=257, statistics=["sd"]).index.tolist() == [("product", "sd")]
    shop.compare(fewer, samplers=["scrambled_sobol"], replicates=16, sizes=[16])
    assert len(shop.calls()) == 2 * shop.RECHECK

    Path("slow").touch()
    keys = [key for key in shop.KEYS if key != "cluster=inline"]
    process = spawn(
        "command=estimate",
        "estimate.method=replicates",
        *keys,
        "estimate.budget=513",
        "cluster.workers=2",
    )
    deadline = time.monotonic() + HUNG
    while not shop.log.exists() or len(shop.log.read_text().splitlines()) < 40:
        assert time.monotonic() < deadline
        assert process.poll() is None
        time.sleep(0.02)
    (store,) = {path for path in Path("results").glob("estimate-*.zarr") if _is_locked(path)}
    assert len(seen) < len(pipeline.open_runs(store)) < 512 + 32
    os.kill(process.pid, signal.SIGKILL)
    process.communicate(timeout=HUNG)
    Path("slow").unlink()
    killed = points(shop.calls())
    saved = set(points(pipeline.open_runs(store).to_numpy()))
    assert len(set(killed) - saved) <= 4  # For each worker, one running and one on its way back.

    assert estimated(budget=513, band=0.001).evaluations.max() == 512
    seen += [point for point in killed if point in saved] + points(shop.calls())
    assert len(seen) == len(set(seen)) + 2 * shop.RECHECK
    # A store gives its own runs only, and the comparison's reference is not among them.
    own = set(points(pipeline.open_runs(store).to_numpy()))
    assert (len(own), len(own & set(seen)), len(set(seen))) == (512, 512, 512 + 32)


def _is_locked(store):
    """The one that is in use is the one written last."""
    logs = Path("results").glob("*/.runs/*.log")
    return max(logs, key=lambda log: log.stat().st_mtime_ns).parents[1] == store


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    [
        "def f(a, b): note(1); return a * b",
        "def f(x): note(len(x) if x.ndim > 1 else 1); return x[..., 0] * x[..., 1]",
        "def f(x): note(len(x) if x.ndim > 1 else 1); return x[:, 0] * x[:, 1]",
    ],
)
@pytest.mark.parametrize(
    ("budget", "method"), [(17, "replicates"), (100, "replicates"), (100, "auto")]
)
def test_the_budget_covers_the_trial(body, budget, method, shop):
    note = f"def note(n):\n    with open({str(shop.log)!r}, 'a') as log: log.write('0 0 0 ' * n)\n"
    Path("model.py").write_text(note + body)
    found = estimated(budget=budget, method=method, band=1e-6)
    assert budget // 2 <= found.evaluations.max() <= len(shop.calls()) <= budget
    assert estimated(budget=budget, method=method, band=1e-6).equals(found)
    assert len(shop.calls()) == shop.RECHECK


def test_another_distribution_repeats_no_point(shop):
    shop.write("return a * b")

    def dice(high):
        return {name: {"distribution": "integer", "low": 1, "high": high} for name in "ab"}

    assert estimated(inputs=dice(2)).estimate["f", "mean"] == pytest.approx(2.25, rel=0.01)
    assert len(shop.calls()) == 4 + 1  # The trial checks that a point gives the same again.
    assert estimated(inputs=dice(3)).estimate["f", "mean"] == pytest.approx(4, rel=0.01)
    assert len(shop.calls()) == 9 - 4 + shop.RECHECK


def test_a_noisy_model_is_run_each_time_a_point_comes_up(shop):
    shop.write("import random; return a + random.gauss(0, 1)")
    inputs = {name: {"distribution": "integer", "low": 0, "high": 1} for name in "ab"}
    found = estimated(inputs=inputs, budget=1024)
    assert found.estimate["f", "variance"] == pytest.approx(1.25, rel=0.25)
    shop.calls()
    assert estimated(inputs=inputs, budget=1024).equals(found)
    assert len(shop.calls()) == shop.RECHECK


def test_a_store_keeps_the_runs_that_it_borrowed(shop):
    shop.write(TWO)
    first = estimated(budget=65, store="first.zarr")
    estimated(budget=65, store="second.zarr")
    assert len(shop.calls()) == 64 + shop.CHECKS + shop.RECHECK
    shutil.rmtree("first.zarr")
    assert estimated(budget=65, store="second.zarr").equals(first)
    assert len(shop.calls()) == shop.RECHECK


def test_an_export_has_every_run_with_all_its_outputs(shop, command):
    shop.write(
        "if a > 0.9: raise ValueError('no \"root\",\\nsorry')\nreturn {'=sum': a + b, 'q': b}"
    )
    keys = ("model.outputs=[q]", "model.on_failure=skip", "store=s.zarr")
    assert command(*shop.GRID, *shop.KEYS, *keys).status == 0
    calls = np.unique(shop.calls(), axis=0)
    said = command("command=export", "store=s.zarr", "export.out=runs.csv")
    assert said.out == "runs.csv: 112 runs\n"
    assert command("command=export", "store=s.zarr").out == Path("runs.csv").read_text()

    runs, written = pipeline.open_runs("s.zarr"), exported("runs.csv")
    assert list(runs) == ["a", "b", "=sum", "q", "status", "reason", "seconds", "origin"]
    assert list(written) == ["a", "b", "'=sum", "q", "status", "reason", "seconds", "origin"]
    np.testing.assert_array_equal(written.iloc[:, :4], runs.iloc[:, :4])
    assert sorted(points(runs.to_numpy())) == sorted(points(calls))
    done, failed = runs[runs.a <= 0.9], runs[runs.a > 0.9]
    assert (done["=sum"] == done.a + done.b).all()
    assert set(zip(done.status, done.reason, strict=True)) == {("done", "")}
    assert set(failed.status) == {"failed"}
    assert failed.reason.str.contains('no "root"').all()
    assert failed.q.isna().all()
    assert (done.seconds > 0).all()


def test_an_export_replaces_no_other_file_unasked(shop, command):
    shop.write("return a")
    estimated(budget=17, store="s.zarr")
    Path("runs.csv").write_text("mine")
    keys = ("command=export", "store=s.zarr", "export.out=runs.csv")
    assert "export.overwrite=true" in command(*keys).err
    assert Path("runs.csv").read_text() == "mine"
    assert command(*keys, "export.overwrite=true").status == 0
    assert len(exported("runs.csv")) == 16


def test_a_store_without_runs_says_so(command):
    keys = ("grid.samplers=[mcs]", "grid.functions=[linear]", "grid.dimensions=[2]")
    command(*keys, "grid.sizes=[4]", "cluster=inline", "report=false", "store=s.zarr")
    for store, words in (("s.zarr", "holds no runs"), ("absent.zarr", "absent.zarr")):
        said = command("command=export", f"store={store}")
        assert (said.status, said.out) == (2, "")
        assert words in said.err


def test_the_runs_of_an_earlier_version_are_kept_apart(shop):
    for body in ("return a", "return b"):
        shop.write(body)
        estimated(budget=17, store="s.zarr")
    with pytest.warns(UserWarning, match="1 earlier version"):
        runs = pipeline.open_runs("s.zarr")
    assert (runs.f == runs.b).all()
    both = pipeline.open_runs("s.zarr", set_aside=True)
    old = both[both.model != "f"]
    assert (len(both), len(old)) == (32, 16)
    assert (old.f == old.a).all()


def test_plain_xarray_opens_an_estimate_with_its_runs_and_rounds(shop):
    shop.write(TWO)
    found = estimated(budget=1025, band=1e-6, store="s.zarr")
    stored = xr.open_zarr("s.zarr", chunks=None).sel(output="product")
    assert stored.round_evaluations.values.tolist() == [256, 512, 1024]
    np.testing.assert_array_equal(stored.run_inputs.prod("input"), stored.run_outputs)
    for n, mean in zip([256, 512, 1024], stored.round_estimate.sel(statistic="mean"), strict=True):
        assert mean == pytest.approx(stored.run_outputs[:n].mean())
    assert stored.round_high.isel(round=-1).values.tolist() == found.high["product"].tolist()


def test_results_from_elsewhere_spare_the_model_their_points(shop):
    shop.write("return a * b")
    Path("far/away").mkdir(parents=True)
    estimated(budget=257, store="far/away/s.zarr")
    shop.calls()
    pipeline.open_runs("far/away/s.zarr").to_csv("runs.csv", index=False)
    found = estimated(budget=514, band=1e-4, results="runs.csv", sampler="scrambled_sobol")
    assert found.evaluations.max() == 512
    assert len(shop.calls()) == 256 + 2  # The trial.
