import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from functions.additive import LINEAR, QUADRATIC
from functions.cyclic import EXPONENTIAL
from functions.multiplicative import MULTIPLICATIVE
from functions.statistics import Distribution, Statistic, summarise, summarise_logs

LEVELS = [0.001, 0.25, 0.5, 0.95, 0.999]
ALL = [Statistic(s) for s in ("mean", "variance", "sd", "q0.1", "q25", "q50", "q95", "q99.9")]


def plain(y, ddof=0):
    return [y.mean(), y.var(ddof=ddof), y.std(ddof=ddof), *np.quantile(y, LEVELS)]


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.lists(st.integers(-4, 4) | st.floats(-1e3, 1e3), min_size=1, max_size=60))
def test_statistics_equal_numpy_with_ties_too(values):
    y = np.array(values, dtype=float)
    np.testing.assert_allclose(summarise(y, ALL), plain(y), rtol=1e-12, atol=1e-10)
    assert y.tolist() == values


@pytest.mark.parametrize("arrange", [np.asarray, np.sort, lambda y: np.sort(y)[::-1], np.round])
def test_statistics_equal_numpy_on_long_samples(arrange):
    y = arrange(np.random.default_rng(0).normal(1e6, 3, 20_001))
    np.testing.assert_allclose(summarise(y, ALL, ddof=1), plain(y, ddof=1), rtol=1e-12)


def test_weights_act_as_repetitions_and_equal_ones_change_nothing():
    y, counts = np.array([3.0, 1.0, 7.0, 4.0]), np.array([1, 4, 2, 3])
    found = summarise(y, ALL[:3], weights=counts / 10)
    np.testing.assert_allclose(found, plain(np.repeat(y, counts))[:3])
    np.testing.assert_allclose(summarise(y, ALL, weights=np.full(4, 0.25)), plain(y))


def test_weighted_quantiles_undo_uneven_sampling():
    y = np.concatenate([np.linspace(0, 0.5, 3000), np.linspace(0.5, 1, 1000)])
    weights = np.repeat([0.5 / 3000, 0.5 / 1000], [3000, 1000])
    np.testing.assert_allclose(summarise(y, ALL[3:], weights=weights), LEVELS, atol=1e-3)


@pytest.mark.parametrize("shift", [0, -5000])
def test_logarithms_carry_statistics_beyond_float64(shift):
    y = np.random.default_rng(1).lognormal(0, 3, 500)
    powers = np.array([1, 2, 1, 1, 1, 1, 1, 1])
    found = summarise_logs(np.log(y) + shift, ALL)
    np.testing.assert_allclose(np.exp(found - powers * shift), plain(y), rtol=1e-10)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(1, 4)), min_size=1, max_size=30),
    st.sampled_from([1, 5, 25, 49, 50, 80, 95, 99]),
)
def test_a_cvar_is_the_mean_of_its_tail_with_ties_weights_and_logarithms(pairs, percent):
    y, counts = np.array(pairs).T
    y, weights, cvar = y.astype(float), counts / counts.sum(), [Statistic(f"cvar{percent}")]
    # With a hundred copies of each value, the tail is a whole number of them.
    copies, edge = np.sort(y.repeat(100 * counts)), percent * counts.sum()
    expected = pytest.approx([(copies[edge:] if percent >= 50 else copies[:edge]).mean()])
    assert summarise(y, cvar, weights=weights) == expected
    assert summarise(y.repeat(counts), cvar) == expected
    assert np.exp(np.add(summarise_logs(np.log(y) - 5000, cvar, weights=weights), 5000)) == expected


def test_a_low_tail_takes_in_nothing_of_the_vast_value_beside_it():
    logs = np.repeat([-900.0, 0.0], [7, 93])  # 0.07 * 100 is a little over 7.
    assert summarise_logs(logs, [Statistic("cvar7")]) == pytest.approx([-900])


def test_the_median_is_numpys():
    y = np.random.default_rng(0).lognormal(size=50)
    assert summarise(y, [Statistic("median")]) == pytest.approx([np.median(y)])


def test_the_tails_of_a_normal_are_scipys():
    ours, law = Distribution.normal(3, 4), stats.norm(3, 2)
    found = [Statistic(label).exact(ours) for label in ("median", "cvar99", "cvar10")]
    tails = [
        law.expect(conditional=True, **end) for end in ({"lb": law.ppf(0.99)}, {"ub": law.ppf(0.1)})
    ]
    assert found == pytest.approx([3, *tails])


@pytest.mark.parametrize("kind", Statistic.kinds)
def test_every_kind_has_estimators_of_its_own(kind):
    for method in ("value", "log_value", "interval"):
        assert getattr(kind, method) is not getattr(Statistic, method)
    statistic = Statistic(kind.forms[0].split()[-1])
    assert type(statistic) is kind
    assert pickle.loads(pickle.dumps(statistic)) == statistic
    assert statistic.is_moment == (statistic.label in ("mean", "variance", "sd"))


def test_a_models_own_closed_form_cannot_take_a_cvar_for_a_quantile():
    assert Statistic("cvar95").probability is None
    assert (Statistic("median").kind, Statistic("median").probability) == ("quantile", 0.5)


@pytest.mark.parametrize(
    "label",
    [
        "mode",
        "q0",
        "q100",
        "q",
        "q-5",
        "Q95",
        "q95 ",
        "cvar",
        "cvar0",
        "cvar100",
        "cvar99." + "9" * 20,
    ],
)
def test_unknown_statistics_are_refused(label):
    with pytest.raises(ValueError, match="Allowed"):
        Statistic(label)


@pytest.mark.parametrize("model", [LINEAR, QUADRATIC, EXPONENTIAL, MULTIPLICATIVE])
@pytest.mark.parametrize("d", [1, 2, 3, 6, 801])
def test_running_sums_equal_the_plain_function_however_the_columns_are_cut(model, d):
    x = np.random.default_rng(d).random((45, d))
    x[0], x[1] = 2.0**-53, 1 - 2.0**-53
    columns, results = np.ascontiguousarray(x.T), []
    for block in (1, 4, 7, 1000):
        sums = model.accumulator.start(len(x))
        for first in range(1, d, block):
            sums.add(columns[first : first + block])
        results.append(model.accumulator.read(sums, columns[0]))
    expected = (model.log_evaluate or model.evaluate)(x)
    np.testing.assert_allclose(results[0], expected, rtol=1e-13, atol=1e-12)
    assert all((result == results[0]).all() for result in results)
