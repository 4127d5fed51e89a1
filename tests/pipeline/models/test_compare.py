import os
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import pipeline
from pipeline.models.convention import Convention
from pipeline.models.settings import ModelSettings
from pipeline.models.user_model import load_model
from pipeline.runs.here import evaluate_here
from pipeline.store.layout import Status
from samplers.tables.read import read_inputs

HUNG = 120


def test_a_model_gets_the_numbers_of_the_built_in_sweep(shop):
    """The reactor by both paths, with weighted, nested, deterministic and Latin designs."""
    from cases.registry import problem

    reactor = problem("cstr")
    keys = {"samplers": ["mcs", "lhs", "hss", "stratified"], "sizes": [8, 70]}
    plain = shop.compare("cstr", None, **keys)
    own = shop.compare(lambda x: reactor.model.evaluate(x[:, :]), reactor.inputs, **keys)
    assert np.isfinite(plain.estimate.sel(n=70)).all()
    for name in ("estimate", "reference", "reference_error", "status"):
        np.testing.assert_allclose(own[name], plain[name], rtol=1e-12)


@pytest.mark.slow
def test_the_count_is_stated_first_and_nothing_is_evaluated_twice(shop, command):
    shop.write("return {'sum': a + b, 'product': a * b}")
    assert "112" in command(*shop.GRID, *shop.KEYS, "command=plan").out
    assert len(shop.calls()) == 0
    assert not Path("results").exists()

    said = command(*shop.GRID, *shop.KEYS)
    assert said.status == 0
    assert said.err.startswith("This takes 112 evaluations")
    assert "mean of f.product" in said.out.partition("Recommendation")[2]
    assert len(shop.calls()) == shop.EVALUATIONS + shop.CHECKS
    (store,) = Path("results").glob("compare-f-*.zarr")
    cube = pipeline.open_cube(store)
    assert cube.attrs["evaluations"] == shop.EVALUATIONS + shop.CHECKS
    means = cube.sel(statistic="mean").squeeze()
    assert (abs(means.reference - [2.5, 1.0]) < 0.05).all()
    assert (means.reference_error > 0).all()

    assert "Nothing to compute" in command(*shop.GRID, *shop.KEYS).err
    assert command(*shop.GRID, *shop.KEYS, "grid.statistics=[sd]").status == 0
    assert len(shop.calls()) == 2 * shop.RECHECK

    # Monte Carlo and the reference go on from what they have; a Latin design is new.
    said = command(*shop.GRID, *shop.KEYS, "grid.sizes=[8,16,20]", "grid.reference.points=32")
    assert len(shop.calls()) == 2 * 4 + 2 * 20 + 2 * 16 + shop.RECHECK
    assert "80 model evaluations" in said.err


def test_a_model_runs_beside_a_built_in_function(shop):
    keys = {"functions": ["linear"], "dimensions": [2]}
    inputs = {"u": stats.uniform(), "v": stats.uniform()}
    cube = shop.compare(lambda u, v: u + v, inputs, **keys)
    ours = cube.estimate.sel(function="lambda", marginal="own")
    np.testing.assert_allclose(ours, cube.estimate.sel(function="linear", marginal="uniform"))


def test_an_edit_never_mixes_old_and_new_numbers(shop):
    shop.write("return a + b")
    old = shop.compare().load()
    shop.compare(store="own.zarr")
    shop.write("return a + b + 10")
    np.testing.assert_allclose(
        shop.compare().estimate.sel(statistic="mean"), old.estimate.sel(statistic="mean") + 10
    )
    with pytest.raises(ValueError, match="has changed"):
        shop.compare(store="own.zarr", sizes=[8, 16, 32])
    with pytest.raises(ValueError, match="has changed"):
        pipeline.replay(old, sampler="lhs", n=8)

    shop.write("return a + b")
    Path("inputs.csv").write_text(Path("inputs.csv").read_text().replace("1,3", "2,4"))
    np.testing.assert_allclose(
        shop.compare().estimate.sel(statistic="mean"), old.estimate.sel(statistic="mean") + 1
    )
    with pytest.raises(ValueError, match="cannot be mixed"):
        shop.compare(store="own.zarr")


@pytest.mark.slow
@pytest.mark.parametrize("edited", ["deck.tmpl", "solve.awk", "run", "data/offset"])
def test_every_file_of_a_program_counts_as_the_model(edited, shop):
    Path("data").mkdir()
    Path("data/offset").write_text("0\n")
    Path("deck.tmpl").write_text("{{a}}\n{{b}}\n")
    Path("solve.awk").write_text('{ sum += $1 } END { printf "%.17g\\n", sum }\n')
    Path("run").write_text('#!/bin/sh\nexec awk -f "$1" deck data/offset\n')
    Path("run").chmod(0o755)
    model = {"command": "./run solve.awk", "template": "deck.tmpl", "files": ["data"]}
    keys = {"store": "s.zarr", "samplers": ["lhs"], "sizes": [4], "replicates": 1}
    cube = shop.compare(model, **keys, reference={"points": 2, "replicates": 2})
    x, y = pipeline.replay(cube, n=4)
    assert (y == x.sum(axis=1)).all()
    Path(edited).write_text(Path(edited).read_text() + "#\n")
    with pytest.raises(ValueError, match="has changed"):
        shop.compare(model, **keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"command": "no-such-solver {{a}} {{b}}"}, "neither on the PATH"),
        ({"command": "echo {{a}}"}, "'b' never reaches"),
        ({"command": "echo {{a}} {{bb}}"}, "Did you mean 'b'"),
        ({"command": "echo {{a}} {{b:zz}}"}, "not a valid format"),
        ({"command": "echo {{a}} {{b}} > out"}, "needs a shell"),
        ({"command": "echo '{{a}} {{b}}"}, "no closing quotation"),
        ({"command": "echo {{a}} {{b}}", "output_file": "../out"}, "own folder"),
        ({"command": "echo {{a}} {{b}}", "pattern": "("}, "not a valid regular expression"),
        ({"command": "echo {{a}} {{b}}", "files": ["absent"]}, "no file or folder"),
        ({"command": "echo", "template": "absent"}, "no such file"),
        ({"command": "echo", "target": "math:hypot"}, "not both"),
        ({"target": "math:hypot", "template": "deck"}, "goes with model.command"),
        ({"target": "absent.py:f"}, "no file absent.py"),
        ({"target": "math:pi"}, "not a function"),
    ],
)
def test_a_faulty_model_is_refused_before_any_work(keys, message, shop):
    with pytest.raises(ValueError, match=message):
        shop.compare(keys)
    assert not Path("results").exists()


def test_replay_follows_a_model_that_moved_or_has_no_name(shop, monkeypatch):
    shop.write("return a + b, a * b")
    cube = shop.compare(correlation=[("a", "b", 0.5)]).load()
    cell = {"sampler": "lhs", "function": "f.y2", "n": 16, "replicate": 1}
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    x, y = pipeline.replay(cube, **cell)
    assert (y == x.prod(axis=1)).all()
    assert y.mean() == pytest.approx(cube.estimate.sel(cell | {"statistic": "mean"}).item())
    shutil.move("../model.py", "model.py")
    assert (pipeline.replay(cube, **cell)[1] == y).all()

    def local(a, b):
        return a - b

    cube = shop.compare(local, read_inputs("../inputs.csv"))
    with pytest.raises(ValueError, match="pass it as model="):
        pipeline.replay(cube, sampler="mcs", n=8)
    x, y = pipeline.replay(cube, sampler="mcs", n=8, model=local)
    assert (y == x[:, 0] - x[:, 1]).all()


def test_damage_costs_only_the_damaged_evaluations(shop, capsys):
    shop.write("return a * b")
    first = shop.compare(store="s.zarr").load()
    shop.calls()
    (journal,) = Path("s.zarr/.runs").glob("*.log")
    data = bytearray(journal.read_bytes())
    data[len(data) // 2] ^= 1
    journal.write_bytes(data[:-5])
    for chunk in Path("s.zarr").glob("[er][se][tf]*/c.*"):  # The estimates and the references.
        chunk.unlink()
    xr.testing.assert_equal(shop.compare(store="s.zarr"), first)
    assert 2 <= len(shop.calls()) <= 2 * 16
    assert "saved runs are damaged" in capsys.readouterr().err


@pytest.mark.slow
def test_a_kill_loses_only_the_evaluations_under_way(shop, spawn):
    """Two workers share one design, and the result is that of a run in one go."""
    slow = shop.log.with_name("slow")
    shop.write(f"time.sleep(0.15 * os.path.exists({str(slow)!r}))\nreturn a * b")
    whole = shop.compare(store="whole.zarr").load()
    shop.calls()
    shutil.rmtree("whole.zarr")
    slow.touch()
    keys = [key for key in shop.KEYS if key != "cluster=inline"]
    process = spawn(*shop.GRID, *keys, "store=s.zarr", "cluster.workers=2")
    deadline, seen = time.monotonic() + HUNG, []
    while len(seen) < 12 or len({line.split()[-1] for line in seen[1:]}) < 2:
        assert time.monotonic() < deadline
        assert process.poll() is None
        time.sleep(0.02)
        seen = shop.log.read_text().splitlines() if shop.log.exists() else []
    os.kill(process.pid, signal.SIGKILL)
    process.communicate(timeout=HUNG)  # Its workers hold its pipes for as long as they live.
    before = len(shop.calls())
    slow.unlink()

    xr.testing.assert_equal(shop.compare(store="s.zarr"), whole)
    repeated = before + len(shop.calls()) - shop.EVALUATIONS - shop.CHECKS - shop.RECHECK
    assert 0 <= repeated <= 4  # For each worker, one that was running and one on its way back.


@pytest.mark.parametrize(
    "keys", [{"target": "model.py:f"}, {"command": "awk -f solve.awk deck", "template": "deck"}]
)
def test_a_model_reaches_a_process_that_lacks_its_files(keys, shop):
    files = {
        "model.py": "from helper import K\ndef f(a, b): return K * a + b",
        "helper.py": "K = 10",
        "deck": "{{a}} {{b}}\n",
        "solve.awk": "{ print 10 * $1 + $2 }",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    model = load_model(ModelSettings(inputs="inputs.csv", **keys))
    for name in files:
        Path(name).unlink()
    assert evaluate_here(model, Convention(), np.array([[0.5, 2.0]])) == [7]


@pytest.mark.slow
def test_a_function_of_a_notebook_runs_on_an_existing_client(shop):
    from distributed import Client, LocalCluster

    cell = {"__name__": "__main__"}
    exec("scale = 3\ndef model(x):\n    return scale * x @ [1.0, 0.1]", cell)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    cluster = LocalCluster(n_workers=1, processes=False, threads_per_worker=1, **options)
    with cluster, Client(cluster) as client:
        cube = shop.compare(cell["model"], client=client, store="dask.zarr")
        assert client.submit(abs, -1).result() == 1
    assert (cube.status == Status.DONE).all()
    xr.testing.assert_equal(cube, shop.compare(cell["model"]))


@pytest.mark.parametrize("seed", range(4))
def test_a_reference_admits_its_error_though_all_its_replicates_agree_on_a_jump(shop, seed):
    """Each replicate has 8.1 points beyond the jump on average, so nearly always 8."""
    p = 8.1 / 256
    truth = {"mean": 100 * p, "variance": 1e4 * p * (1 - p), "p_above_50": p}
    keys = {"reference": {"points": 256, "replicates": 8}, "statistics": list(truth), "seed": seed}
    cube = shop.compare(lambda a, b: 100.0 * (a < p), **keys).squeeze()
    truths = np.array(list(truth.values()))
    assert (abs(cube.reference - truths) < 3 * cube.reference_error).all()
    assert (cube.reference_error < 0.01 * np.sqrt(8) * truths).all()
