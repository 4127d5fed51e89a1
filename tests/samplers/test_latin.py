"""Monte Carlo and the Latin samplers: defining properties, and plain twins of the kernels."""

import numpy as np
import pytest
from scipy import stats

from samplers import _kernels, sample
from samplers.base import Stream

pytestmark = pytest.mark.filterwarnings("ignore:pairing=order")


def splitmix(state, count):
    """The generator as its authors give it, one number after another."""
    for _ in range(count):
        z = state = (state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def bits(n, d, *meaning):
    keys = splitmix(int(Stream().key(*meaning)), d)
    return np.array([list(splitmix(key, n)) for key in keys], np.uint64).T


def strata(x):
    return np.floor(x * len(x)).astype(int)


def test_the_twin_is_splitmix64():
    assert list(splitmix(1234567, 2)) == [6457827717110365317, 3203168211198807973]


def test_monte_carlo_equals_its_plain_twin():
    np.testing.assert_array_equal(sample("mcs", 50, 3), ((bits(50, 3, "mcs") >> 12) + 0.5) / 2**52)


def test_latin_hypercube_equals_its_plain_twin():
    n, random = 41, bits(41, 3, "lhs", 41)
    expected = np.empty((n, 3))
    for j in range(3):
        shuffled = list(range(n))
        for i in range(n):
            other = int(random[i, j]) % 2**32 * (i + 1) >> 32
            shuffled[i], shuffled[other] = shuffled[other], shuffled[i]
        expected[:, j] = (shuffled + ((random[:, j] >> 32) + 0.5) / 2**32) / n
    np.testing.assert_allclose(sample("lhs", n, 3), expected, rtol=1e-15)


@pytest.mark.parametrize("guide", ["hss", "sobol"])
@pytest.mark.parametrize(("n", "d"), [(300, 60), (17, 120), (101, 7)])
def test_paired_equals_its_plain_twin(guide, n, d):
    ranks = sample(guide, n, d).argsort(axis=0).argsort(axis=0)
    u = ((bits(n, d, f"lhs_{guide}", n) >> 32) + 0.5) / 2**32
    np.testing.assert_allclose(sample(f"lhs_{guide}", n, d), (ranks + u) / n, rtol=1e-15)


def test_bucket_argsort_equals_numpy_on_uneven_values_too():
    x = np.random.default_rng(0).random((5, 500)) ** np.array([[1], [2], [5], [20], [0]])
    order = np.empty(x.shape, np.uint16)
    _kernels.argsort_even(x, order)
    np.testing.assert_array_equal(order, x.argsort(kind="stable"))


def test_monte_carlo_is_uniform_and_uncorrelated():
    x = sample("mcs", 20_000, 30)
    assert stats.kstest(x.ravel(), "uniform").pvalue > 1e-3
    z = np.corrcoef(np.hstack([x[1:], x[:-1]]).T)[np.triu_indices(60, 1)] * np.sqrt(len(x))
    assert abs(z).max() < 5
    assert z.std() == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("name", ["lhs", "median_lhs", "lhs_hss", "lhs_sobol"])
@pytest.mark.parametrize("n", [2, 97, 2**16, 2**16 + 1])
def test_one_point_in_every_stratum(name, n):
    assert (np.arange(n) == np.sort(strata(sample(name, n, 3, seed=n)), axis=0).T).all()


def test_permutations_are_equally_likely_and_independent_of_the_jitter():
    x = sample("lhs", 4, 48_000)
    _, counts = np.unique(strata(x), axis=1, return_counts=True)
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > 1e-3
    assert stats.kstest(x[3], "uniform").pvalue > 1e-3


def test_median_lhs_sits_in_the_middle_of_its_strata():
    np.testing.assert_allclose(sample("median_lhs", 10, 4) * 10 % 1, 0.5)


def test_worked_pairings():
    assert (strata(sample("lhs_sobol", 10, 3))[:, 0] + 1).tolist() == [
        5,
        8,
        3,
        4,
        9,
        6,
        1,
        2,
        7,
        10,
    ]
    by_order = strata(sample("lhs_sobol", 10, 3, pairing="order"))[:, 0] + 1
    assert by_order.tolist() == [7, 8, 3, 4, 1, 6, 9, 2, 5, 10]
    assert (strata(sample("lhs_hss", 5, 3, pairing="order"))[:, 1] + 1).tolist() == [3, 5, 1, 2, 4]


def test_order_pairing_warns():
    with pytest.warns(UserWarning, match="worked tables"):
        sample("lhs_sobol", 10, 3, pairing="order")


@pytest.mark.parametrize("name", ["lhs_hss", "lhs_sobol"])
def test_restricted_pairing_is_latin_and_less_correlated(name):
    def largest(x):
        return abs(np.corrcoef(x.T) - np.eye(40)).max()

    x = sample(name, 300, 40, pairing="restricted")
    assert (np.arange(300) == np.sort(strata(x), axis=0).T).all()
    assert largest(x) < 0.5 * largest(sample(name, 300, 40))
