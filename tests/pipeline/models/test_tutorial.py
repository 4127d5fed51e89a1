"""Carry out docs/tutorial.md as it is written, but in this process."""

import re
import shlex
import shutil
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pipeline

ROOT = Path(__file__).parents[3]
TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", TUTORIAL, re.DOTALL)
#: Each command, with the output that is shown for it.
STEPS = [
    (text, after if kind_after == "text" else "")
    for (kind, text), (kind_after, after) in pairwise(BLOCKS)
    if kind == "sh"
]


@pytest.fixture(autouse=True)
def _examples(command, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)


@pytest.fixture(scope="module")
def true_mean():
    """The inputs are independent, so the mean is a product of single integrals."""
    span = (4.1**4 - 3.9**4) / (4 * 0.2)
    modulus = stats.norm(2.1, 0.1).expect(lambda e: 1 / e, lb=1.3, ub=2.9) / 1e11
    depth = stats.norm(0.2, 0.004).expect(lambda h: h**-3, lb=0.168, ub=0.232)
    return 2500 * 10_000 * span * modulus * depth


def follow(step, command):
    line, shown = step
    words = shlex.split(line.replace("\\\n", " "))
    assert words[:3] == ["python", "-m", "pipeline"]
    said = command(*words[3:], "cluster=inline")
    assert said.status == 0, said.err
    printed = " ".join(f"{said.err} {said.out}".split())
    for part in shown.split("..."):
        _, found, printed = printed.partition(" ".join(part.split()) or " ")
        assert found or not part.strip(), part


def test_the_files_are_shown_as_they_are():
    shown = dict(BLOCKS)
    for name in ("inputs.csv", "beam.py", "beam.in"):
        assert shown[name.partition(".")[2]] in Path(name).read_text()


@pytest.mark.slow
@pytest.mark.parametrize("step", STEPS[2:4], ids=["function", "program"])
def test_from_a_table_to_a_recommendation(step, command, true_mean):
    follow(step, command)
    (store,) = Path("results").glob("*.zarr")
    assert store.with_suffix(".html").is_file()
    mean = pipeline.open_cube(store).sel(statistic="mean")
    assert abs(mean.reference - true_mean) < 4 * mean.reference_error < 0.01 * true_mean


@pytest.mark.slow
def test_an_estimate_and_a_design(command, true_mean):
    for step in (*STEPS[:2], *STEPS[4:]):
        follow(step, command)
    (store,) = Path("results").glob("*.zarr")
    mean = pipeline.open_cube(store).sel(statistic="mean")
    assert mean.low < true_mean < mean.high
    assert len(pipeline.open_runs(store)) <= 200
    notebook = {}
    exec(next(text for kind, text in BLOCKS if kind == "python"), notebook)
    assert notebook["shares"].set_index("input").total["load"] == pytest.approx(0.74, abs=0.01)
    assert "load matters most" in store.with_suffix(".html").read_text(encoding="utf-8")
    assert np.loadtxt("points.csv", delimiter=",", skiprows=1).shape == (100, 4)


def test_from_python(monkeypatch, true_mean):
    for name in ("compare", "estimate"):
        monkeypatch.setattr(pipeline, name, partial(getattr(pipeline, name), cluster="inline"))
    notebook = {"__name__": "__main__"}
    exec(dict(BLOCKS)["python"], notebook)
    assert set(notebook["table"].query("statistic == 'mean'").sampler) == {"scrambled_sobol"}
    assert notebook["estimates"].estimate["sag", "mean"] == pytest.approx(true_mean, rel=0.02)
    assert list(notebook["points"]) == ["load", "span", "modulus", "depth"]
