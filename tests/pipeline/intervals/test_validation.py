"""Intervals from a fixed surrogate and fresh runs, against closed forms."""

import numpy as np
import pytest
from scipy import stats

from functions.statistics import Statistic
from pipeline.intervals.validation import Discrepancy, Predicted, shares, validated
from pipeline.surrogates.link import IDENTITY, Link

RUNS, TRIALS = 24, 60
#: The surrogate is standard normal, and the model is 0.3 + 1.1 times that, with scatter of 0.2.
LATENT = stats.norm(0.3, np.hypot(1.1, 0.2))


def sample(size=2048):
    values, noise = stats.norm.ppf(stats.qmc.Sobol(2, seed=0).random(size)).T
    order = np.random.default_rng(0).permutation(size)
    return Predicted(values[order], noise[order], np.ones(size))


@pytest.mark.parametrize(
    ("label", "link", "truth"),
    [
        ("mean", IDENTITY, LATENT.mean()),
        ("sd", IDENTITY, LATENT.std()),
        ("q90", IDENTITY, LATENT.ppf(0.9)),
        ("p_above_2", IDENTITY, LATENT.sf(2)),
        ("q90", Link(is_log=True), np.exp(LATENT.ppf(0.9))),
        ("mean", Link(floor=1), LATENT.expect(lambda y: max(y, 1), epsabs=1e-4)),
    ],
)
def test_an_interval_holds_the_truth_that_the_surrogate_misses(label, link, truth):
    rng, large, statistic, found = np.random.default_rng(1), sample(), Statistic(label), []
    for _ in range(TRIALS):
        predicted = rng.standard_normal(RUNS)
        real = 0.3 + 1.1 * predicted + 0.2 * rng.standard_normal(RUNS)
        discrepancy = Discrepancy.measured(predicted, real, np.ones(RUNS, bool), 0.95, False)
        found.append(validated(statistic, large, discrepancy, 0.95, link))
    value, low, high = np.transpose(found)
    assert ((low <= truth) & (truth <= high)).mean() >= 0.9
    assert np.median(high - low) / 2 < 5 * np.sqrt(np.mean((value - truth) ** 2))
    assert not np.median(low) < large.of(statistic, link(large.values)) < np.median(high) or (
        label == "sd"  # The surrogate's own is only a tenth too small.
    )


def test_equal_results_do_not_wipe_out_the_predicted_spread():
    predicted = np.linspace(-1, 1, RUNS)
    discrepancy = Discrepancy.measured(predicted, 0 * predicted, np.ones(RUNS, bool), 0.95, False)
    assert validated(Statistic("p_above_0"), sample(), discrepancy, 0.95).high > 0.3


def test_a_tail_keeps_its_probability_when_the_weights_are_scaled():
    weights = np.array([3.0, 2.0, 0.01, 0.01])
    assert shares(weights).sum() == pytest.approx(1)
    assert shares(weights)[2:].tolist() == [0.0025, 0.0025]
