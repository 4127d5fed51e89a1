"""`pipeline.optimise` and `command=optimise`: their runs, their store and their refusals."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm

import pipeline
from pipeline.runs import check
from pipeline.runs.cached_model import CachedModel

MODEL = """\
def bar(load, area):
    with open("calls.log", "a") as log:
        log.write(f"{float(load)} {float(area)}\\n")
    return {"cost": area, "stress": load / area}
"""
STUDY = """\
command: optimize
report: false
cluster: inline
model: {target: "bar.py:bar", inputs: inputs.csv}
optimize:
  vary: {area: [5, 20]}
  minimize: mean of cost
  require: [p_above_1 of stress <= 1%]
  budget: 60
"""
ASKED = {"vary": {"area": [5, 20]}, "minimise": "mean of cost", "budget": 60}
ASKED |= {"require": ["p_above_1 of stress <= 1%"], "cluster": "inline", "store": "s.zarr"}
LEAST = norm.isf(0.01, 10)
#: A command may run two saved points again, to check that the model is still the same.
CHECKS = 2


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bar.py").write_text(MODEL)
    Path("inputs.csv").write_text("name,distribution,mean,sd\nload,normal,10,1\n")
    Path("study.yaml").write_text(STUDY)


def calls():
    """The points since the last look."""
    lines = Path("calls.log").read_text().splitlines() if Path("calls.log").exists() else []
    Path("calls.log").write_text("")
    return lines


def optimise(model="bar.py:bar", **keys):
    return pipeline.optimise(model, "inputs.csv", **ASKED | keys)


def test_a_study_gives_the_design_and_stores_it(command):
    said = command("study.yaml", "strict=true")
    assert said.status == 0
    assert "This design meets every requirement" in said.out
    assert "the best design is area = 12.3" in said.err
    (store,) = Path("results").glob("optimise-bar-*.zarr")
    stored, made = xr.open_zarr(store), set(calls())
    assert LEAST < stored.design.sel(variable="area") < 1.003 * LEAST
    assert stored.requirement.values.tolist() == ["", "met"]
    assert len(made) + 1 == stored.runs_spent <= 60  # The trial makes one run twice.
    runs = pipeline.open_runs(store)
    assert (len(runs), set(runs.origin)) == (len(made), {"placed"})
    status = command("study.yaml", "command=status", "strict=true")
    assert (status.status, "the optimisation is complete" in status.out) == (0, True)
    # Only the count of runs differs, by this command's check.
    assert command("study.yaml").out == said.out.replace(
        f"{len(made) + 1} ", f"{len(made) + 2} ", 1
    )
    assert len(calls()) == 1


@pytest.mark.slow
def test_scripts_can_tell_that_no_design_is_feasible(command):
    keys = "command=optimise", "model.target=bar.py:bar", "model.inputs=inputs.csv", "report=false"
    keys += "optimise.vary={area:[5,11]}", "optimize.minimize=mean of cost", "cluster=inline"
    keys += "optimise.require=q99 of stress <= 1", "optimise.budget=60"
    said = command(*keys, "strict=true")
    assert (said.status, "No feasible design was found" in said.out) == (3, True)


@pytest.mark.slow
def test_an_interruption_changes_nothing_and_repeats_no_run(monkeypatch):
    whole = optimise(store="alone/s.zarr", budget=80)
    expected, evaluate = set(calls()), CachedModel.evaluate

    def stopping(self, points, later):
        if self.spent > 40:
            evaluate(self, points[:5], later)
            raise KeyboardInterrupt
        return evaluate(self, points, later)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        patch.setattr(CachedModel, "evaluate", stopping)
        optimise(budget=80)
    before = set(calls())
    again, after = optimise(budget=80), calls()
    assert again.design == whole.design
    pd.testing.assert_frame_equal(again.estimates, whole.estimates)
    assert before | set(after) == expected
    assert len(after) <= len(expected - before) + CHECKS


@pytest.mark.slow
def test_a_larger_budget_goes_on_and_another_question_starts_from_the_runs():
    first, old = optimise(budget=40), set(calls())
    longer = optimise(budget=120)
    assert len(old & set(made := calls())) <= CHECKS
    assert longer.evaluations == first.evaluations + len(made)  # With the check.
    other = optimise(require=["q99.9 of stress <= 1"], budget=60, vary={"area": [5, 25]})
    assert norm.isf(0.001, 10) < other.design["area"] < 1.003 * norm.isf(0.001, 10)
    assert f"started from {len(old | set(made))} earlier runs" in " ".join(other.remarks)
    assert "start" not in xr.open_zarr("s.zarr").round_purpose.values


@pytest.mark.slow
def test_an_edited_model_is_searched_afresh():
    optimise()
    Path("bar.py").write_text(MODEL.replace("load / area", "1.25 * load / area"))
    assert optimise().design["area"] == pytest.approx(1.25 * LEAST, rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("cheap", [10, 0])
def test_so_is_one_whose_change_only_a_check_shows(monkeypatch, cheap):
    monkeypatch.setattr(check, "CHEAP", cheap)
    hidden = "float(__import__('os').environ['K' + 'X']) * load / area"
    Path("bar.py").write_text(MODEL.replace("load / area", hidden))
    for k, budget in [(1, 60), (1.25, 80)]:
        monkeypatch.setenv("KX", str(k))
        best = optimise(budget=budget)
        assert best.design["area"] == pytest.approx(k * LEAST, rel=0.003)
        assert best.evaluations == len(calls()) <= budget + CHECKS


@pytest.mark.slow
def test_a_harmless_edit_keeps_the_design_and_its_runs():
    first = optimise(store=None)
    calls()
    Path("bar.py").write_text(MODEL + "UNUSED = 1\n")
    again = optimise({"target": "bar.py:bar", "unchanged": True}, store=None)
    assert again.design == first.design
    assert len(calls()) <= check.POINTS_AFTER_EDIT


@pytest.mark.slow
def test_a_program_on_local_workers_gives_the_design_of_one_process():
    program = {
        "command": [
            "awk",
            'BEGIN { print "cost =", {{area}}; printf "stress = %.15g", {{load}} / {{area}} }',
        ]
    }
    cluster = {"kind": "local", "workers": 2}
    best = optimise(program, cluster=cluster, store="two/s.zarr")
    assert LEAST < best.design["area"] < 1.003 * LEAST
    assert optimise(program).design == best.design


@pytest.mark.slow
def test_runs_made_elsewhere_are_asked_for_round_by_round(command):
    runs, keys = pd.DataFrame(), ["study.yaml", "model.target=null"]
    while (said := command(*keys, "command=design")).out:
        Path("points.csv").write_text(said.out)
        points = pd.read_csv("points.csv").iloc[: 25 if runs.empty else None]  # Seven come late.
        runs = pd.concat([runs, points.eval("cost = area").eval("stress = load / area")])
        runs.sample(frac=1, random_state=0).to_csv("runs.csv", index=False, float_format="%.7g")
        keys[2:] = ["model.results=runs.csv"]
    assert "No more runs are needed" in said.err
    assert not runs.duplicated().any()
    assert len(runs) <= 60
    assert "meets every requirement" in command(*keys).out
    (store,) = Path("results").glob("*.zarr")
    assert LEAST < json.loads(xr.open_zarr(store).named_design)["area"] < 1.003 * LEAST
    assert not calls()


def test_points_that_were_rounded_are_refused():
    first = optimise(None)
    assert (first.design, first.feasibility, len(first.next_points)) == ({}, "undecided", 30)
    runs = first.next_points.eval("cost = area").eval("stress = load / area")
    with pytest.raises(ValueError, match="with all their digits"):
        optimise(None, results=runs.round(2))


def test_an_unknown_output_costs_only_the_trial_and_nothing_if_the_outputs_are_named():
    with pytest.raises(ValueError, match=r"optimise.require: unknown output 'strss'.*stress"):
        optimise(
            {"target": "bar.py:bar", "outputs": ["cost", "stress"]}, require=["q9 of strss < 1"]
        )
    assert not calls()
    with pytest.raises(ValueError, match="say which one mean is of"):
        optimise(minimise="mean")
    assert len(set(calls())) == len(pipeline.open_runs("s.zarr")) == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": {}}, "optimise.vary: got 0 design variables"),
        ({"vary": {f"a{k}": [0, 1] for k in range(31)}}, "from 1 to 30"),
        ({"vary": {"area": [20, 5]}}, "optimise.vary.area: got 20 to 5"),
        ({"vary": {"area": [4, 6, 8]}}, r"must be like \[1, 4\]"),
        ({"vary": {"area": [5, np.inf]}}, "optimise.vary.area"),
        ({"vary": {"area": {"low": 1}}}, "both its bounds or its values"),
        ({"vary": {"area": {"values": [4, 4]}}}, "each only once"),
        ({"vary": {"area": {"low": 1, "hihg": 2}}}, "unknown key 'hihg'"),
        ({"vary": {"area": {"low": 1, "high": 2, "spread": "relative"}}}, "area is none"),
        ({"vary": {"load": {"low": -1, "high": 2, "spread": "relative"}}}, "the sign of"),
        ({"maximise": "mean of cost"}, "one of optimise.minimise and optimise.maximise"),
        ({"minimise": "cost"}, "unknown statistic 'cost'"),
        ({"require": ["stress below 1"]}, "cannot read 'stress below 1'"),
        ({"require": ["p_above_1 of stress <= 1e-9"]}, "too rare"),
        ({"budget": 10}, "optimise.budget: got 10"),
        ({"results": "runs.csv"}, "not both"),
    ],
)
def test_bad_keys_are_refused_before_any_run(keys, message):
    with pytest.raises(ValueError, match=message):
        optimise(**keys)
    assert not calls()
    assert not Path("s.zarr").exists()
