"""The recommendation for one model, and the command that it prints."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import pipeline

GRID = (
    *("+grid=compare", "cluster=inline", "store=s.zarr", "band=0.2", "report=false"),
    *("grid.sizes=[8,16,32]", "grid.replicates=5", "grid.reference.points=128"),
)
MODEL = ("model.target=m.py:f", "model.inputs=my inputs.csv", "model.correlation=pairs.csv")


@pytest.fixture(autouse=True)
def _files(command):
    Path("m.py").write_text("def f(a, b):\n    return {'sum': a + b, 'zero': 0.0}\n")
    Path("my inputs.csv").write_text("name,distribution,low,high\na,uniform,1,2\nb,uniform,1,2\n")
    Path("pairs.csv").write_text(",a,b\na,1,0.5\nb,0.5,1\n")


def design_keys(out):
    (line,) = (line for line in out.split("\n") if "command=design" in line)
    return shlex.split(line.strip().removeprefix("python -m pipeline"))


@pytest.mark.system
@pytest.mark.parametrize(
    ("model", "sampler"),
    [
        (MODEL, "lattice"),
        ((*MODEL, "grid.scores=raw"), "{label:mine,name:lhs_sobol,directions:2008}"),
        (MODEL, "{label:mine,_target_:scipy.stats.qmc.Halton,scramble:true}"),
        (("grid.functions=[borehole]",), "lhs"),
        (("grid.functions=[linear]", "grid.dimensions=[3]", "grid.marginals=[normal]"), "lhs"),
    ],
    ids=["plain", "options", "external", "built in", "shared inputs"],
)
def test_the_command_gives_a_fresh_run_of_the_advised_sampler(command, model, sampler):
    grid = (*GRID, *model, f"grid.samplers=[{sampler}]", "grid.statistics=[mean]")
    said = command(*grid)
    keys = design_keys(said.out)
    assert command(*grid * ("add these keys" in said.out), *keys).status == 0
    points = np.loadtxt("points.csv", delimiter=",", skiprows=1)
    assert f"with {len(points)} samples" in said.out
    seed = next(key for key in keys if key.startswith("design.seed="))
    assert command(*grid, "store=fresh.zarr", seed.replace("design", "grid")).status == 0
    for store, is_same in (("fresh.zarr", True), ("s.zarr", False)):
        cube = pipeline.open_cube(store)
        x, _ = pipeline.replay(cube, function=cube.function.values[0], n=len(points))
        assert np.allclose(x, points) == is_same


def test_it_gives_the_values_and_says_what_it_leaves_out(command):
    asked = "grid.statistics=[mean,p_above_3]"
    said = command(*GRID, *MODEL, "grid.samplers=[lhs]", asked, "report=true")
    text = " ".join(said.out.split())
    assert text.count("Recommendation for f,") == 1
    assert "bring the mean of f.sum and p_above_3 of f.sum together" in text
    assert "leaves out mean of f.zero and p_above_3 of f.zero" in text
    values = [line.split()[:4] for line in said.out.split("\n")]
    for statistic, true in (("mean", 3), ("p_above_3", 0.5)):
        (value,) = (row[3] for row in values if row[:3] == [statistic, "of", "f.sum"])
        assert float(value) == pytest.approx(true, rel=0.03)
    page = Path("s.html").read_text(encoding="utf-8")
    assert '"settling":[]' in page
    assert " ".join(design_keys(said.out)[-4:]) in page


def test_a_thin_comparison_gives_no_design(command):
    said = command(*GRID, *MODEL, "grid.samplers=[mcs]", "grid.replicates=1")
    assert "grid.replicates=10" in said.out
    assert "command=design" not in said.out


@pytest.mark.system
def test_advice_from_a_surrogate_says_so(command):
    keys = "model.pilot=32", "model.outputs=[sum]", "grid.samplers=[lhs]", "grid.statistics=[mean]"
    said = command(*GRID, *MODEL, *keys, "report=true")
    assert "made on a surrogate" in " ".join(said.out.split())
    assert "made on a surrogate" in Path("s.html").read_text(encoding="utf-8")
    assert command(*design_keys(said.out)).status == 0
