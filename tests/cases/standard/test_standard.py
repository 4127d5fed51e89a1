import numpy as np
import pytest
import uqtestfuns

from cases.registry import problem
from cases.standard import STANDARD
from functions.statistics import Statistic, summarise
from samplers.registry import sample

# The peer's name, its choices, and the coefficients that the literature leaves open.
PEERS = {
    "four_branch": ("FourBranch", {}, {}),
    "ishigami": ("Ishigami", {}, {}),
    "piston": ("Piston", {}, {}),
    "damped_oscillator": ("DampedOscillator", {}, {}),
    "borehole": ("Borehole", {"input_id": "Morris1993"}, {}),
    "robot_arm": ("RobotArm", {}, {}),
    "sulfur": ("Sulfur", {}, {}),
    "wing_weight": ("WingWeight", {}, {}),
    "welch": ("Welch20D", {}, {}),
    "sobol_g": ("SobolG", {"input_dimension": 40, "parameters_id": "Saltelli1995-3"}, {}),
    "rosenbrock": ("Rosenbrock", {"input_dimension": 100, "parameters_id": "Rosenbrock1960"}, {}),
    "genz_discontinuous": (
        "GenzDiscontinuous",
        {"input_dimension": 6},
        {"aa": np.full(6, 0.7), "bb": np.array([0.6, 0.8, 1, 1, 1, 1])},
    ),
    "genz_oscillatory": (
        "GenzOscillatory",
        {"input_dimension": 50},
        {"aa": np.linspace(1, 50, 50) * 9 / sum(range(51)), "b": 0.1},
    ),
    "genz_continuous": (
        "GenzContinuous",
        {"input_dimension": 250},
        {"aa": np.arange(1, 251) ** -0.5, "bb": np.full(250, 0.3)},
    ),
}
WITH_EXACT = [name for name in STANDARD if problem(name).model.exact]


def points(name, n, seed=0, sampler="mcs"):
    inputs = problem(name).inputs
    return inputs.transform(sample(sampler, n, len(inputs), seed))


@pytest.mark.parametrize("name", PEERS)
def test_values_and_inputs_are_those_of_uqtestfuns(name):
    label, choices, coefficients = PEERS[name]
    if coefficients:
        choices = {**choices, "parameters": uqtestfuns.Parameters(coefficients)}
    peer, ours = uqtestfuns.create(label, **choices), problem(name)
    u = sample("mcs", 200, len(ours.inputs))
    x = ours.inputs.transform(u)
    theirs = np.column_stack([m.icdf(u[:, j]) for j, m in enumerate(peer.prob_input.marginals)])
    np.testing.assert_allclose(x, theirs, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(ours.model.evaluate(x), peer(theirs), rtol=1e-8, atol=1e-12)


def test_the_asian_option_pays_on_the_geometric_average_of_its_path():
    z = points("asian_option", 200)
    prices = 100 * np.cumprod(np.exp((0.05 - 0.045) / 64 + 0.3 * z / 8), axis=1)
    payoff = np.exp(-0.05) * np.maximum(np.prod(prices ** (1 / 64), axis=1) - 100, 0)
    np.testing.assert_allclose(problem("asian_option").model.evaluate(z), payoff, atol=1e-9)


@pytest.mark.parametrize("name", WITH_EXACT)
def test_exact_answers_agree_with_replicated_sampling(name):
    model, d = problem(name).model, len(problem(name).inputs)
    labels = "mean", "variance", "sd", "q95", "cvar95", "cvar49"
    statistics = [Statistic(label) for label in labels]
    runs = np.array(
        [
            summarise(model.evaluate(points(name, 4096, seed, "scrambled_sobol")), statistics)
            for seed in range(10)
        ]
    )
    for statistic, estimates in zip(statistics, runs.T, strict=True):
        if (exact := model.exact(statistic, d)) is None:
            assert not statistic.is_moment
            assert name not in ("sulfur", "asian_option")
        else:
            assert abs(estimates.mean() - exact) < 5 * estimates.std(ddof=1) / np.sqrt(len(runs))


@pytest.mark.parametrize("name", STANDARD)
def test_a_value_depends_on_its_own_row_alone(name):
    x, evaluate = points(name, 67), problem(name).model.evaluate
    before, y = x.copy(), evaluate(x)
    assert y.shape == (67,)
    assert np.isfinite(y).all()
    assert np.array_equal(x, before)
    assert np.array_equal(evaluate(np.asfortranarray(x)), y)
    assert np.array_equal(evaluate(x[5:22]), y[5:22])
    assert np.array_equal([evaluate(x[i : i + 1])[0] for i in range(10)], y[:10])
