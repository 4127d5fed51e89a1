import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from cases.pan2014 import vessel
from cases.pan2014.metamodel import multiquadric
from cases.pan2014.surfaces import SURFACES
from samplers import sample

MINIMA = [
    ("branin", [-np.pi, 12.275], 0.397887),
    ("branin", [np.pi, 2.275], 0.397887),
    ("branin", [3 * np.pi, 2.475], 0.397887),
    ("alpine1", [0, 0], 0),
    ("alpine2", [7.91705, 4.81584], -6.129504),
    ("peaks", [0.22828, -1.62553], -6.551133),
    ("hartman3", [0.11459, 0.55565, 0.85255], -3.86278),
    ("hartman6", [0.20169, 0.15001, 0.47687, 0.27533, 0.31165, 0.65730], -3.322368),
    ("sine_sum", [0.446626] * 5, 0.25),
]


@pytest.mark.parametrize(("name", "place", "least"), MINIMA)
def test_known_minima(name, place, least):
    problem = SURFACES[name]
    assert problem.model.evaluate(np.array([place])) == pytest.approx([least], abs=1e-6)
    x = problem.inputs.transform(sample("scrambled_sobol", 4096, len(problem.inputs)))
    assert problem.model.evaluate(x).min() > least
    assert ((x.min(axis=0) < place) & (place < x.max(axis=0))).all()


def test_alpine1_away_from_its_minimum():
    x = np.array([[np.pi / 2, -np.pi / 2]])
    assert SURFACES["alpine1"].model.evaluate(x) == pytest.approx([(1.1 + 0.9) * np.pi / 2])


def test_the_metamodel_is_plain_multiquadric_interpolation():
    rng = np.random.default_rng(0)
    u, y, elsewhere = rng.random((30, 3)), rng.random(30), rng.random((50, 3))
    weights = np.linalg.solve(np.hypot(cdist(u, u), 0.2), y)
    plain = np.hypot(cdist(elsewhere, u), 0.2) @ weights
    np.testing.assert_allclose(multiquadric(u, y, 0.2)(elsewhere), plain, atol=1e-9)


def test_the_vessels_closed_form_is_what_a_direct_search_finds():
    assert vessel.cost(vessel.optimum()) == pytest.approx(7019.3397, abs=1e-4)
    assert vessel.cost(vessel.optimum()) == pytest.approx(7021.3, rel=3e-4)
    found = minimize(
        lambda x: vessel.cost(x) / 1e4,
        [1, 40, 200],
        method="SLSQP",
        bounds=np.column_stack([vessel.LOW, vessel.HIGH]),
        constraints={"type": "ineq", "fun": vessel.margins},
        tol=1e-12,
    )
    np.testing.assert_allclose(found.x, vessel.optimum(), rtol=1e-6)


@pytest.mark.parametrize("name", ["tpsle", "best_of_5_lhs"])
def test_refinement_reaches_the_optimum(name):
    run = vessel.refine(sample(name, 48, 3), shape=0.2, tolerance=1e-4, most=30)
    assert run.converged
    assert vessel.margins(run.x).min() >= -1e-4
    assert vessel.cost(run.x) == pytest.approx(7019.3397, rel=1e-3)


def test_refinement_that_is_cut_short_says_so():
    run = vessel.refine(sample("tpsle", 48, 3), shape=0.2, tolerance=1e-4, most=1)
    assert (run.iterations, run.converged) == (1, False)
