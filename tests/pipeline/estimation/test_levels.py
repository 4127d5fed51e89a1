"""An answer does not settle while a listed value of an input has had no run."""

import numpy as np
import pytest
from scipy import stats

import pipeline
from benchmarks.in_memory import estimate, rounds
from pipeline.intervals.goal import Goal
from pipeline.intervals.levels import levels_of, unmet
from pipeline.intervals.verdicts import Verdict
from samplers.tables.read import read_inputs

METHODS = {
    "replicates": lambda *given: estimate(*given)[-1],
    "surrogate": lambda *given: list(rounds(*given))[-1],
}


def with_fault(probability):
    return read_inputs({"a": stats.uniform(), "fault": stats.bernoulli(probability)})


def loss(x):
    return 10 + x[:, 0] + 1000 * x[:, 1]


@pytest.mark.parametrize("method", METHODS)
def test_the_runs_go_on_until_one_has_the_fault(method):
    last = METHODS[method](loss, with_fault(1 / 1024), Goal(("mean",), budget=1024))
    (mean,) = last.estimates
    assert last.evaluations == 1024
    assert mean.low < 10.5 + 1000 / 1024 < mean.high


@pytest.mark.parametrize(("method", "least"), [("replicates", 256), ("surrogate", 128)])
def test_no_run_is_spent_on_a_value_that_the_budget_cannot_meet(method, least):
    inputs, goal = with_fault(1e-5), {"statistics": ("mean",), "budget": 1000}
    last = METHODS[method](loss, inputs, Goal(**goal))
    assert (last.evaluations, last.estimates[0].verdict) == (least, Verdict.IN_DOUBT)
    assert "no run has had fault = 1" in last.estimates[0].note
    assert "about 100,000 runs" in last.estimates[0].note
    assert METHODS[method](loss, inputs, Goal(**goal, rarest=0.05, rarest_is_given=True)).settled


@pytest.mark.parametrize("method", METHODS)
def test_runs_made_elsewhere_that_lack_a_category_are_in_doubt(method, tmp_path):
    soil = {"distribution": "categorical", "values": ["rock", "clay"], "weights": [1, 9999]}
    inputs = {"a": stats.uniform(), "soil": soil}
    runs = pipeline.design(inputs, 128, "scrambled_sobol").assign(y=lambda runs: 10 + runs.a)
    keys = {"statistics": ["mean"], "method": method, "store": tmp_path / "a.zarr"}
    mean = pipeline.estimate(inputs=inputs, results=runs, **keys).iloc[0]
    assert mean.verdict == "in doubt"
    assert "soil = rock" in mean.note
    shares = pipeline.sensitivity(keys["store"])
    assert shares.total.isna().all()
    assert "soil = rock" in shares.note[0]


def test_a_pilot_that_lacks_a_value_says_so(tmp_path):
    model = {"target": lambda a, fault: 10 + a + 1000 * fault, "pilot": 32}
    grid = {"samplers": ["lhs"], "sizes": [8], "replicates": 2, "reference": {"points": 16}}
    with pytest.warns(UserWarning, match="may mislead, since no run has had fault = 1"):
        pipeline.compare(model, with_fault(1e-5), store=tmp_path / "a", cluster="inline", **grid)


def test_only_few_listed_values_count_and_rounding_does_not_hide_one():
    inputs = read_inputs(
        {
            "count": stats.poisson(2),
            "many": {"distribution": "discrete", "values": list(range(21))},
            "gap": {"distribution": "discrete", "values": [1 / 3, 2 / 3, 1], "weights": [1, 2, 5]},
        }
    )
    levels = levels_of(inputs)
    assert [level.probability for level in levels] == pytest.approx([5 / 8, 2 / 8, 1 / 8])
    (missing,) = unmet(levels, np.array([[0, 0, 0.333], [0, 0, 0.667]]))
    assert missing.label == "gap = 1"
