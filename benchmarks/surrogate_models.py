"""The models of the surrogate benchmark, in two halves that were fixed before any tuning."""

import importlib.util
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.stats import qmc

from cases.registry import problem
from functions.statistics import USUAL, Statistic
from samplers.base import Array, open_interval
from samplers.inputs import Inputs
from samplers.marginals import UNIT, lognormal, marginal, normal, uniform


@dataclass(frozen=True)
class Case:
    """A model with one output, to which normal noise with the sd `noise` is added."""

    function: Callable[[Array], Array]
    inputs: Inputs
    exact: Callable[[Statistic, int], float | None] | None = None
    noise: float = 0.0

    def evaluate(self, x: Array, rng: np.random.Generator) -> Array:
        return self.function(x) + self.noise * rng.standard_normal(len(x))


def _named(name: str, output: int = 0) -> Case:
    found = problem(name)
    assert found.inputs
    model = found.model
    exact = None if model.outputs else model.exact
    return Case(lambda x: model.evaluate(x).reshape(len(x), -1)[:, output], found.inputs, exact)


def _beam() -> Case:
    spec = importlib.util.spec_from_file_location(
        "beam", Path(__file__).parents[1] / "examples/beam.py"
    )
    assert spec
    assert spec.loader
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    marginals = lognormal(1e4, 1500), uniform(3.9, 4.1), normal(2.1e11, 1e10), normal(0.2, 0.004)
    inputs = Inputs(("load", "span", "modulus", "depth"), marginals)
    return Case(lambda x: module.deflection(*x.T), inputs)


def _correlated(name: str, rho: float) -> Case:
    case = _named(name)
    matrix = Inputs.identical(UNIT, len(case.inputs), rho).correlation
    return Case(case.function, replace(case.inputs, correlation=matrix))


def _failing(name: str, fails: Callable[[Array], Array]) -> Case:
    case = _named(name)
    return Case(lambda x: np.where(fails(x), np.nan, case.function(x)), case.inputs)


def _grades() -> Case:
    """An unordered category, and two continuous inputs."""
    grade = marginal({"distribution": "integer", "low": 0, "high": 4}, "grade")
    strength = np.array([3.0, 1.0, 4.0, 1.5, 2.5])
    return Case(
        lambda x: strength[x[:, 0].astype(int)] * (1 + x[:, 1]) + x[:, 2] ** 2,
        Inputs(("grade", "a", "b"), (grade, UNIT, normal(1, 0.3))),
    )


_NORMALS, _UNITS = Inputs.identical(normal(0, 1), 4), Inputs.identical(UNIT, 5)

TUNING = {
    "beam": _beam(),
    **{name: _named(name) for name in ("borehole", "ishigami", "robot_arm", "sulfur", "welch")},
    **{name: _named(name) for name in ("four_branch", "genz_oscillatory", "sobol_g", "cstr")},
    "ibeam": _named("ibeam"),
    "jump": Case(lambda x: 2 + x.sum(axis=1) + 1.5 * (x[:, 0] + x[:, 1] > 1.4), _UNITS),
    "noisy borehole": Case(_named("borehole").function, _named("borehole").inputs, noise=5.0),
    "correlated borehole": _correlated("borehole", 0.5),
    "failing borehole": _failing("borehole", lambda x: x[:, 0] * x[:, 7] > 1520),
}
TEST = {
    **{name: _named(name) for name in ("wing_weight", "piston", "damped_oscillator", "truss")},
    **{name: _named(name) for name in ("genz_discontinuous", "asian_option", "rosenbrock")},
    **{name: _named(name) for name in ("lifesat", "opamp")},
    "kink": Case(lambda x: 5 + np.maximum(x[:, 0] + x[:, 1], 0.5 * x[:, 2] - x[:, 3]), _NORMALS),
    "heavy tail": Case(lambda x: np.exp(x[:, 0] + 0.3 * x[:, 1]) + x[:, 2] ** 2, _NORMALS),
    "grades": _grades(),
    "noisy piston": Case(_named("piston").function, _named("piston").inputs, noise=0.04),
    "correlated wing_weight": _correlated("wing_weight", 0.4),
    "failing piston": _failing("piston", lambda x: x[:, 1] * x[:, 3] < 14),
}
HALVES = {"tuning": TUNING, "test": TEST}
#: These are run only if named, to save time. They were set aside before the test half was run.
SPARE = ("genz_oscillatory", "cstr", "ibeam", "rosenbrock", "lifesat", "opamp")


def truth(case: Case) -> Array:
    """The usual statistics: exact where known, or else from 2^22 of SciPy's Sobol points."""
    d, rng = len(case.inputs), np.random.default_rng(0)
    exact = [case.exact(Statistic(label), d) if case.exact else None for label in USUAL]
    if None not in exact:
        return np.array(exact)
    engine = qmc.Sobol(d, rng=rng)
    parts = (case.inputs.pointwise(open_interval(engine.random(2**15))) for _ in range(2**7))
    sampled = statistics(np.concatenate([case.evaluate(x, rng) for x in parts]))
    return np.array([s if e is None else e for e, s in zip(exact, sampled, strict=True)])


def statistics(y: Array) -> Array:
    """The usual statistics of the runs that did not fail."""
    y = y[np.isfinite(y)]
    return np.array([y.mean(), y.var(), np.quantile(y, 0.95, method="hazen")])
