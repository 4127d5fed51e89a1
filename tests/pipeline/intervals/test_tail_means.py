"""Medians and tail means from each engine, against SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.tail_coverage import ENGINES, MODELS, Known, measured
from functions.statistics import Statistic
from pipeline.intervals.goal import Goal
from pipeline.intervals.verdicts import Verdict, estimates_of


def estimated(y, *labels):
    return estimates_of(0, y.reshape(16, -1), np.ones(y.size).reshape(16, -1), Goal(labels))


@pytest.mark.parametrize("engine", ["replicates", "imported"])
@pytest.mark.parametrize("name", ["lognormal", "Pareto", "Poisson"])
def test_plain_intervals_hold_the_truth(engine, name):
    held, widths = measured(engine, MODELS[name], 512, range(20))
    assert held.mean(axis=0).min() >= 0.9
    assert np.isfinite(np.median(widths[:, :3], axis=0)).all()


@pytest.mark.parametrize("engine", ["surrogate", "curve"])
@pytest.mark.parametrize("name", ["Pareto", "Poisson", "noisy lognormal"])
def test_a_surrogates_intervals_hold_the_truth(engine, name):
    assert measured(engine, MODELS[name], 64, range(2))[0].all()


@pytest.mark.parametrize("engine", ["surrogate", "curve"])
def test_an_exact_surrogate_gives_the_mean_of_a_tail_that_few_runs_reach(engine):
    model = Known(stats.norm(10, 1))
    sample = ENGINES[engine][0](model, 64, 0)
    for label in ("median", "cvar1", "cvar50", "cvar99"):
        value, low, high = sample.interval(Statistic(label))
        assert low <= model.truth(label) <= high
        assert value == pytest.approx(model.truth(label), rel=0.002)
        assert high - low < 0.05 * value  # Half of the band that the benchmark asks for.


@pytest.mark.parametrize("engine", ENGINES)
def test_a_tail_with_too_few_runs_has_no_outer_end(engine):
    sample = ENGINES[engine][0](Known(stats.lognorm(1), noise=1), 64, 0)
    _, low, high = sample.interval(Statistic("cvar99"))
    assert np.isfinite(low)
    assert high == np.inf
    _, low, high = sample.interval(Statistic("cvar1"))
    assert low == -np.inf
    assert np.isfinite(high)


def test_the_estimate_is_the_mean_of_the_outermost_runs_and_an_open_end_is_explained():
    y = np.random.default_rng(0).normal(size=160)
    upper, lower, far = estimated(y, "cvar90", "cvar10", "cvar99.5")
    assert [upper.value, lower.value] == pytest.approx(
        [np.sort(y)[-16:].mean(), np.sort(y)[:16].mean()]
    )
    assert (far.verdict, far.high) == (Verdict.TOO_WIDE, np.inf)
    assert "too few runs lie in the tail" in far.note


def test_the_tails_of_an_event_follow_from_its_probability():
    y = np.random.default_rng(0).permutation(np.arange(1600) < 32).astype(float)
    mean, upper, lower = estimated(y, "mean", "cvar90", "cvar10")
    assert (upper.value, upper.low, upper.high) == pytest.approx(
        (0.2, 10 * mean.low, 10 * mean.high)
    )
    assert (lower.value, lower.low, lower.high) == (0, 0, 0)


def test_a_tail_of_equal_values_may_hide_a_further_step():
    y = np.random.default_rng(0).integers(1, 4, 320).astype(float)
    [top] = estimated(y, "cvar90")
    assert top.low == top.value == 3 < top.high < 3.2
