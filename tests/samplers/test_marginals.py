import json
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from samplers.errors import BadInput
from samplers.marginals import UNIT, Marginal, lognormal, marginal, normal, scipy_marginal
from samplers.registry import sample

U = np.concatenate([[1e-9], np.linspace(0.0013, 0.9987, 98), [1 - 1e-6]]).reshape(4, 25)

TWINS = [
    ("uniform", {"low": -1, "high": 3}, stats.uniform(-1, 4)),
    ("uniform", {"loc": -1, "scale": 4}, stats.uniform(-1, 4)),
    ("Gaussian", {"mu": 3, "sigma": 2}, stats.norm(3, 2)),
    ("normal", {"mean": 3, "sd": 2, "low": 1, "high": 9}, stats.truncnorm(-1, 3, 3, 2)),
    ("truncated normal", {"mean": 0, "sd": 1, "low": 12}, stats.truncnorm(12, np.inf)),
    ("truncnorm", {"mean": 0, "sd": 1, "low": "-inf", "high": -9}, stats.truncnorm(-np.inf, -9)),
    ("Log-normal", {"log_mean": 1, "log_sd": 0.5}, stats.lognorm(0.5, scale=math.e)),
    ("lognorm", {"s": 0.5, "loc": 2}, stats.lognorm(0.5, 2)),
    ("log-uniform", {"low": 1e-3, "high": 10}, stats.loguniform(1e-3, 10)),
    ("loguniform", {"a": 1e-3, "b": 10}, stats.loguniform(1e-3, 10)),
    ("triangular", {"min": 1, "mode": 2, "max": 5}, stats.triang(0.25, 1, 4)),
    ("triangular", {"low": 1, "mode": 5, "high": 5}, stats.triang(1, 1, 4)),
    ("integer", {"low": -2, "high": 4}, stats.randint(-2, 5)),
    ("gamma", {"a": 2, "Scale": 3}, stats.gamma(2, scale=3)),
    ("hypergeom", {"M": 20, "n": 7, "N": 12}, stats.hypergeom(20, 7, 12)),
    ("poisson", {"mu": 3}, stats.poisson(3)),
]


@pytest.mark.parametrize(("name", "parameters", "twin"), TWINS)
def test_quantiles_are_scipys_and_survive_storage(name, parameters, twin):
    found = marginal({"distribution": name, **parameters}, "x")
    np.testing.assert_allclose(found.ppf(U), twin.ppf(U), rtol=1e-9, atol=1e-12)
    assert np.isfinite(found.ppf(np.array([2.0**-53, 1 - 2.0**-53]))).all()
    assert Marginal.restore(json.loads(json.dumps(found.describe(), allow_nan=False))) == found


@pytest.mark.parametrize(("name", "parameters", "twin"), TWINS)
def test_distribution_functions_are_scipys(name, parameters, twin):
    found = marginal({"distribution": name, **parameters}, "x")
    x = np.append(twin.ppf(U), [-1e6, 0, 1e6])
    np.testing.assert_allclose(found.cdf(x), twin.cdf(x), atol=1e-12)
    assert found.is_discrete == hasattr(twin.dist, "pmf")


def test_a_lognormals_mean_and_sd_are_those_of_the_variable():
    logs = dict(lognormal(5, 4).parameters)
    twin = stats.lognorm(logs["log_sd"], scale=math.exp(logs["log_mean"]))
    assert (twin.mean(), twin.std()) == pytest.approx((5, 4))


def test_a_truncated_lognormal_is_a_truncated_normal_in_its_logarithm():
    row = {"distribution": "lognormal", "log_mean": -1, "log_sd": 0.4, "low": 0.1, "high": 1}
    twin = stats.truncnorm((math.log(0.1) + 1) / 0.4, 1 / 0.4, -1, 0.4)
    np.testing.assert_allclose(marginal(row, "x").ppf(U), np.exp(twin.ppf(U)), rtol=1e-10)


def test_the_unit_uniform_changes_nothing():
    assert marginal({"distribution": "uniform", "low": 0, "high": "1"}, "x") == UNIT
    np.testing.assert_array_equal(UNIT.ppf(U), U)


@pytest.mark.parametrize("name", ["lhs", "median_lhs", "lhs_sobol"])
def test_latin_points_share_the_integers_evenly(name):
    bolts = marginal({"distribution": "integer", "low": 0, "high": 10}, "bolts")
    for column in bolts.ppf(sample(name, 110, 3)).T:
        assert np.bincount(column.astype(int)).tolist() == [10] * 11


def test_far_normal_nodes_keep_their_digits():
    z = np.array([-9.0, 0.5, 9.0])
    np.testing.assert_array_equal(normal(1, 2).from_normal(z), 1 + 2 * z)
    np.testing.assert_allclose(scipy_marginal("lognorm", s=1).from_normal(z), np.exp(z))


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("normal", {"mean": 1, "sd": -1}, "sd is -1"),
        ("normal", {"mean": 1}, "lacks sd"),
        ("normal", {"mean": 1, "sd": 1, "std": 2}, "mean the same"),
        ("normal", {"mean": 200, "sd": "5%"}, "may or may not"),
        ("normal", {"mean": 0, "sd": 1, "low": 1e9}, "none of the distribution"),
        ("normal", {"mean": "abc", "sd": 1}, "finite number"),
        ("nromal", {}, "Did you mean 'normal'"),
        ("ttest_ind", {}, "unknown distribution"),
        (None, {}, "name one distribution"),
        ("uniform", {"low": 1, "high": 1}, "constant"),
        ("uniform", {"low": 0, "high": 1, "sd": 1}, "no use for sd"),
        ("lognormal", {"mu": 0, "sigma": 1}, "either mean and sd, or log_mean"),
        ("lognormal", {"mean": 1, "log_sd": 1}, "either mean and sd, or log_mean"),
        ("lognormal", {"mean": -1, "sd": 1}, "mean is -1"),
        ("lognormal", {"log_mean": 2000, "log_sd": 1}, "no float"),
        ("log-uniform", {"low": 0, "high": 1}, "above 0"),
        ("triangular", {"low": 0, "mode": 2, "high": 1}, "mode is 2"),
        ("truncated normal", {"mean": 0, "sd": 1}, "needs low, high or both"),
        ("integer", {"low": 0.5, "high": 3}, "whole number"),
        ("gamma", {"a": -1}, "does not allow a = -1"),
        ("beta", {"a": 1, "b": 2, "low": 3}, "lacks high"),
    ],
)
def test_a_faulty_definition_names_its_place_and_cause(name, parameters, cause):
    with pytest.raises(BadInput, match=f"^row 3: .*{cause}"):
        marginal({"distribution": name, **parameters}, "row 3")


def test_common_marginals_are_built_without_scipy():
    script = (
        "import sys; from samplers.inputs import Inputs; from samplers.marginals import marginal\n"
        "row = dict(distribution='lognormal', mean=0.4, sd=0.1, low=0.1, high=1)\n"
        "Inputs.identical(marginal(row, 'x'), 3, 0.5); sys.exit('scipy' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "definition",
    [
        {"distribution": "poisson", "mean": 1e17},
        {"distribution": "binom", "n": 1e300, "p": 0.5},
        {"distribution": "normal", "mean": 1e308, "sd": 1e308},
        {"distribution": "weibull", "shape": 1e-5, "scale": 1},
    ],
)
def test_a_distribution_whose_values_are_not_numbers_is_refused(definition):
    with pytest.raises(ValueError, match="load: these numbers give values too large"):
        marginal(definition, "load")
