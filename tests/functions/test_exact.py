"""Exact references against closed forms, published values and independent samples."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats
from scipy.special import logsumexp

from functions.additive import LINEAR, QUADRATIC
from functions.cyclic import EXPONENTIAL, LOGARITHMIC
from functions.multiplicative import MULTIPLICATIVE
from functions.statistics import Statistic

MODELS = {
    "linear": LINEAR,
    "multiplicative": MULTIPLICATIVE,
    "quadratic": QUADRATIC,
    "exponential": EXPONENTIAL,
    "logarithmic": LOGARITHMIC,
}


def exact(name, label, d):
    value = MODELS[name].exact(Statistic(label), d)
    return math.exp(value) if MODELS[name].log_evaluate else value


@pytest.mark.parametrize("d", [3, 20, 250])
def test_moments_have_their_closed_forms(d):
    m = (math.e - 1) / 2
    forms = {
        "linear": (d / 2, d / 12),
        "multiplicative": (2.0**-d, 3.0**-d - 4.0**-d),
        "quadratic": (d / 3, 4 * d / 45),
        "exponential": (d * m, d * ((math.e**2 - 1) / 6 + 2 * m - 3 * m**2)),
        "logarithmic": (-d / 2, d / 6),
    }
    for name, (mean, variance) in forms.items():
        found = [exact(name, label, d) for label in ("mean", "variance", "sd")]
        np.testing.assert_allclose(found, [mean, variance, variance**0.5], rtol=1e-12)


def test_known_quantiles_in_20_dimensions():
    found = [exact(name, "q95", 20) for name in list(MODELS)[:4]]
    np.testing.assert_allclose(
        found, [12.125103284, 1.7521769033e-6, 8.9152886791, 22.993461427], rtol=1e-10
    )


@pytest.mark.parametrize("d", [1, 2, 3, 7, 40, 800])
@pytest.mark.parametrize("percent", [1, 50, 95, 99.9])
def test_linear_quantiles_are_those_of_irwin_and_hall(d, percent):
    quantile = exact("linear", f"q{percent}", d)
    assert stats.irwinhall(d).cdf(quantile) == pytest.approx(percent / 100, abs=1e-9)


@pytest.mark.parametrize("d", [2, 3, 4])
def test_low_quadratic_quantiles_follow_the_volume_of_a_ball(d):
    def share_inside(y):
        return (math.pi * y) ** (d / 2) / math.gamma(d / 2 + 1) / 2**d

    expected = optimize.brentq(lambda y: share_inside(y) - 0.25, 0, 1, xtol=1e-14)
    assert exact("quadratic", "q25", d) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("d", [1, 2, 3, 8, 60])
def test_references_agree_with_a_large_random_sample(d):
    n = 200_000
    x = np.random.default_rng(d).random((n, d))
    for name, model in MODELS.items():
        y = model.evaluate(x)
        # No sample reaches the rare large products that decide their moments.
        if name != "multiplicative" or d <= 3:
            squares = (y - y.mean()) ** 2
            assert abs(y.mean() - exact(name, "mean", d)) < 4.5 * y.std() / n**0.5
            assert abs(y.var() - exact(name, "variance", d)) < 4.5 * squares.std() / n**0.5
        if name != "logarithmic" and (name, d) not in [("exponential", 2), ("exponential", 3)]:
            below = np.mean(y <= exact(name, "q90", d))
            assert abs(below - 0.9) < 4.5 * math.sqrt(0.09 / n)


@pytest.mark.parametrize("d", [1, 2, 7, 40])
@pytest.mark.parametrize("percent", [1, 50, 95])
def test_linear_tail_means_are_those_of_irwin_and_hall(d, percent):
    law, share = stats.irwinhall(d), min(percent, 100 - percent) / 100
    edge = optimize.brentq(lambda y: law.cdf(y) - share, 0, d, xtol=1e-13)
    lower = edge - integrate.quad(law.cdf, 0, edge)[0] / share
    expected = lower if percent < 50 else d - lower
    assert exact("linear", f"cvar{percent}", d) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("d", [1, 5, 800, 6000])
@pytest.mark.parametrize("percent", [5, 95])
def test_the_products_tail_means_are_integrals_over_its_gamma_depth(d, percent):
    law = stats.gamma(d)
    edge = law.isf(percent / 100)
    ends = np.linspace(*((0, edge) if percent > 50 else (edge, edge + 40)), 100_001)
    depths = (ends[1:] + ends[:-1]) / 2
    expected = logsumexp(law.logpdf(depths) - depths) + math.log((ends[1] - ends[0]) / 0.05)
    assert MULTIPLICATIVE.exact(Statistic(f"cvar{percent}"), d) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("d", [1, 8])
@pytest.mark.parametrize("name", ["quadratic", "exponential"])
def test_tail_means_agree_with_a_large_sobol_sample(name, d):
    y = np.sort(MODELS[name].evaluate(stats.qmc.Sobol(d, seed=0).random(2**18)))
    found = [exact(name, label, d) for label in ("cvar12.5", "median", "cvar87.5")]
    assert found == pytest.approx([y[: 2**15].mean(), np.median(y), y[-(2**15) :].mean()], rel=1e-3)


def test_the_variance_of_the_product_is_known_beyond_float64():
    log10 = MULTIPLICATIVE.exact(Statistic("variance"), 800) / math.log(10)
    assert 10 ** (log10 + 382) == pytest.approx(2.009, abs=1e-3)


def test_a_series_that_has_not_converged_is_not_called_exact():
    assert EXPONENTIAL.exact(Statistic("q99.99"), 2) is None
