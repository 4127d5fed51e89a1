"""Small probabilities with a surrogate, against closed forms."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import chi2, norm

from benchmarks.in_memory import estimate_from, known
from pipeline.estimation.with_surrogate import WithSurrogate
from pipeline.estimation.wording import assurances
from pipeline.intervals.goal import Goal
from pipeline.intervals.importance import ImportanceSampler
from pipeline.intervals.population import sampling_error
from pipeline.intervals.verdicts import Verdict
from pipeline.loop import drive, plainly
from pipeline.runs.run_set import Origin
from samplers.inputs import Inputs
from samplers.marginals import marginal, normal

NORMAL = normal(0, 1)
PLANE = Inputs.identical(NORMAL, 2)


def first(x):
    return x[:, 0]


def run(model, *statistics, inputs=PLANE, seed=0, imported=None, **goal):
    """The last round, the batches of points, and which of the points follow the inputs."""
    batches, is_draw = [], []

    def evaluate(points, later):
        batches.append(points.x)
        is_draw.extend(points.origin == Origin.DESIGN)
        return plainly(model)(points, later)

    goal = Goal(statistics, **{"budget": 199, "band": 0.05} | goal)
    strategy, first = WithSurrogate(inputs, goal, seed), imported and known(inputs, *imported)
    last = drive(strategy, evaluate, goal.budget, first).rounds[-1]
    return last, batches, np.array(is_draw)


def holds(e, truth, within=np.inf):
    return 0 <= e.low <= truth <= e.high <= 1 and 0 < e.high - e.low <= 2 * within * truth


@pytest.mark.parametrize(
    ("d", "score", "truth"),
    [
        (2, lambda x: abs(x).max(axis=1) - 4.5, 1 - (1 - 2 * norm.sf(4.5)) ** 2),
        (3, lambda x: (x**2).sum(axis=1) - 25, chi2.sf(25, 3)),
        (60, lambda x: x.sum(axis=1) / 60**0.5 - 5, norm.sf(5)),
        (2, lambda x: np.maximum(x[:, 0] - 4, 30 * (-x[:, 1] - 4)), 2 * norm.sf(4)),
    ],
    ids=["four modes", "a shell", "many inputs", "a steep mode"],
)
def test_the_importance_sample_measures_rare_regions(d, score, truth):
    x, weights = ImportanceSampler(Inputs.identical(NORMAL, d), score, 0).points(0, 2**15)
    terms = weights * (score(x) > 0) / truth
    assert abs(terms.mean() - 1) < 3 * sampling_error(terms) < 0.2


def test_several_limits_of_several_outputs_with_correlated_inputs():
    inputs, rho = Inputs.identical(NORMAL, 2, rho=0.5), 2 * np.sin(np.pi / 12)
    asked = ("p_above_7", "p_below_7", "p_below_1"), ("p_below_-3",)
    last, _, _ = run(
        lambda x: x @ [[1, 1], [1, -1]], *asked[0], *asked[1], inputs=inputs, by_output=asked
    )
    total, gap = norm(0, (2 + 2 * rho) ** 0.5), norm(0, (2 - 2 * rho) ** 0.5)
    truths = total.sf(7), total.cdf(7), total.cdf(1), gap.cdf(-3)
    assert last.settled
    assert all(holds(e, p, 0.05) for e, p in zip(last.estimates, truths, strict=True))


def test_a_larger_budget_begins_with_the_points_of_a_smaller():
    def model(x):
        return np.hypot(x[:, 0], x[:, 1] - 1)

    short, long = (run(model, "p_above_4", budget=n, band=0.01)[1] for n in (105, 160))
    assert [len(x) for x in long] == [32] * 5
    assert (np.vstack(short) == np.vstack(long)[:105]).all()


def test_placed_runs_are_no_draws_and_the_sequence_grows_for_other_statistics():
    rng = np.random.default_rng(0)
    last, batches, is_draw = run(
        lambda x: 3 + x[:, 0] + rng.normal(0, 0.1, len(x)), "p_above_6", "mean", "q90", band=0.001
    )
    assert (is_draw[:192] == np.repeat([True, False, True], 64)).all()
    assert np.vstack(batches)[96:128, 0].mean() > 2
    assert last.fits[0].unseen == pytest.approx(3 / is_draw.sum(), rel=0.01)
    passing, mean, q90 = last.estimates
    assert holds(passing, norm.sf(3 / 1.01**0.5), 1)
    assert 2.9 < mean.low <= 3 <= mean.high < 3.1
    assert q90.low <= norm.ppf(0.9, 3, 1.01**0.5) <= q90.high
    assert f"{(~is_draw).sum()} of the 199 runs were placed" in assurances(last, ["y"])[1]


def test_a_way_to_fail_that_the_sequence_never_meets_is_found():
    def model(x):
        return np.maximum(x[:, 0], 10 * (-x[:, 1] - 2.8))

    last, batches, is_draw = run(model, "p_above_3.5")
    x = np.vstack(batches)[is_draw]
    assert (model(x) == first(x)).all()
    truth = 1 - norm.cdf(3.5) * norm.cdf(3.15)
    assert holds(last.estimates[0], truth)
    # The first mode alone has less than a quarter of the probability.
    assert last.estimates[0].value == pytest.approx(truth, rel=0.2)


def test_an_extrapolation_that_no_run_has_tested_is_not_trusted():
    x = np.random.default_rng(0).standard_normal((128, 2))
    [e] = estimate_from(PLANE, x, first(x), None, Goal(("p_above_4",))).estimates
    assert e.value == pytest.approx(norm.sf(4), rel=0.1)
    assert (e.low, e.verdict) == (0, Verdict.TOO_WIDE)
    assert e.high > 3 / 129
    assert "too few runs lie near the limit" in e.note


def test_runs_from_elsewhere_spare_the_sequence():
    x = np.random.default_rng(0).standard_normal((100, 2))
    last, _, is_draw = run(first, "p_above_4", imported=(x, x[:, :1], np.ones(100, bool)))
    assert (is_draw.sum(), last.placed, last.settled) == (32, 64, True)
    assert holds(last.estimates[0], norm.sf(4), 0.05)


def test_a_limit_out_of_reach_gets_a_small_bound_that_can_meet_an_absolute_band():
    last, _, _ = run(first, "p_above_20", absolute_band=1e-6)
    [e] = last.estimates
    assert 0 == e.low == e.value < e.high < 1e-6
    assert (e.verdict, e.note) == (Verdict.IN_BAND, "no run has passed the limit")


def test_discrete_inputs_whose_output_can_equal_the_limit():
    dice = Inputs.identical(marginal({"distribution": "integer", "low": 1, "high": 6}, "die"), 4)
    last, batches, is_draw = run(lambda x: x.sum(axis=1), "p_above_22", inputs=dice)
    totals = np.array([sum(throw) for throw in product(range(1, 7), repeat=4)])
    assert holds(last.estimates[0], np.mean(totals > 22), 0.05)
    placed = np.vstack(batches)[~is_draw]
    assert len(np.unique(placed, axis=0)) == len(placed)


def test_runs_that_fail_near_the_limit_are_told_of_and_not_made_again():
    last, batches, _ = run(
        lambda x: np.where(x[:, 0] > 2.8, np.nan, x[:, 0]), "p_above_2.5", "p_above_3", budget=160
    )
    assert len(np.unique(np.vstack(batches), axis=0)) == 160
    partly, never = last.estimates
    assert holds(partly, 1 - norm.cdf(2.5) / norm.cdf(2.8), 0.5)
    assert never.low == 0 < never.high
    assert "near or beyond the limit failed" in never.note


@pytest.mark.parametrize(
    ("model", "limit", "truth"),
    [
        (lambda x, rng: rng.standard_normal(len(x)), 3, norm.sf(3)),
        (lambda x, rng: x[:, 0] + rng.standard_normal(len(x)), 4, norm.sf(4 / 2**0.5)),
        (lambda x, _: 1.0 * (x[:, 0] > 3), 0.5, norm.sf(3)),
        (lambda x, _: np.maximum(x[:, 0] - 2.5, 0), 0, norm.sf(2.5)),
    ],
    ids=["only noise", "much noise", "a jump", "a plateau at the limit"],
)
def test_a_poor_surrogate_gives_a_wide_interval(model, limit, truth):
    rng = np.random.default_rng(0)
    last, _, _ = run(lambda x: model(x, rng), f"p_above_{limit}", budget=128)
    assert holds(last.estimates[0], truth)
    assert not last.settled


@pytest.mark.system
def test_intervals_cover_a_series_system():
    truth = 1 - (1 - 2 * norm.sf(3.5)) * norm.cdf(3.3)

    def model(x):
        return np.maximum(abs(x[:, 0]) - 3.5, np.sinh(x[:, 1] - 3.3))

    found = [run(model, "p_above_0", seed=seed)[0].estimates[0] for seed in range(6)]
    assert sum(holds(e, truth) for e in found) >= 5
    assert np.sqrt(np.mean([(e.value / truth - 1) ** 2 for e in found])) < 0.1
