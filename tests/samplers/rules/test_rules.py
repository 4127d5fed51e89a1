import itertools
import math

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy import stats

from samplers.errors import BadInput, NotApplicable
from samplers.inputs import Inputs
from samplers.marginals import normal
from samplers.rules.registry import RULES, rule


def normal_moment(k):
    return 0 if k % 2 else math.prod(range(k - 1, 0, -2))


def expectation(polynomial):
    return sum(c * normal_moment(k) for k, c in enumerate(polynomial.coef))


def apply(name, m, model):
    return rule(name).moments(model(rule(name).nodes(m)), m)


def additive(name, m, degree, seed):
    """A rule's moments of a random sum of one-variable polynomials, and the exact ones."""
    parts = [Polynomial(c) for c in np.random.default_rng(seed).normal(size=(m, degree + 1))]
    found = apply(name, m, lambda z: sum(p(z[:, j]) for j, p in enumerate(parts)))
    variance = sum(expectation(p * p) - expectation(p) ** 2 for p in parts)
    return found, sum(map(expectation, parts)), variance


@pytest.mark.parametrize("m", [1, 2, 7, 30])
@pytest.mark.parametrize(
    ("name", "mean_degree", "variance_degree"), [("quadrature", 9, 4), ("quadrature_2m1", 5, 2)]
)
def test_quadrature_is_exact_up_to_its_degree_and_no_further(name, mean_degree, variance_degree, m):
    for seed in range(5):
        found, mean, _ = additive(name, m, mean_degree, seed)
        assert found.mean == pytest.approx(mean, rel=1e-11)
        found, _, variance = additive(name, m, variance_degree, seed)
        assert found.variance == pytest.approx(variance, rel=1e-12)
        found, mean, _ = additive(name, m, mean_degree + 1, seed)
        assert found.mean != pytest.approx(mean, rel=1e-6)
        found, _, variance = additive(name, m, variance_degree + 1, seed)
        assert found.variance != pytest.approx(variance, rel=1e-6)


def test_quadrature_has_the_published_nodes_and_misses_interactions():
    inner, outer = math.sqrt(5 - math.sqrt(10)), math.sqrt(5 + math.sqrt(10))
    assert rule("quadrature").nodes(1).ravel() == pytest.approx([0, -outer, -inner, inner, outer])
    assert apply("quadrature", 1, lambda z: z ** [10, 12]).mean == pytest.approx([825, 6675])
    assert apply("quadrature", 2, lambda z: z[:, 0] * z[:, 1]).variance == 0


@pytest.mark.parametrize("m", [2, 3, 4, 7, 8, 12])
def test_cubature_is_exact_to_degree_five_and_no_further(m):
    rng = np.random.default_rng(m)
    terms = [t for k in range(6) for t in itertools.combinations_with_replacement(range(m), k)]
    coefficients = rng.normal(size=(len(terms), 5))
    exact = [math.prod(normal_moment(term.count(j)) for j in set(term)) for term in terms]
    found = apply(
        "cubature",
        m,
        lambda z: np.column_stack([z[:, t].prod(axis=1) for t in terms]) @ coefficients,
    )
    assert found.mean == pytest.approx(exact @ coefficients, abs=1e-10)
    assert apply("cubature", m, lambda z: z[:, 0] ** 6).mean != pytest.approx(15, rel=1e-3)


@pytest.mark.parametrize("m", [2, 6, 21])
def test_cubature_gives_the_variance_of_a_quadratic(m):
    rng = np.random.default_rng(m)
    slope, curvature = rng.normal(size=m), rng.normal(size=(m, m))
    curvature += curvature.T
    found = apply("cubature", m, lambda z: z @ slope + ((z @ curvature) * z).sum(axis=1))
    assert found.variance == pytest.approx(slope @ slope + 2 * (curvature**2).sum())


def test_a_negative_variance_is_reported_and_has_no_sd():
    # The first axis runs through a vertex of the simplex, whose weight is negative.
    found = apply("cubature", 20, lambda z: z[:, 0] ** 8)
    assert found.variance < 0
    assert np.isnan(found.sd)


@pytest.mark.parametrize("m", range(1, 11))
def test_qfm_is_exact_for_the_model_that_it_fits(m):
    rng = np.random.default_rng(m)
    slope, interaction = rng.normal(size=m), rng.normal() * (m > 1)
    found = apply(
        "qfm", m, lambda z: 3 + z @ slope + interaction * z[:, 0] * z[:, -1] + (z**2).sum(axis=1)
    )
    assert found.mean == pytest.approx(3 + m)
    assert found.variance == pytest.approx(slope @ slope + interaction**2 + 2 * m)


def test_l36_has_every_pair_of_levels_equally_often():
    z = rule("l36").nodes(23)
    assert [len(set(column)) for column in z.T] == [2] * 11 + [3] * 12
    for a, b in itertools.combinations(z.T, 2):
        table = stats.contingency.crosstab(a, b).count
        assert (table == 36 / table.size).all()


@pytest.mark.parametrize("name", RULES)
def test_every_rule_is_exact_for_a_linear_model_of_correlated_normals(name):
    mean, sd, slope = np.array([1.0, -2, 30]), np.array([0.5, 2, 3]), np.array([4.0, -1, 2])
    pearson = np.array([[1, 0.8, -0.3], [0.8, 1, 0.1], [-0.3, 0.1, 1]])
    ranks = 6 / np.pi * np.arcsin(pearson / 2)
    inputs = Inputs(("a", "b", "c"), tuple(map(normal, mean, sd)), ranks.tolist())
    found = apply(name, 3, lambda z: inputs.from_normal(z) @ slope)
    assert found.mean == pytest.approx(mean @ slope)
    assert found.variance == pytest.approx((sd * slope) @ pearson @ (sd * slope))


@pytest.mark.parametrize("name", RULES)
@pytest.mark.parametrize("m", [2, 5, 8, 10])
def test_outputs_are_treated_one_by_one_and_a_large_mean_costs_no_digits(name, m):
    z = rule(name).nodes(m)
    assert z.shape == (rule(name).size(m), m)
    y = np.random.default_rng(0).integers(100, size=(len(z), 3)).astype(float)
    together = rule(name).moments(y + 2.0**52, m)
    apart = [rule(name).moments(column, m).variance for column in y.T]
    assert together.variance == pytest.approx(apart, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "m", "reason"),
    [
        ("cubature", 1, "from 2 to"),
        ("cubature", 800, "pass the limit"),
        ("quadrature", 0, "from 1 to"),
        ("quadrature", 50_000, "pass the limit"),
        ("quadrature", 10**12, "100,000 inputs"),
        ("qfm", 11, "from 1 to 10 inputs, not 11"),
        ("l36", 24, "from 1 to 23 inputs, not 24"),
    ],
)
def test_a_number_of_inputs_that_cannot_be_served_is_refused(name, m, reason):
    assert reason in rule(name).obstacle(m)
    with pytest.raises(NotApplicable, match=reason):
        rule(name).nodes(m)


def test_wrong_names_and_numbers_of_values_are_refused():
    with pytest.raises(BadInput, match="Did you mean 'cubature'"):
        rule("cubatur")
    with pytest.raises(BadInput, match="Got 8 values, but the rule has 9 nodes"):
        rule("quadrature").moments(np.zeros(8), 2)
