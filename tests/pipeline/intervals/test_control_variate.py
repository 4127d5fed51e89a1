import numpy as np
import pytest
from scipy import stats

from cases.registry import problem
from functions.statistics import USUAL, Statistic
from pipeline.intervals.control_variate import ControlVariate
from pipeline.intervals.multivariate import MultivariateControlVariate
from pipeline.surrogates.components import PrincipalComponents
from pipeline.surrogates.fit import fit
from samplers.base import Stream
from samplers.inputs import Inputs
from samplers.marginals import UNIT, normal
from samplers.registry import make

NORMALS, SQUARE = Inputs.identical(normal(0, 1), 3), Inputs.identical(UNIT, 2)

# A model of the points and of a generator of noise, and the law of its output.
KNOWN = {
    "smooth": (lambda x, _: np.sqrt((x * x).sum(axis=1)), stats.chi(3)),
    "kink": (lambda x, _: abs(x[:, 0] + x[:, 1]), stats.halfnorm(0, 2**0.5)),
    "noise": (lambda x, rng: x[:, 0] + rng.normal(0, 0.75, len(x)), stats.norm(0, 1.25)),
    "failing": (
        lambda x, _: np.where(x[:, 0] > 1, np.nan, x[:, 0]),
        stats.truncnorm(-np.inf, 1),
    ),
}


def sample_of(model, n, seed=0, sampler="scrambled_sobol", inputs=NORMALS):
    x = inputs.pointwise(make(sampler).draw(n, len(inputs), Stream(seed)))
    y = model(x, np.random.default_rng(seed))
    return ControlVariate(fit(inputs, x, y, seed=seed), seed=seed)


def held(name, n, seed, sampler):
    model, law = KNOWN[name]
    sample = sample_of(model, n, seed, sampler)
    found = [*(sample.interval(Statistic(s)) for s in USUAL), sample.probability(law.ppf(0.9))]
    assert all(low <= value <= high for value, low, high in found)
    truth = law.mean(), law.var(), law.ppf(0.95), 0.1
    return [low <= true <= high for (_, low, high), true in zip(found, truth, strict=True)]


@pytest.mark.parametrize("sampler", ["scrambled_sobol", "lhs", "mcs"])
def test_intervals_hold_the_truth_with_any_design(sampler):
    assert np.mean([held(name, 48, seed, sampler) for name in KNOWN for seed in range(3)]) >= 0.9


@pytest.mark.system
@pytest.mark.parametrize("n", [32, 128])
def test_coverage(n):
    shares = np.mean([[held(m, n, s, "scrambled_sobol") for m in KNOWN] for s in range(25)], axis=0)
    assert shares.mean() >= 0.94
    assert shares.min() >= 0.88


def variances(inputs, model, n, seed):
    """The intervals of an output that stands alone, and of one among many."""
    x = inputs.pointwise(make("scrambled_sobol").draw(n, len(inputs), Stream(seed)))
    y, variance = model(x), Statistic("variance")
    alone = ControlVariate(fit(inputs, x, y, seed=seed), seed=seed).interval(variance)
    return alone, MultivariateControlVariate(
        PrincipalComponents(inputs, x, y[:, None], np.ones(n, bool), seed),
        y[:, None],
        np.ones(n, bool),
        0.95,
        seed,
    ).intervals(variance)


@pytest.mark.slow
def test_a_good_fit_is_not_trusted_as_far_into_a_heavy_tail_as_between_its_runs():
    def model(x):
        return np.exp(x[:, 0] + 0.3 * x[:, 1]) + x[:, 2] ** 2

    truth = stats.lognorm(1.09**0.5).var() + 2
    found = [each for seed in range(8) for each in variances(NORMALS, model, 128, seed)]
    assert sum(bool(low <= truth <= high) for _, low, high in found) >= 15


@pytest.mark.slow
def test_a_poor_fits_correction_does_not_carry_the_interval_away():
    arm = problem("robot_arm")
    truth = arm.model.evaluate(
        arm.inputs.pointwise(np.random.default_rng(0).random((2**19, 8)))
    ).var()
    found = [e for seed in range(8) for e in variances(arm.inputs, arm.model.evaluate, 511, seed)]
    assert sum(bool(low <= truth <= high) for _, low, high in found) >= 14


def test_a_good_surrogate_narrows_every_interval():
    sample = sample_of(lambda x, _: np.exp(x.sum(axis=1) / 3), 64)
    law = stats.lognorm(3**-0.5)
    truth = {"mean": law.mean(), "variance": law.var(), "sd": law.std(), "q95": law.ppf(0.95)}
    for label, true in truth.items():
        assert sample.interval(Statistic(label)) == pytest.approx((true,) * 3, rel=0.01)
    # A count cannot be narrower than the rule of three.
    expected = 0.2, 0.2 - 3 / 64, 0.2 + 3 / 64
    assert sample.probability(law.ppf(0.2), above=False) == pytest.approx(expected, abs=0.004)


def test_the_answer_leaves_out_where_the_model_fails():
    sample = sample_of(lambda x, _: np.where(x[:, 0] > 0.7, np.nan, x[:, 0]), 128, inputs=SQUARE)
    for label, true in {"mean": 0.35, "q50": 0.35, "q95": 0.665, "cvar20": 0.07}.items():
        _, low, high = sample.interval(Statistic(label))
        assert true - 0.05 < low <= true <= high < true + 0.05


@pytest.mark.parametrize("model", [lambda x, _: x[:, 0], lambda x, rng: rng.random(len(x))])
@pytest.mark.parametrize("limit", [50, 1e300])
def test_a_probability_is_never_certain(model, limit):
    sample = sample_of(model, 64)
    value, low, high = sample.probability(limit)
    assert 0 == low == value < high < 0.1
    value, low, high = sample.probability(limit, above=False)
    assert 0.9 < low < value == high == 1


def test_a_limit_that_the_output_often_equals_is_not_passed():
    sample = sample_of(lambda x, _: np.maximum(x[:, 0], 0), 128)
    _, low, high = sample.probability(0)
    assert low <= 0.5 <= high
    assert sample.probability(0, above=False).low == 0


def test_a_useless_surrogate_does_not_bound_a_quantile_beyond_the_runs():
    sample = sample_of(lambda x, rng: rng.standard_normal(len(x)), 64)
    assert sample.interval(Statistic("q99.9")).high == np.inf


def test_runs_that_do_not_follow_the_inputs_shift_nothing_and_are_not_counted():
    rng = np.random.default_rng(0)
    x = np.vstack([rng.standard_normal((64, 3)), rng.normal(2, 0.3, (64, 3))])
    y = x[:, 0] + rng.normal(0, 0.3, 128)
    sample = ControlVariate(fit(NORMALS, x, y, is_draw=np.arange(128) < 64))
    _, low, high = sample.interval(Statistic("mean"))
    assert -0.3 < low < 0 < high < 0.3
    assert sample.unseen == pytest.approx(3 / 64, rel=0.01)
