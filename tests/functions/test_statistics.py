import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from functions.additive import LINEAR, QUADRATIC
from functions.cyclic import EXPONENTIAL
from functions.multiplicative import MULTIPLICATIVE
from functions.statistics import Statistic, summarise, summarise_logs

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


@pytest.mark.parametrize("label", ["median", "q0", "q100", "q", "q-5", "Q95", "q95 "])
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
