import itertools

import numpy as np
import pytest

from cases.lhs_theory import theory
from cases.lhs_theory.study import STUDY, Settings
from cases.study import map_here
from samplers.errors import BadInput

SUM, INTERACTION, *_ = (estimator.integrand for estimator in theory.ESTIMATORS.values())


@pytest.fixture(scope="module")
def dataset():
    samplers = ("mcs", "stratified", "lhs", "sobol_2008")
    return STUDY.run(Settings(samplers, sizes=(16, 115), replicates=2_500), map_here)


def test_variances_in_closed_form():
    found = [variance(SUM, 16) for variance in theory.VARIANCES.values()]
    assert found == pytest.approx([1 / 96, 1 / 1536, 1 / 24576])
    assert theory.random_variance(INTERACTION, 16) == pytest.approx(1 / 2304)
    # Just below the bound for any Latin hypercube, variance / (n - 1) = 1 / 2160.
    latin = 1 / 2304 + (255 / 256 / 12) ** 2 / (16 * 15)
    assert theory.latin_variance(INTERACTION, 16) == pytest.approx(latin)


def test_latin_variance_against_all_pairings_of_a_step_function():
    steps = np.random.default_rng(0).random((5, 5))
    means = [steps[range(5), pairing].mean() for pairing in itertools.permutations(range(5))]
    found = theory.latin_variance(lambda x, y: steps[(5 * x).astype(int), (5 * y).astype(int)], 5)
    assert found == pytest.approx(np.var(means))


def test_the_least_squares_slope_on_a_fine_grid_is_the_true_one():
    axis = (np.arange(200) + 0.5) / 200
    u = np.array([list(itertools.product(axis, axis))])
    [found] = theory.estimates(u, np.full((1, 200**2), 200.0**-2))
    assert found == pytest.approx([e.truth for e in theory.ESTIMATORS.values()], abs=1e-4)
    assert found[-1] == pytest.approx(0.838436, abs=1e-5)


def test_simulation_agrees_with_theory(dataset):
    random = dataset.drop_sel(sampler="sobol_2008")
    exact = random.isel(estimator=random["exact"].values)
    assert (abs(exact["variance"] - exact["theory"]) < 4 * exact["variance_error"]).all()
    assert (exact["variance_error"] < 0.05 * exact["theory"]).all()
    assert (abs(exact["mean"] - exact["truth"]) < 4 * (exact["theory"] / 2_500) ** 0.5).all()
    large = random.sel(n=115, estimator="slope, least squares")
    np.testing.assert_allclose(large["variance"], large["theory"], rtol=0.15)


def test_tables(dataset, check_study):
    variances, ratios, *_ = check_study("lhs_theory", dataset).values()
    assert variances.loc[("mean of x + y", 16), "lhs"] == pytest.approx(1 / 24576, rel=0.12)
    assert variances["sobol_2008"].isna().all()
    assert list(ratios) == ["mcs", "stratified", "lhs"]


def test_samplers_without_a_theory_or_a_design(check_study):
    dataset = STUDY.run(Settings(("optimised_lhs",), sizes=(1_024,), replicates=2), map_here)
    assert "1,000" in check_study("lhs_theory", dataset)["Not applicable"]["reason"].item()


@pytest.mark.parametrize("options", [{"sizes": (4,)}, {"replicates": 1}, {"replicates": 10**9}])
def test_bad_settings(options):
    with pytest.raises(BadInput, match=next(iter(options))):
        Settings(**options)
