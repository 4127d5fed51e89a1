import json
import math

import numpy as np
import pytest
from scipy import stats

from samplers.correlation import iman_conover
from samplers.errors import BadInput, NotApplicable
from samplers.inputs import Inputs
from samplers.marginals import UNIT, lognormal, normal, uniform
from samplers.registry import SAMPLERS, sample
from samplers.tables.read import read_inputs

TARGET = ((1, 0.7, -0.4, 0), (0.7, 1, 0, 0), (-0.4, 0, 1, 0), (0, 0, 0, 1))
MIXED = Inputs(tuple("abcd"), (normal(1, 2), lognormal(5, 4), uniform(0.1, 1), UNIT), TARGET)


def ranks(x):
    return stats.spearmanr(x).statistic


@pytest.mark.parametrize("name", ["mcs", "lhs", "median_lhs", "hss", "scrambled_sobol"])
def test_the_target_is_met_and_other_pairs_stay_near_zero(name):
    u = sample(name, 10_000, 10)
    assert abs(ranks(MIXED.transform(u[:, :4])) - TARGET).max() < 0.01
    for rho in (0.5, 0.9):
        inputs = Inputs.identical(UNIT, 10, rho)
        assert abs(ranks(inputs.transform(u)) - inputs.correlation).max() < 0.01


def test_pairing_is_the_textbooks():
    u = sample("mcs", 200, 4)
    scores = stats.norm.ppf(u)
    have = np.linalg.cholesky(np.cov(scores.T))
    want = np.linalg.cholesky(2 * np.sin(np.pi * np.array(TARGET) / 6))
    order = stats.rankdata(scores @ np.linalg.inv(have).T @ want.T, axis=0).astype(int) - 1
    plain = np.take_along_axis(np.sort(u, axis=0), order, axis=0)
    np.testing.assert_array_equal(iman_conover(u, TARGET), plain)


def test_transform_is_the_marginals_of_the_paired_design():
    u = sample("lhs", 500, 4)
    before = u.copy()
    paired, x = iman_conover(u, TARGET), MIXED.transform(u)
    for j, marginal in enumerate(MIXED.marginals):
        np.testing.assert_array_equal(x[:, j], marginal.ppf(paired)[:, j])
    np.testing.assert_array_equal(u, before)


def test_kalagnanam_and_diwekars_two_limits():
    """They report 0.905 for Hammersley points and 0.895 for Latin ones, for a target of 0.9."""
    raw = Inputs.identical(UNIT, 2, 0.9, "raw")
    for name in ("hss", "lhs"):
        assert ranks(raw.transform(sample(name, 10_000, 2))) == pytest.approx(0.905, abs=0.002)
    # The lower figure comes from normal scores whose target is not converted.
    unconverted = Inputs.identical(UNIT, 2, 6 / math.pi * math.asin(0.9 / 2))
    assert ranks(unconverted.transform(sample("lhs", 10_000, 2))) == pytest.approx(0.895, abs=0.005)


@pytest.mark.parametrize("scores", ["normal", "raw"])
def test_pointwise_is_the_limit_of_transform(scores):
    inputs, u = Inputs.identical(UNIT, 4, 0.6, scores), sample("scrambled_sobol", 2**14, 4)
    x = inputs.pointwise(u)
    assert abs(x - inputs.transform(u)).max() < 0.01
    np.testing.assert_allclose(inputs.pointwise(u[5:6]), x[5:6], rtol=1e-12)


@pytest.mark.parametrize("scores", ["normal", "raw"])
@pytest.mark.parametrize("rho", [0.9, 1.0])
def test_singular_scores_and_targets_keep_the_values(scores, rho):
    inputs = Inputs.identical(UNIT, 10, rho, scores)
    repeated = np.tile(sample("lhs", 11, 1), 10)
    for u in (sample("hss", 11, 10), repeated, np.full((11, 10), 0.5)):
        np.testing.assert_array_equal(np.sort(inputs.transform(u), axis=0), np.sort(u, axis=0))


def test_too_few_points_are_refused_only_under_correlation():
    assert Inputs.identical(UNIT, 4).obstacle(1) is MIXED.obstacle(5) is None
    with pytest.raises(NotApplicable, match="between 3 inputs needs more than 3 points"):
        MIXED.transform(sample("mcs", 3, 4))


def test_correlated_pairs_among_many_inputs_need_few_points():
    names = [f"x{j}" for j in range(20)]
    inputs = read_inputs(dict.fromkeys(names, UNIT), [("x3", "x11", 0.8), ("x0", "x19", -0.6)])
    assert inputs.obstacle(3) is None
    found = []
    for seed in range(40):
        u = sample("lhs", 16, 20, seed=seed)
        x = inputs.transform(u)
        np.testing.assert_array_equal(np.sort(x, axis=0), np.sort(u, axis=0))
        np.testing.assert_array_equal(np.delete(x, [11, 19], 1), np.delete(u, [11, 19], 1))
        found.append(ranks(x)[[3, 0], [11, 19]])
    np.testing.assert_allclose(np.mean(found, axis=0), [0.8, -0.6], atol=0.04)


def test_a_measured_matrix_just_outside_the_copula_is_repaired_with_a_notice():
    pairs = [("p", "q", 0.119), ("p", "r", 0.021), ("q", "r", -0.109)]
    pairs += [("sum", "p", 0.674), ("sum", "q", 0.533), ("sum", "r", 0.499), ("s", "t", 0.3)]
    marginals = dict.fromkeys(["p", "q", "r", "sum", "s", "t"], UNIT)
    with pytest.warns(UserWarning, match=r"moved by at most 0\.00\d+\. .* that of 'p' with 'sum'"):
        inputs = read_inputs(marginals, pairs)
    found = ranks(inputs.transform(sample("lhs", 5000, 6)))
    for a, b, rho in pairs:
        assert found[inputs.names.index(a), inputs.names.index(b)] == pytest.approx(rho, abs=0.015)
    assert inputs.correlation[4] == (0, 0, 0, 0, 1, 0.3)
    assert Inputs.restore(json.loads(json.dumps(inputs.describe()))) == inputs
    with pytest.raises(BadInput, match="cannot all hold"):
        read_inputs(marginals, [*pairs[:5], ("sum", "r", 0.6)])


def test_correlated_normal_nodes_are_a_linear_map():
    columns = Inputs.identical(normal(0, 3), 2, 0.5).from_normal(np.eye(2))
    pearson = 2 * math.sin(math.pi / 12)
    np.testing.assert_allclose(columns.T @ columns, [[9, 9 * pearson], [9 * pearson, 9]])


@pytest.mark.parametrize("name", SAMPLERS)
def test_normal_inputs_are_finite_under_every_sampler(name):
    assert np.isfinite(Inputs.identical(normal(0, 1), 2).transform(sample(name, 25, 2))).all()


def test_inputs_survive_storage():
    for inputs in (MIXED, Inputs.identical(UNIT, 2), Inputs.identical(UNIT, 2, 0.3, "raw")):
        restored = Inputs.restore(json.loads(json.dumps(inputs.describe())))
        assert {restored} == {inputs}


def test_an_impossible_matrix_names_only_the_inputs_involved():
    matrix = np.eye(6)
    for i, j, rho in [(1, 3, 0.9), (3, 4, 0.9), (1, 4, -0.9), (0, 1, 0.2), (2, 5, 0.5)]:
        matrix[i, j] = matrix[j, i] = rho
    with pytest.raises(BadInput, match="among 'b', 'd', 'e' cannot"):
        Inputs(tuple("abcdef"), (UNIT,) * 6, matrix)


def test_the_lowest_equal_correlation_that_is_stated_is_possible():
    with pytest.raises(BadInput, match=r"from -0\.4825 to 1"):
        Inputs.identical(UNIT, 3, -0.49)
    assert Inputs.identical(UNIT, 3, -0.4825).correlation[0][1] == -0.4825
