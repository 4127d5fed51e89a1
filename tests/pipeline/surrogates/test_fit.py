import pickle

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist
from scipy.special import eval_hermitenorm, eval_legendre

from pipeline.surrogates import fit as fitting
from pipeline.surrogates.coordinates import Coordinates
from pipeline.surrogates.copies import originals
from pipeline.surrogates.fit import PLAIN, fit
from pipeline.surrogates.gaussian_process import GaussianProcess, Kernel
from pipeline.surrogates.polynomial import PolynomialChaos, basis
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import UNIT, lognormal, marginal, scipy_marginal, uniform

CUBE = Inputs.identical(UNIT, 3)


def points(n, inputs=CUBE, seed=0):
    return inputs.pointwise(np.random.default_rng(seed).random((n, len(inputs))))


def smooth(x):
    return np.sin(3 * x[:, 0] * x[:, 1]) + 1 / (1 + x[:, 2])


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("is_smooth", [True, False])
def test_the_process_agrees_with_the_kriging_equations(is_smooth):
    z, new, logs = points(20), points(5, seed=1), np.log([0.5, 1, 2, 1e-3])
    t, kernel = smooth(z), Kernel(is_smooth, logs)

    def k(a):
        r = cdist(a / np.exp(logs[:3]), z / np.exp(logs[:3]))
        return (
            np.exp(-r * r / 2)
            if is_smooth
            else (1 + 5**0.5 * r + 5 * r * r / 3) / np.exp(5**0.5 * r)
        )

    system = np.block([[k(z) + 1e-3 * np.eye(20), np.ones((20, 1))], [np.ones(20), 0]])
    right = np.vstack([k(new).T, np.ones(5)])
    weights, process = np.linalg.solve(system, right), GaussianProcess(z, t, kernel)
    assert process.predict(new) == pytest.approx(t @ weights[:20])
    ratios = process.spread(new) ** 2 / (1.001 - (weights * right).sum(axis=0))
    assert ratios == pytest.approx(ratios[0])
    assert process.left_out[0][0] == pytest.approx(
        GaussianProcess(z[1:], t[1:], kernel).predict(z[:1])[0]
    )
    slopes = approx_fprime(logs, lambda at: GaussianProcess(z, t, Kernel(is_smooth, at)).cost, 1e-6)
    assert process.gradient() == pytest.approx(slopes, rel=1e-3, abs=1e-3)


def test_the_polynomial_agrees_with_scipy_and_with_a_refit():
    z, reach = points(20)[:, :2], np.array([2.0, np.inf])
    terms = np.array([[0, 0, 0, 0], [0, 0, 0, 5], [0, 0, 2, 16 + 3]], np.uint16)
    product = eval_legendre(2, z[:, 0] / 2) * eval_hermitenorm(3, z[:, 1]) / 6**0.5
    expected = np.array([np.ones(20), eval_legendre(5, z[:, 0] / 2), product])
    assert basis(z, reach, terms) == pytest.approx(expected)
    t = np.exp(z.sum(axis=1))
    without = PolynomialChaos(z[1:], t[1:], reach, terms).predict(z[:1])[0]
    solved = np.linalg.lstsq(expected.T, t)[0]
    assert PolynomialChaos(z, t, reach, terms).predict(z) == pytest.approx(solved @ expected)
    assert PolynomialChaos(z, t, reach, terms).left_out[0][0] == pytest.approx(without)


@pytest.mark.parametrize("noise", [0, 0.1])
def test_the_stated_errors_are_those_on_new_runs(noise):
    x, rng = points(1100), np.random.default_rng(1)
    y = smooth(x) + noise * rng.standard_normal(len(x))
    surrogate = fit(CUBE, x[:100], y[:100])
    error = rms(surrogate.predict(x[100:]) - y[100:])
    assert error < 0.005 + 1.3 * noise
    # Each fold is tuned on fewer runs, so the errors of a fit that gains fast are overstated.
    assert 0.7 < surrogate.error * y.std() / error < (1.4 if noise else 4)
    assert 0.7 < rms(surrogate.uncertainty(x[100:])) / error < (1.4 if noise else 4)


@pytest.mark.parametrize("copies", [1, 3])
def test_pure_noise_is_not_explained_even_if_runs_are_repeated(copies):
    inputs = Inputs.identical(UNIT, 30)
    x, y = points(48, inputs), np.random.default_rng(1).standard_normal(48)
    surrogate = fit(inputs, np.tile(x, (copies, 1)), np.tile(y, copies))
    assert surrogate.error > 0.9
    assert surrogate.is_draw.sum() == 48


@pytest.mark.parametrize(("d", "decimals"), [(1, 8), (4, 2), (30, 2)])
def test_a_rounded_copy_of_a_run_does_not_predict_it(d, decimals):
    inputs = Inputs.identical(UNIT, d)
    x, y = points(48, inputs), np.random.default_rng(1).standard_normal(48)
    surrogate = fit(inputs, np.vstack([x, x.round(decimals)]), np.tile(y, 2))
    assert surrogate.error > 0.9
    assert surrogate.is_draw.tolist() == [True] * 48 + [False] * 48


def test_a_near_copy_spoils_no_exact_fit_and_stands_in_for_a_failed_run():
    x = points(40)
    x = np.vstack([x, x[:10] + 0.002])
    y = x[:, 0] * x[:, 1] - x[:, 2]
    surrogate = fit(CUBE, x, np.append(np.nan, y[1:]))
    assert surrogate.held_out == pytest.approx(y, abs=1e-9)
    assert np.flatnonzero(surrogate.is_draw).tolist() == list(range(1, 41))


@pytest.mark.parametrize("d", [1, 2, 4, 20])
def test_independent_runs_are_seldom_taken_for_copies(d):
    inputs, x = Inputs.identical(UNIT, d), np.random.default_rng(d).random((2000, d))
    found = originals(Coordinates(inputs), x, np.ones(len(x), bool))
    assert (found != np.arange(len(x))).mean() < 0.003


def test_a_product_is_found_whose_inputs_do_nothing_alone():
    inputs = Inputs.identical(UNIT, 40)
    x = points(200, inputs)
    v = 2 * x.T - 1
    assert fit(inputs, x, 2 * v[0] + v[0] * v[30] + (v[5] - v[6]) ** 2).error < 1e-6


def test_every_kind_of_input_is_served():
    marginals = (
        marginal({"distribution": "integer", "low": 0, "high": 3}, ""),
        marginal({"distribution": "constant", "value": 7}, ""),
        lognormal(1e-200, 2e-201),
        scipy_marginal("gumbel_r"),
        uniform(1e200, 2e200),
    )
    inputs = Inputs(tuple("abcde"), marginals, Inputs.identical(UNIT, 5, 0.5).correlation)
    x = points(600, inputs)
    y = np.array([2, -1, 3, 0])[x[:, 0].astype(int)] + x[:, 1:] @ [1, 1e200, 1, 1e-200]
    assert rms(fit(inputs, x[:100], y[:100]).predict(x[100:]) - y[100:]) < 0.02 * y.std()


@pytest.mark.parametrize(("scale", "offset"), [(1e300, 0), (-1e-300, 0), (1, 1e9)])
def test_the_outputs_scale_does_not_matter(scale, offset):
    x = points(200)
    surrogate = fit(CUBE, x[:60], offset + scale * smooth(x[:60]))
    assert rms((surrogate.predict(x) - offset) / scale - smooth(x)) < 0.02


@pytest.mark.parametrize("y", [[1.0, 3.0], [2.0] * 40, [np.nan, 2.0]])
def test_too_few_or_equal_values_are_averaged(y):
    surrogate = fit(CUBE, points(len(y)), np.array(y))
    assert surrogate.name == PLAIN
    assert surrogate.predict(points(3)) == pytest.approx(2)
    assert np.isfinite([*surrogate.held_out, surrogate.error]).all()


def test_a_fit_is_repeatable_and_survives_pickling():
    x = points(40)
    y = np.where(x[:, 0] > 0.8, np.nan, smooth(x))
    first, second = fit(CUBE, x, y), pickle.loads(pickle.dumps(fit(CUBE, x, y)))
    for method in ("predict", "uncertainty", "works"):
        assert (getattr(first, method)(x) == getattr(second, method)(x)).all()


def test_past_the_limit_of_runs_the_polynomial_goes_on(monkeypatch):
    monkeypatch.setattr(fitting, "MOST_RUNS", 100)
    x = points(fitting.PROCESS_RUNS + 1)
    surrogate = fit(CUBE, x, smooth(x))
    assert "process" not in surrogate.name
    assert surrogate.error == pytest.approx(
        rms(surrogate.predict(x) - smooth(x)) / smooth(x).std(), rel=0.1
    )
    assert surrogate.error < 0.1


def test_a_thousand_inputs_of_which_few_matter():
    inputs = Inputs.identical(UNIT, 1000)
    x = points(128, inputs)
    assert fit(inputs, x, x[:, 3] - 2 * x[:, 999]).error < 1e-9


@pytest.mark.parametrize(
    ("x", "y", "words"),
    [
        (points(3), np.ones(4), "shape"),
        (points(3), np.full(3, np.nan), "did not fail"),
        (np.full((3, 3), np.inf), np.ones(3), "finite"),
    ],
)
def test_bad_runs_are_refused(x, y, words):
    with pytest.raises(BadInput, match=words):
        fit(CUBE, x, y)
