"""Requirements in an estimate, against closed forms and with no store."""

import re

import numpy as np
import pytest
from scipy import stats

from benchmarks.requirement_errors import LAWS, answer, first_decisions, model, truths
from pipeline.estimation.wording import so_far
from samplers.inputs import Inputs
from samplers.marginals import UNIT, marginal

BUDGETS = {"replicates": 16_384, "surrogate": 512}
METHODS = pytest.mark.parametrize("method", BUDGETS)


def total(x):
    """Normal, with a mean of 10 and an sd of 1."""
    return 10 + x.sum(axis=1) / 3**0.5


def outcomes(found):
    return [each.outcome for each in found.decisions]


@METHODS
def test_clear_requirements_stop_at_the_floor_without_the_band(method):
    # q95 is 11.645, and cvar5 is 7.937.
    require = "q95 <= 13", "q95 <= 11", "mean >= 9", "mean <= 11", "cvar5 >= 9", "sd <= 2"
    found = answer(model(LAWS["normal"], 0), require, method, BUDGETS[method])
    assert outcomes(found) == ["met", "not met", "met", "met", "not met", "met"]
    table = found.table().loc["y"]
    assert table.requirement.to_dict() == {
        "q95": "not met",
        "mean": "met",
        "cvar5": "not met",
        "sd": "met",
    }
    assert table.verdict["sd"] == "too wide"
    assert len(found.runs) == {"replicates": 256, "surrogate": 128}[method]


def test_statistics_go_on_to_the_band_and_requirements_to_a_decision():
    def run(*require):
        return answer(total, require, "replicates", 100_000, statistics=("sd",))

    alone, easy, hard = run(), run("q99 <= 20"), run("q99.9 <= 13.16")  # It is 13.090.
    assert "requirement" not in alone.table()
    assert 256 < len(alone.runs) == len(easy.runs) < len(hard.runs)
    assert easy.table().requirement.tolist() == ["", "met"]
    assert outcomes(hard) == ["met"]


@METHODS
def test_a_limit_well_inside_the_band_is_still_decided(method):
    found = answer(total, ["q95 <= 11.7", "mean = 10", "mean = 10.2"], method, 100_000)
    assert outcomes(found) == ["met", "met", "not met"]
    assert len(found.runs) <= {"replicates": 8192, "surrogate": 128}[method]


def test_a_limit_on_the_truth_spends_the_budget_and_a_near_one_says_what_it_takes():
    assert len((found := answer(total, ["mean <= 10"], "replicates", 2048)).runs) == 2048
    assert outcomes(found) == ["undecided"]
    found = answer(model(LAWS["normal"], 0), ["mean <= 10.01"], "surrogate", 64)
    assert any(each.startswith("A decision would take about") for each in found.sentences)


def test_a_rare_event_is_decided_by_placed_runs():
    assert 1e-5 < stats.norm.sf(4) < 1e-4
    found = answer(total, ["p_above_14 <= 0.01%", "p_above_14 <= 0.001%"], "surrogate", 1000)
    assert outcomes(found) == ["met", "not met"]
    assert (found.rounds[-1].placed, len(found.runs)) == (64, 192)


def test_equal_values_decide_only_what_so_many_runs_can_show():
    def zero(x):
        return np.zeros(len(x))

    require = "p_above_1 <= 5%", "q95 <= 1", "p_above_1 <= 0.5%", "q99.9 <= 1", "mean <= 1"
    assert outcomes(answer(zero, require, "replicates", 256)) == ["met"] * 2 + ["undecided"] * 3
    found = answer(zero, [*require, "cvar99.99 <= 1"], "replicates", 4096)
    assert outcomes(found) == ["met"] * 5 + ["undecided"]
    assert outcomes(answer(zero, require, "surrogate", 128)) == ["met"] * 2 + ["undecided"] * 3
    found = answer(zero, ["mean <= 1"], "surrogate", 128)
    assert "estimate.rarest" in found.decisions[0].remark(found.table())
    assert outcomes(answer(zero, ["mean <= 1"], "surrogate", 128, rarest=0.05)) == ["met"]


def test_a_curve_is_shown_after_a_round_by_a_value_that_breaks_its_requirement():
    def wide_and_low(x):
        return np.column_stack([100 * total(x) - 2000, total(x)])

    outputs = ["y[0]", "y[1]"]
    found = answer(wide_and_low, ["mean of y <= 5"], "replicates", 256, outputs=outputs)
    assert re.search(r"mean of y\[1\]: .* not met", so_far(found.rounds[-1], outputs))


@METHODS
def test_a_listed_case_that_no_run_has_had_leaves_it_undecided(method):
    fault = {"distribution": "discrete", "values": [0, 1e9], "probabilities": [1 - 1e-6, 1e-6]}
    inputs = Inputs.independent({"a": UNIT, "fault": marginal(fault, "fault")})
    found = answer(lambda x: x.sum(axis=1), ["mean <= 2", "q90 <= 2"], method, 512, inputs=inputs)
    assert outcomes(found) == ["undecided"] * 2  # The true mean is 1,000.
    assert set(found.table().verdict) == {"in doubt"}


def test_a_given_rarest_is_waited_for():
    def run(budget):
        return answer(model(LAWS["normal"], 0), ["sd <= 5"], "surrogate", budget, rarest=0.015)

    assert outcomes(run(128)) == ["undecided"]
    assert outcomes(found := run(1000)) == ["met"]
    assert 200 <= len(found.runs) <= 256


@METHODS
def test_failed_runs_that_could_be_the_tail_leave_it_undecided(method):
    def crashing(x):
        return np.where(total(x) > 11.5, np.nan, total(x))  # In 6.7% of the cases.

    require = "q95 <= 12", "p_above_12 <= 5%", "median <= 12", "q99 <= 10"
    found = answer(crashing, require, method, 256)
    assert outcomes(found) == ["undecided", "undecided", "met", "not met"]
    assert "runs failed, which may be enough" in found.table().note.iloc[0]
    assert "only as far as the model works" in found.decisions[2].remark(found.table())


def test_the_runs_go_on_until_failures_are_shown_to_be_too_rare_to_break_it():
    def flaky(x):
        return np.where(x[:, 0] > stats.norm.isf(0.04), np.nan, total(x))

    found = answer(flaky, ["q95 <= 20"], "replicates", 100_000)
    assert outcomes(found) == ["met"]
    assert 1024 <= len(found.runs) <= 4096  # 4% + 1.64 sqrt(4% 96% / n) is 5% at 1,000 runs.


@pytest.mark.slow
@pytest.mark.parametrize("name", LAWS)
def test_a_limit_on_the_truth_is_seldom_met_though_every_round_may_stop(name):
    law, trials = LAWS[name], 200
    limits = truths(law) | {f"p_above_{law.ppf(0.99):.8g}": 0.01}
    for label, counts in first_decisions(law, limits, "replicates", 4096, trials).items():
        # A true rate of 5% stays below this count 99 times in 100.
        assert max(counts["met"], counts["not met"]) <= stats.binom.ppf(0.99, trials, 0.05), label
