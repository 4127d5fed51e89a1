import json
import os
import pty
import re
from pathlib import Path

import numpy as np
import pytest

from pipeline import open_cube, replay, thresholds

TINY = (
    "+grid=smoke",
    "grid.samplers=[lhs]",
    "grid.functions=[linear]",
    "grid.dimensions=[3]",
    "cluster=inline",
    "report=false",
)
GRID = "# température\nsamplers: [lhs]\nfunctions: [linear]\ndimensions: [2]\nsizes: [1e2, 1e4]\n"


def own_grid(name, data):
    file = Path("my conf/grid", name)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(data if isinstance(data, bytes) else data.encode())
    return "--config-dir", "my conf", f"+grid={file.stem}"


def assert_refused(said, message):
    assert (said.status, said.out) == (2, "")
    assert re.search(message, said.err), said.err
    assert len(said.err.splitlines()) == 1
    assert not list(Path().rglob("*.zarr"))


@pytest.mark.slow
def test_the_smoke_grid_beside_a_users_own_functions_file(spawn, tmp_path):
    (tmp_path / "functions.py").write_text("raise SystemExit('the wrong functions')")
    process = spawn("+grid=smoke")
    out, err = process.communicate()
    assert process.returncode == 0, err
    assert "At 20 dimensions, trust" in out
    assert "48 of 48 cells" in err
    assert "\x1b" not in out + err
    assert sorted(file.name for file in tmp_path.iterdir()) == ["functions.py", "results"]
    assert (tmp_path / "results/smoke.html").exists()
    assert np.isfinite(open_cube(tmp_path / "results/smoke.zarr").estimate).sum() == 5760


def test_a_terminal_gets_a_progress_bar(spawn):
    ours, theirs = pty.openpty()
    process = spawn(*TINY, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    assert process.wait() == 0
    shown = os.read(ours, 65_536).decode()
    os.close(ours), os.close(theirs)
    assert "\x1b[" in shown
    assert "━" in shown


def test_the_table_agrees_with_thresholds(command):
    said = command(*TINY, "grid.samplers=[mcs]", "grid.dimensions=[3,9]", "band=2%")
    found = thresholds(open_cube("results/smoke.zarr"), bands=[0.02]).squeeze()
    found = found.transpose("statistic", "dimension")
    expected = [
        "-" if np.isnan(n) else f"{n:.0f}{'' if is_confirmed else '*'}"
        for n, is_confirmed in zip(
            found.n_settle.values.flat, found.confirmed.values.flat, strict=True
        )
    ]
    assert "within 2%" in said.out
    assert re.search(r"^mcs(.*)$", said.out, re.MULTILINE)[1].split() == expected


@pytest.mark.slow
def test_plan_and_status_write_nothing(command, tmp_path):
    plan = command("+grid=dige2016", "command=plan")
    assert re.search(r"Cells +120\nEstimates +216,000\n", plan.out)
    assert re.search(r"Cells +16,200\n", command("+grid=kd1997", "command=plan").out)
    assert_refused(command("+grid=smoke", "command=status"), "does not exist")
    assert list(tmp_path.iterdir()) == []

    assert re.search(r"Model evaluations +41,000\n", command(*TINY, "command=plan").out)
    command(*TINY)
    assert re.search(r"Cells to compute +0\n", command(*TINY, "command=plan").out)
    status = command("command=status", "store=results/smoke.zarr")
    assert re.search(r"done +1\n.*41,000 model evaluations", status.out, re.DOTALL)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", r"choose what to run.*dige2016"),
        ("+grid=dige2061", "Did you mean 'dige2016'"),
        ("+gird=dige2016", "unknown key 'gird'. Did you mean 'grid'"),
        ("gird=dige2016", "Did you mean 'grid'"),
        ("+grid=smoke grid.samplrs=[lhs]", "grid: unknown key 'samplrs'. Did you mean 'samplers'"),
        ("+grid=smoke +grid.samplrs=[lhs]", "grid: unknown key 'samplrs'. Did you mean 'samplers'"),
        ("+grid=smoke cluster.worker=2", "Did you mean 'workers'"),
        ("+grid=smoke cluster=slrum", "Did you mean 'slurm'"),
        ("+grid=smoke cluster.workers=0", "cluster.workers: got 0"),
        ("+grid=smoke command=paln", "Did you mean 'plan'"),
        ("+grid=smoke grid.samplers=[sobl]", "grid.samplers: unknown sampler 'sobl'"),
        ("+grid=smoke grid.samplers=[]", "grid.samplers is empty"),
        ("+grid=smoke grid.samplers=[lhs,lhs]", "'lhs' is given 2 times"),
        ("+grid=smoke grid.samplers=lhs,mcs", r"grid.samplers=\[lhs,mcs\]"),
        ("+grid=smoke grid.samplers=[lhs", "cannot read the argument"),
        ("+grid=smoke grid.samplers=[{label:a}]", "`name` or `_target_`"),
        ("+grid=smoke grid.functions=[liner]", "Did you mean 'linear'"),
        ("+grid=smoke grid.statistics=[varience]", "Did you mean 'variance'"),
        ("+grid=smoke grid.marginals=[gauss]", "unknown marginal 'gauss'"),
        ("+grid=smoke grid.correlations=[-0.5]", "grid.correlations: 20 inputs cannot"),
        ("+grid=smoke grid.sizes=[1,000]", "not 10,000"),
        ("+grid=smoke grid.sizes=[10,1e1]", "10 is given 2 times"),
        ("+grid=smoke grid.sizes=[-5]", "grid.sizes: got -5"),
        ("+grid=smoke grid.sizes=[1e12]", "from 1 to 100,000,000"),
        ("+grid=smoke grid.sizes=${linear_sizes:10,1e12}", "their number"),
        ("+grid=smoke grid.sizes=${nothing}", "nothing"),
        ("+grid=smoke grid.dimensions=[1e9]", "from 1 to 100,000"),
        ("+grid=smoke grid.replicates=1e6", "48,000,000 cells"),
        ("+grid=smoke grid.samplers=[scrambled_sobol] grid.sizes=[1e8]", "coordinates"),
        ("+grid=smoke band=5", "between 0 and 1"),
        ("+grid=smoke report=maybe", "true or false"),
        ("+grid=smoke store=s3://bucket/a", "path on this machine"),
        pytest.param(f"+grid=smoke store={'x' * 300}", "name too long", id="long store"),
        ("+grid=smoke +case=cstr", "not both"),
        ("+grid=smoke smoke", "cannot read the argument 'smoke'"),
        ("+grid=smoke --config-dir nowhere", "no folder nowhere"),
        ("+case=cstr case.replicate=2", "Did you mean 'replicates'"),
    ],
)
def test_a_mistake_gets_one_message_before_any_work(command, arguments, message):
    assert_refused(command(*arguments.split()), message)


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("mine.yml", GRID),
        ("mine.yaml", GRID.encode("utf-16")),
        ("mine.yaml", GRID.replace("\n", "\r\n").encode("cp1252")),
        ("mine.yaml", "\ufeff# @package _global_\ngrid:\n  " + GRID.replace("\n", "\n  ")),
        ("mine.yaml", "# Essai\xa0: un\n" + GRID),
        ("mine.yaml", "defaults: [smoke, _self_]\n" + GRID),
    ],
)
def test_a_grid_file_works_however_it_was_saved(command, name, data):
    own_grid("unrelated.yaml", "\tbroken: [")
    said = command(*own_grid(name, data), "command=plan")
    assert re.search(r"Model evaluations +10,100\n", said.out), said.err


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("smoke.yaml", GRID, "hidden by the built-in grid 'smoke'"),
        ("a.yaml", "reference:\n\tpoints: 8", r"a.yaml, line 2.*not tabs"),
        ("a.yaml", GRID.replace("1e2", "010"), "line 5: YAML would misread 010"),
        ("a.yaml", GRID + "sizes: [3]", "duplicate key sizes"),
        ("a.yaml", GRID + "replicate: 3", "Did you mean 'replicates'"),
        ("a.yaml", "seed:\xa01\n" + GRID, "line 1: there is an odd space .no-break"),
        ("a.yaml", "reference:\n\xa0\xa0points: 8\n", "line 2: there is an odd space .no-break"),
        ("a.yaml", "seed:\u30001\n" + GRID, "line 1: there is an odd space"),
        ("a.yaml", "", "keys with values"),
        ("a.yaml", bytes(range(256)), "not text"),
    ],
)
def test_a_bad_grid_file_is_named(command, name, data, message):
    assert_refused(command(*own_grid(name, data)), message)


@pytest.mark.parametrize("store", ["~/a b/é.zarr", "it's [1], (x)=y.zarr", "010", "run::1.zarr"])
def test_store_paths_are_taken_as_typed(command, monkeypatch, tmp_path, store):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert command(*TINY, f"store={store}").status == 0
    assert json.loads(open_cube(store).config)["store"] == store


def test_an_engine_joins_a_grid_in_the_idiom_of_hydra(command):
    engine = "{_target_:scipy.stats.qmc.Halton,_partial_:true,scramble:false}"
    assert command(*TINY, f"grid.samplers=[{engine}]", "grid.sizes=[2]").status == 0
    x, _ = replay(open_cube("results/smoke.zarr"), sampler="Halton", n=2)
    np.testing.assert_allclose(x[1], [1 / 2, 1 / 3, 1 / 5])


def test_help_and_cfg(command, tmp_path):
    helped = command("--help")
    assert helped.status == 0
    assert re.search(r"^grid: .*dige2016.*smoke", helped.out, re.MULTILINE)
    assert "replicates: 3" in command("+grid=smoke", "--cfg", "job", "grid.replicates=3").out
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("sweep", ["1,2", "range(1,3)"])
def test_each_job_of_a_multirun_gets_its_own_store(command, tmp_path, sweep):
    assert command("--multirun", *TINY, f"grid.seed={sweep}").status == 0
    stores = sorted(store.name for store in tmp_path.glob("results/*.zarr"))
    assert stores == ["smoke-grid.seed=1.zarr", "smoke-grid.seed=2.zarr"]
    assert [file.name for file in tmp_path.iterdir()] == ["results"]
