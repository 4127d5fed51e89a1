"""Programs from the command line: their files, logs, seeds and cores, and two real solvers."""

import os
import re
import shlex
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import pipeline
from pipeline.cluster.attempt import attempt
from pipeline.models.settings import ModelSettings
from pipeline.models.user_model import load_model
from pipeline.runs.evaluator import Evaluator
from pipeline.runs.run_set import RunSet, keys_of

ROOT = Path(__file__).parents[3]
KEYS = ("command=estimate", "model.inputs=inputs.csv", "report=false", "store=s.zarr")
SCRIPT = "model.command=sh run.sh {{a}} {{b}}"
FRAGILE = """\
echo mesh > scratch
echo "sound = $1"
case $1 in
0.[6-9]*) printf ' *ERROR in solve: no\\n    convergence\\nBye\\nnow\\n';;
*) echo "flaky = $2";;
esac
"""


@pytest.fixture
def estimate(shop, command):
    def run(script, *keys):
        Path("run.sh").write_text(script)
        return command(*KEYS, "cluster=inline", "estimate.budget=17", *keys)

    return run


def test_a_header_says_which_column_is_which(estimate):
    script = "printf 'peak,area\\n%s,%s\\n' $1 $2 > out.csv"
    said = estimate(script, SCRIPT, "model.output_file=out.csv", "model.outputs=[area,peak]")
    runs = pipeline.open_runs("s.zarr")
    assert said.status == 0
    np.testing.assert_allclose(runs[["peak", "area"]], runs[["a", "b"]], rtol=1e-14)


def test_several_templates_keep_their_folders(estimate):
    Path("case").mkdir()
    Path("case/first").write_text("p = {{a}}\n")
    Path("case/plain").write_text("r = 3\n")
    Path("second.tmpl").write_text("q = {{b}}\ns = {{seed}}\n")
    keys = "model.template=[case/first,second.tmpl]", "model.files=[case]"
    said = estimate("cat case/* second", "model.command=sh run.sh", *keys)
    assert "takes a seed" in said.err
    runs = pipeline.open_runs("s.zarr")
    np.testing.assert_allclose(runs[["p", "q", "r"]], runs[["a", "b"]].assign(r=3), rtol=1e-14)
    assert runs.s.nunique() == len(runs)


def test_banners_are_passed_over_and_noise_is_named(estimate):
    said = estimate('echo "y = $1"; echo "job = $$"; echo "Free = $$ MB"', SCRIPT)
    assert "gives y and job." in said.err
    assert "are ignored: Free." in said.err
    assert "two results for job." in said.err


@pytest.mark.slow
@pytest.mark.parametrize("keep", ["null", "failed", "true"])
@pytest.mark.parametrize("status", [0, 1])
def test_a_failed_run_quotes_its_errors_and_names_its_log(status, keep, estimate):
    script = FRAGILE.replace(";;", f"; exit {status};;", 1)
    keys = "model.outputs=[sound,flaky]", "model.on_failure=skip", f"model.keep={keep}"
    said = estimate(script, SCRIPT, *keys)
    runs = pipeline.open_runs("s.zarr")
    failed = runs[runs.a > 0.6]
    assert runs.flaky.isna().sum() == len(failed)
    assert runs.sound.isna().sum() == len(failed) * status
    assert re.search(rf"{len(failed)} x .*\*ERROR in solve: no convergence\. Its log is", said.err)
    for a, reason in zip(failed.a, failed.reason, strict=True):
        log = Path(reason.partition("Its log is ")[2]).read_text()
        assert log.startswith(f"a = {a}\n")
        assert "Bye" in log
    kept = len(list(Path("s.kept").glob("*/scratch")))
    assert kept == {"null": 0, "failed": len(failed), "true": len(runs)}[keep]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("own", "keys", "threads"), [("", (), 1), ("3", (), 3), ("3", ("model.threads=2",), 2)]
)
@pytest.mark.parametrize("model", [SCRIPT, "model.target=model.py:f"])
def test_a_run_is_told_its_cores(model, own, keys, threads, estimate, shop, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", own)
    shop.write("return int(os.environ['OMP_NUM_THREADS'])")
    said = estimate("echo $OMP_NUM_THREADS", model, *keys, "estimate.budget=4")
    assert set(pipeline.open_runs("s.zarr").iloc[:, 2]) == {threads}
    assert ("OMP_NUM_THREADS is 3" in said.err) == (threads == 3)


class Greedy:
    """A runner that takes every job it can get before it finishes one."""

    slots, most = 8, 0

    def run(self, jobs, time_limit=None, isolate=False):
        held = []
        while held := [*held, *jobs]:
            self.most = max(self.most, len(held))
            yield held[0], attempt(held.pop(0))


@pytest.mark.parametrize(("threads", "at_once"), [(2, 4), (3, 2), (16, 1)])
def test_runs_with_more_cores_are_fewer_at_once(threads, at_once, shop):
    settings = ModelSettings(target=lambda a, b: a, inputs="inputs.csv", threads=threads)
    x, runner = np.random.default_rng(0).random((12, 2)), Greedy()
    evaluator = Evaluator(load_model(settings).candidates[0], runner, seconds=1000)
    reports = evaluator.run(iter([RunSet.at(x)]))
    assert sorted(k for each in reports for runs in each.done for k in runs.keys) == sorted(
        keys_of(x)
    )
    assert runner.most == at_once


@pytest.mark.system
@pytest.mark.parametrize("cluster", ["cluster=inline", "cluster.workers=2"])
def test_ctrl_c_leaves_no_folder_and_no_process(cluster, shop, spawn, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    Path("run.sh").write_text(
        f"echo >> {tmp_path}/calls.log\n"
        f"if [ $(wc -l < {tmp_path}/calls.log) -gt 4 ]\n"
        "then sleep 600 & echo $! > child; wait; fi\n"
        "echo $1"
    )
    process = spawn(*KEYS, SCRIPT, cluster, env=os.environ | {"TMPDIR": str(scratch)})
    deadline, children = time.monotonic() + 120, []
    while not children:
        assert time.monotonic() < deadline
        assert process.poll() is None
        time.sleep(0.05)
        children = "".join(path.read_text() for path in scratch.glob("model-*/child")).split()
    child = psutil.Process(int(children[0]))
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=120)
    assert process.returncode == 130
    assert not list(scratch.glob("model-*"))
    assert not child.is_running() or child.status() == psutil.STATUS_ZOMBIE
    assert set(pipeline.open_runs("s.zarr").status) == {"done"}


def circuit_theory(series, load, capacitor):
    cutoff = (1 / series + 1 / load) / (2 * np.pi * capacitor)
    return {"gain": load / (series + load), "cutoff": cutoff}


def beam_theory(force, modulus, density, depth):
    stiffness, weight = modulus * 20 * depth**3 / 12, density * 9810 * 20 * depth
    return {"deflection": (force * 1000**3 / 3 + weight * 1000**4 / 8) / stiffness}


@pytest.mark.system
@pytest.mark.parametrize(
    ("example", "solver", "theory", "tolerance"),
    [
        # The cut-off is interpolated between frequencies that are 1.2% apart.
        ("filter", "ngspice", circuit_theory, 1e-4),
        # The solid that CalculiX makes of a beam cannot contract where it is clamped.
        ("cantilever", "ccx", beam_theory, 0.01),
    ],
)
def test_an_example_agrees_with_theory(example, solver, theory, tolerance, command, tmp_path):
    if not shutil.which(solver) and not os.environ.get("CI"):
        pytest.skip(f"{solver} is not installed")
    shutil.copytree(ROOT / "examples" / example, tmp_path, dirs_exist_ok=True)
    page = (ROOT / "docs/programs.md").read_text(encoding="utf-8")
    (line,) = re.findall(rf"cd examples/{example}\npython -m pipeline (.*?)```", page, re.DOTALL)
    words = shlex.split(line.replace("\\\n", " "))
    assert "estimate.budget=128" in words
    said = command(*words, "store=s.zarr", "cluster=inline")
    assert said.status == 0, said.err

    runs, found = pipeline.open_runs("s.zarr"), pipeline.open_cube("s.zarr")
    assert 112 <= len(runs) <= 128
    table = np.genfromtxt("inputs.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    exact = theory(**runs[table["name"].tolist()])
    assert found.output.values.tolist() == list(exact)
    # Gauss's rule gives the true means of these smooth functions of uniform inputs.
    nodes, weights = np.polynomial.legendre.leggauss(6)
    axes = [low + (high - low) * (nodes + 1) / 2 for low, high in table[["low", "high"]]]
    at_nodes = theory(**dict(zip(table["name"], np.meshgrid(*axes), strict=True)))
    weights = np.prod(np.meshgrid(*[weights] * len(axes)), axis=0)
    for name, values in exact.items():
        np.testing.assert_allclose(runs[name], values, rtol=tolerance)
        mean = found.sel(output=name, statistic="mean")
        truth = np.average(at_nodes[name], weights=weights)
        assert mean.low * (1 - tolerance) < truth < mean.high * (1 + tolerance)

    page = Path("s.html").read_text(encoding="utf-8")
    shares = pipeline.sensitivity("s.zarr").set_index(["output", "input"])
    for name, y in at_nodes.items():
        y = y - np.average(y, weights=weights)
        # The first two axes of a meshgrid are exchanged.
        for axis, source in zip([1, 0, *range(2, len(axes))], table["name"], strict=True):
            apart = y - np.average(y, axis, weights, keepdims=True)
            truth = (weights * apart**2).sum() / (weights * y**2).sum()
            assert shares.total[name, source] == pytest.approx(truth, abs=0.02)
            assert f"<b>{shares.total[name, source]:.1%}</b>" in page
        assert f"How {name} is distributed" in page
