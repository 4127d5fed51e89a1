import math

import numpy as np
import pytest
from scipy import stats

from benchmarks.estimate_coverage import MODELS, STATISTICS, coverage
from benchmarks.in_memory import estimate
from functions.statistics import Statistic
from pipeline.intervals.goal import Goal
from pipeline.intervals.sample import INFLATION, Sample
from pipeline.intervals.verdicts import Verdict
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import UNIT, normal

SQUARE = Inputs.identical(UNIT, 2)


def total(x):
    return x.sum(axis=1)


def answer(model, inputs=SQUARE, sampler="scrambled_sobol", **goal):
    return estimate(model, inputs, Goal(**goal), sampler)[-1]


@pytest.mark.system
@pytest.mark.parametrize("name", MODELS)
def test_intervals_cover_the_truth_in_500_trials(name):
    goal = Goal(STATISTICS, band=0.1, budget=16_384)
    assert coverage(MODELS[name], goal, range(500), "scrambled_sobol")[0].min() >= 0.92


def test_intervals_cover_a_skewed_truth():
    goal = Goal(STATISTICS, band=0.3, budget=1024)
    assert coverage(MODELS["chi-squared, 3 inputs"], goal, range(100), "lhs")[0].min() >= 0.92


def test_without_skew_the_mean_has_students_interval():
    half = np.random.default_rng(0).normal(size=(8, 500))
    y = 3 + np.vstack([half, -half])
    plain = stats.ttest_1samp(y.mean(axis=1), 0).confidence_interval(0.9)
    found = Sample(y, np.ones_like(y), 0.9).interval(Statistic("mean"))
    assert (found.high - 3, 3 - found.low) == pytest.approx([INFLATION * (plain.high - 3)] * 2)


def test_short_replicates_do_not_bias_the_variance_or_the_quantile():
    y = np.random.default_rng(0).exponential(size=(50_000, 2))
    sample = Sample(y, np.ones_like(y), 0.95)
    assert sample.interval(Statistic("variance")).value == pytest.approx(1, rel=0.03)
    assert sample.interval(Statistic("q95")).value == pytest.approx(math.log(20), rel=0.02)


@pytest.mark.parametrize("sampler", ["scrambled_sobol", "lhs", "stratified"])
@pytest.mark.parametrize("budget", [100, 1500])
def test_every_evaluation_is_new_and_used(sampler, budget):
    calls = []

    def model(x):
        calls.append(x)
        return total(x)

    rounds = estimate(model, SQUARE, Goal(band=1e-9, budget=budget), sampler)
    x = np.vstack(calls)
    assert len(calls) == len(rounds)
    assert 0.9 * budget < len(np.unique(x, axis=0)) == len(x) == rounds[-1].evaluations <= budget
    assert rounds[-1].estimates[0].value == pytest.approx(total(x).mean(), rel=0.02)
    assert not rounds[-1].settled


def test_a_larger_budget_repeats_the_rounds_of_a_smaller():
    short, long = (estimate(total, SQUARE, Goal(band=1e-9, budget=b)) for b in (1024, 4096))
    assert short == long[: len(short)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("budget", [2, 3, 15, 17, 40])
def test_a_tiny_budget_gives_wide_intervals(budget):
    found = answer(total, budget=budget)
    assert found.evaluations == budget
    assert all(e.low < e.value < e.high and not e.settled for e in found.estimates)
    assert found.estimates[2].high == math.inf


def test_it_stops_in_the_first_round_that_fits():
    *earlier, last = estimate(total, SQUARE, Goal(("mean", "sd", "q95"), band=0.01))
    assert not any(r.settled for r in earlier)
    for found, truth in zip(last.estimates, [1, 6**-0.5, 2 - 0.1**0.5], strict=True):
        assert 0.99 * found.value <= found.low <= truth <= found.high <= 1.01 * found.value


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e-200), (0, 1e200)])
def test_the_outputs_size_does_not_matter(shift, scale):
    found = answer(lambda x: shift + scale * total(x), statistics=("sd",))
    assert found.estimates[0].value == pytest.approx(scale * 6**-0.5, rel=0.01, abs=0)
    assert found.settled


def test_a_constant_output_settles_once_a_rare_event_would_have_shown():
    found = answer(lambda x: np.sin(x[:, 0]) ** 2 + np.cos(x[:, 0]) ** 2)
    assert found.evaluations == 4096
    assert [(e.value, e.verdict) for e in found.estimates] == [(v, "constant") for v in (1, 0, 1)]
    assert answer(lambda x: 0 * total(x), budget=500).estimates[0].verdict == "constant so far"


def test_a_rare_event_is_neither_constant_nor_near_zero():
    [found] = answer(lambda x: total(x) < 0.06, statistics=("mean",), band=0.3).estimates
    assert found.verdict is Verdict.IN_BAND
    assert found.low < 0.0018 < found.high


def test_a_zero_mean_takes_the_sd_as_its_scale_unless_the_band_is_absolute():
    inputs = Inputs.identical(normal(0, 100), 4)
    [found] = answer(total, inputs, statistics=("mean",)).estimates
    assert found.verdict is Verdict.NEAR_ZERO
    assert -4 < found.low < 0 < found.high < 4
    [found] = answer(total, inputs, statistics=("mean",), absolute_band=0.2).estimates
    assert found.verdict is Verdict.IN_BAND
    assert found.high - found.low <= 0.4


def test_a_discrete_quantile_is_exact():
    [found] = answer(lambda x: np.floor(6 * x[:, 0]), statistics=("q60",)).estimates
    assert (found.low, found.value, found.high, found.settled) == (3, 3, 3, True)


def test_failures_are_counted_and_spare_the_other_outputs():
    def model(x):
        return np.column_stack(
            [x[:, 0], np.where(x[:, 0] < 0.5, x[:, 0], np.inf), x[:, 0] * np.nan]
        )

    found = answer(model, statistics=("mean",))
    assert found.failures == found.evaluations < 5000
    assert [e.value for e in found.estimates[:2]] == pytest.approx([0.5, 0.25], rel=0.01)
    assert found.estimates[2].verdict is Verdict.FAILED


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sampler": "hss"}, "deterministic.*scrambled_sobol"),
        ({"sampler": "median_lhs"}, "same values in every replicate"),
        ({"sampler": "lhs_hss"}, "pairs the inputs in the same way"),
        ({"statistics": ("mode",)}, "unknown statistic"),
        ({"budget": 1}, "budget"),
        ({"confidence": 95}, "confidence"),
    ],
)
def test_what_cannot_work_is_refused_before_any_evaluation(arguments, message):
    with pytest.raises(BadInput, match=message):
        answer(None, **arguments)
