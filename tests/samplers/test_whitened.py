"""orthogonal_lhs, ortho_sobol and the whitening behind them."""

import numpy as np
import pytest
from scipy.special import eval_legendre
from scipy.stats import rankdata
from threadpoolctl import threadpool_limits

from samplers import _whitening, sample
from samplers.ortho_sobol import _halved

BOTH = pytest.mark.parametrize("name", ["orthogonal_lhs", "ortho_sobol"])


def legendre(k, t):
    return eval_legendre(k, t) * np.sqrt(2 * k + 1)


def correlations(x, first=1, second=1):
    """Between two Legendre degrees of all pairs of columns, in units of their chance size."""
    r = legendre(first, 2 * x - 1).T @ legendre(second, 2 * x - 1) / np.sqrt(len(x))
    return r[~np.eye(len(r), dtype=bool)]


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def is_latin(x):
    return (np.arange(len(x)) == np.sort(np.floor(x * len(x)), axis=0).T).all()


@BOTH
@pytest.mark.parametrize(("n", "d"), [(3, 2), (16, 6), (17, 6), (41, 40), (101, 30), (500, 3)])
def test_columns_are_latin(name, n, d):
    assert is_latin(sample(name, n, d))


@BOTH
@pytest.mark.parametrize(("n", "d"), [(300, 30), (301, 30), (1000, 8), (1000, 100)])
def test_linear_correlations_fall_far_below_chance(name, n, d):
    assert rms(correlations(sample(name, n, d))) < 0.1


@BOTH
def test_points_do_not_depend_on_the_number_of_threads(name):
    with threadpool_limits(1):
        expected = sample(name, 700, 200)
    with threadpool_limits(2):
        np.testing.assert_array_equal(sample(name, 700, 200), expected)


def test_with_few_points_orthogonal_lhs_works_in_groups():
    x = sample("orthogonal_lhs", 100, 151)
    assert is_latin(x)
    assert all(rms(correlations(group)) < 0.15 for group in np.split(x[:, :150], 3, axis=1))


def test_with_few_points_correlations_approach_the_welch_bound():
    n, d = 60, 100
    x, least = sample("ortho_sobol", n, d), np.sqrt(n * (d / (n - 1) - 1) / (d - 1))
    assert is_latin(x)
    assert 0.98 * least < rms(correlations(x)) < (least + 1) / 2


@pytest.mark.parametrize("degrees", [(1, 2), (2, 2), (1, 3), (3, 3)])
def test_higher_degrees_are_whitened_where_points_allow(degrees):
    before, after = (sample(name, 1000, 40) for name in ("scrambled_sobol", "ortho_sobol"))
    assert rms(correlations(after, *degrees)) < 0.5 * rms(correlations(before, *degrees))


def test_mirror_pairs_come_only_with_more_orthants_than_points():
    def is_mirrored(n, d):
        strata = np.floor(n * sample("ortho_sobol", n, d))
        return (strata[::2] + strata[1::2] == n - 1).all()

    assert is_mirrored(200, 8)
    assert not is_mirrored(200, 7)
    assert not is_mirrored(200, 90)


def test_mirroring_keeps_every_box_of_the_net():
    x = sample("scrambled_sobol", 256, 12)
    half = _halved(x.T)
    mirrored = (1 + np.hstack([half, -half]).T) / 2
    rng = np.random.default_rng(0)
    for _ in range(200):
        columns, parts = rng.choice(12, 3, replace=False), 2 ** rng.integers(0, 5, 3)
        counts = [np.histogramdd(u[:, columns], parts, [(0, 1)] * 3)[0] for u in (x, mirrored)]
        np.testing.assert_array_equal(*(np.sort(c, axis=None) for c in counts))


def test_in_few_dimensions_points_stay_beside_sobols():
    moved = sample("ortho_sobol", 1024, 4) - sample("scrambled_sobol", 1024, 4)
    assert rms(moved) < 5 / 1024


def test_uneven_leverage_does_not_bias_a_variance():
    # Sobol's 750 points are two whole blocks of 256 and most of a third, as 3,000 are of 1,024.
    n, d = 750, 200
    radii = [((sample("ortho_sobol", n, d, k) - 0.5) ** 2).sum(axis=1) for k in range(3)]
    np.testing.assert_allclose(np.var(radii, axis=1), d / 180, rtol=0.1)


def test_the_variance_of_a_weighted_sum_beats_lhs_many_times():
    w = np.random.default_rng(0).standard_normal((50, 30))

    def error(name):
        return rms((sample(name, 600, 50) ** 2 @ w).var(axis=0) / (4 / 45 * (w**2).sum(0)) - 1)

    assert error("ortho_sobol") < 0.15 * error("lhs")


def test_arranging_is_ranking():
    like = np.random.default_rng(0).standard_normal((70, 1000), np.float32)
    like[:, :3] = [0.0, 5.0, 5.0]
    out = np.empty(like.shape, np.int64)
    _whitening.arrange(np.arange(1, 1001), like, out)
    np.testing.assert_array_equal(np.sort(out), np.tile(np.arange(1, 1001), (70, 1)))
    assert (np.abs(out - rankdata(like, axis=1)) <= 0.5).all()


def test_a_step_is_the_formula_written_plainly():
    t = 2 * sample("lhs", 2000, 3).T - 1
    expected = np.zeros_like(t)
    for i, j, k, m in np.ndindex(3, 3, 4, 4):
        if i != j and k and m:
            r = np.mean(legendre(k, t[i]) * legendre(m, t[j]))
            slope = (legendre(k, t[i] + 1e-6) - legendre(k, t[i] - 1e-6)) / 2e-6
            share = (i + 1) / (i + j + 2)
            expected[i] -= share * r * legendre(m, t[j]) * (1 - t[i] ** 2) * slope / (k * (k + 1))
    moves = np.zeros(t.shape, np.float32)
    _whitening._decorrelate(t.astype(np.float32), (1, 2, 3), moves)
    np.testing.assert_allclose(moves, expected, atol=1e-6)


def test_the_first_columns_take_on_no_bias_from_the_others():
    designs = [sample("ortho_sobol", 64, 40, seed)[:, :8] for seed in range(40)]
    # Were the radii restored equally in all columns, this would be about 0.12.
    assert abs(np.mean([correlations(x, 2, 2) for x in designs])) < 0.06
