"""The probability of passing a limit, against closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import pipeline
from benchmarks.in_memory import estimate
from functions.statistics import Statistic, summarise, summarise_logs
from pipeline.intervals.goal import Goal
from samplers.inputs import Inputs
from samplers.marginals import UNIT

SQUARE = Inputs.identical(UNIT, 2)


@pytest.mark.parametrize(
    "label", ["p_above_", "p_over_1", "p_above_1e999", "p_below_1,5", "p_above_nan"]
)
def test_a_limit_is_a_number(label):
    with pytest.raises(ValueError, match="a probability such as"):
        Statistic(label)


def test_a_value_at_the_limit_does_not_pass():
    y, weights = np.array([0.5, 1, 1, 2]), np.array([0.1, 0.2, 0.3, 0.4])
    asked = [Statistic(f"p_{label}") for label in ("above_1", "below_1", "above_-2", "below_0")]
    assert summarise(y, asked) == [0.25, 0.25, 1, 0]
    assert summarise(y, asked, weights=weights) == pytest.approx([0.4, 0.1, 1, 0])
    assert np.exp(summarise_logs(np.log(y), asked)).tolist() == pytest.approx([0.25, 0.25, 1, 0])


def test_a_grid_follows_probabilities(run_grid, tmp_path):
    keys = {"functions": ["linear", "multiplicative"], "dimensions": [2], "sizes": [64, 4096]}
    keys |= {"statistics": ["p_above_0.5", "p_below_0.25"], "reference": {"points": 4096}}
    run_grid(tmp_path / "s.zarr", samplers=["lhs", "scrambled_sobol"], **keys)
    cube = pipeline.open_cube(tmp_path / "s.zarr").squeeze()
    truth = [[7 / 8, 1 / 32], [0.5 - 0.5 * math.log(2), 0.25 + 0.25 * math.log(4)]]
    np.testing.assert_allclose(cube.reference, truth, atol=5e-4)
    np.testing.assert_allclose(cube.reference[1], truth[1], rtol=1e-12)
    np.testing.assert_allclose(cube.estimate.sel(n=4096), [truth, truth], atol=0.02)


@pytest.mark.parametrize("p", [0.3, 0.02, 0.003, 1e-5])
def test_intervals_hold_the_truth_and_stay_within_0_and_1(p):
    limit = 2 - math.sqrt(2 * p)
    goal = Goal((f"p_above_{limit}", f"p_below_{limit}"), band=1e-6, budget=256)
    held = 0
    for seed in range(60):
        above, below = estimate(lambda x: x.sum(axis=1), SQUARE, goal, seed=seed)[-1].estimates
        assert 0 <= above.low <= above.value <= above.high <= 1
        assert above.low < above.high
        assert (1 - below.high, 1 - below.low) == pytest.approx((above.low, above.high))
        held += above.low <= p <= above.high
    assert held >= stats.binom.ppf(0.001, 60, 0.95)


@pytest.mark.parametrize("budget", [64, 4096, 2**16])
def test_the_mean_of_an_event_that_is_rarely_met_is_never_surely_zero(budget):
    goal = Goal(("mean", "variance"), budget=budget, rarest=1e-9)
    mean, variance = estimate(lambda x: x.sum(axis=1) > 1.99, SQUARE, goal)[-1].estimates
    assert 0 <= mean.low <= 5e-5 <= mean.high <= 1
    assert 0 <= variance.low <= 5e-5 * (1 - 5e-5) <= variance.high <= 0.25
