"""Requirements as users write them, and how an interval stands to one."""

import math

import pytest

from pipeline.intervals.requirements import Measure, Requirement, requirements_in, together
from samplers.errors import BadInput

KEY = "estimate.require"


def parsed(text):
    return Requirement.parse(text, KEY)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("q95 of stress <= 250", ("q95", "stress", "<=", 250)),
        ("  mean>-1.5e3 ", ("mean", "", ">=", -1500)),
        ("p_above_1.8 of sag < 0.135 %", ("p_above_1.8", "sag", "<=", 0.00135)),
        ("p_below_-2 of g ≥ .5", ("p_below_-2", "g", ">=", 0.5)),
        ("sd of rate of climb == 60", ("sd", "rate of climb", "=", 60)),
        ("cvar5 of level[time=0.5] ≤ +3.", ("cvar5", "level[time=0.5]", "<=", 3)),
        ("median of stress [MPa] = 7", ("median", "stress [MPa]", "=", 7)),
    ],
)
def test_it_is_read_and_written_back(text, parts):
    found = parsed(text)
    assert (found.measure.statistic.label, found.measure.output) == parts[:2]
    assert (found.relation, found.limit) == parts[2:]
    assert parsed(str(found)) == found


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ("q95 of stress", "cannot read"),
        ("q95 of stress <= 250 MPa", "plain number"),
        ("mean <= 1,000", "cannot read"),
        ("mean <= 1e999", "cannot read"),
        ("mean =< 1", "cannot read"),
        ("mean != 1", "cannot read"),
        ("1 <= mean <= 2", "cannot read"),
        ("stress <= 250", "unknown statistic 'stress'"),
        ("q100 of stress <= 250", "unknown statistic"),
        ("p_above_1 <= 0", "between 0 and 1"),
        ("p_above_1 <= 5", "between 0 and 1"),
        ("sd <= 5%", "only a probability's"),
        ("mean = 0", "estimate.absolute_band"),
        ("mean of a <= 1, mean of b <= 2", "more than one"),
        ("mean of a >= 1 and sd of a <= 2", "more than one"),
        (["mean of a >= 2", "mean of a <= 1"], "cannot both be met"),
        ([f"mean <= {k}" for k in range(51)], "at most 50"),
    ],
)
def test_a_bad_one_is_refused_under_its_key(texts, message):
    with pytest.raises(BadInput, match=f"^{KEY}: .*{message}"):
        requirements_in(texts, KEY)


def test_repeats_count_once_and_a_range_is_allowed():
    assert len(requirements_in(["mean <= 2", "mean<2.0", "mean >= 1", "sd >= 3"], KEY)) == 3
    assert requirements_in("mean = 0", KEY, absolute_band=0.1)[0].allowed(0.01, 0.1) == (-0.1, 0.1)


def test_the_output_may_be_left_out_only_if_there_is_one():
    assert str(parsed("mean <= 1").among(["sag"], KEY)) == "mean of sag <= 1"
    with pytest.raises(BadInput, match="several outputs"):
        Measure.parse("mean", KEY).among(["sag", "mass"], KEY)
    with pytest.raises(BadInput, match=r"unknown output 'sga'.*sag"):
        parsed("mean of sga <= 1").among(["sag", "mass"], KEY)


@pytest.mark.parametrize(
    ("text", "low", "high", "outcome"),
    [
        ("mean <= 2", -math.inf, 2, "met"),
        ("mean <= 2", 2, 3, "undecided"),
        ("mean <= 2", 2.1, math.inf, "not met"),
        ("mean >= 2", 2, math.inf, "met"),
        ("mean >= 2", 1, 1.9, "not met"),
        ("mean >= 2", math.nan, math.nan, "undecided"),
        ("mean = -100", -100.9, -99.1, "met"),
        ("mean = -100", -102, -99.5, "undecided"),
        ("mean = -100", -98.9, -98, "not met"),
    ],
)
def test_the_whole_interval_must_lie_on_one_side(text, low, high, outcome):
    assert parsed(text).outcome(low, high, band=0.01) == outcome


def test_one_that_is_not_met_outweighs_one_that_is_undecided():
    assert together(["met", "undecided", "not met"]) == "not met"
    assert together(["met", "undecided"]) == "undecided"
    assert together(["met", "met"]) == "met"


def test_the_share_of_cases_that_can_break_it():
    tails = {"q95 <= 1": 0.05, "q95 >= 1": 0.95, "q1 >= 1": 0.01, "median <= 1": 0.5}
    tails |= {"cvar99 <= 1": 0.01, "cvar5 >= 1": 0.05, "mean <= 1": 1, "sd = 1": 1}
    tails |= {"p_above_1 <= 0.1%": 0.001, "p_below_1 >= 99%": 0.01}
    assert {text: parsed(text).tail for text in tails} == pytest.approx(tails)
