import doctest
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from cases.problem import Problem
from cases.robust import Constraint, chance, optimise
from cases.systems import truss
from functions.model import Model
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import lognormal, normal
from samplers.rules.registry import RULES

BOX = {"a": (0.1, 10), "b": (0.1, 10)}
TARGET = [Constraint("mean", equals=5)]


def blend(a, b, unit=1.0):
    """Mean a + b and variance 0.01 a^2 + 0.04 b^2: for a mean of 5, a = 4 and b = 1 are best."""
    inputs = Inputs.independent({"x": normal(a, 0.1 * a), "y": normal(b, 0.2 * b)})
    return Problem(Model(lambda x: unit * x.sum(axis=1)), inputs)


def one_input(model, marginal, outputs=()):
    """A problem whose design variable `a` is an argument of the model, not a mean."""
    inputs = Inputs.independent({"x": marginal})
    return lambda a: Problem(Model(lambda x: model(a, x[:, 0]), outputs), inputs)


@pytest.mark.parametrize("method", [*RULES, "hss", "lhs", "scrambled_sobol", "stratified"])
def test_any_method_finds_the_closed_form_optimum(method):
    best = optimise(blend, BOX, constraints=TARGET, method=method)
    tolerance = 1e-4 if method in RULES else 0.1
    assert best.converged
    assert best.design == pytest.approx({"a": 4, "b": 1}, rel=tolerance)
    assert best.objective == pytest.approx(0.2, rel=tolerance)
    assert best.constraints == pytest.approx((5,))


@pytest.mark.parametrize("method", ["quadrature", "scrambled_sobol"])
def test_the_mean_of_a_tail_is_minimised_at_a_given_median(method):
    on_target = Constraint("median", equals=5)
    best = optimise(blend, BOX, minimise="cvar95", constraints=on_target, method=method)
    law = stats.norm(5, 0.2**0.5)
    assert best.converged
    assert best.design == pytest.approx({"a": 4, "b": 1}, rel=0.1)
    assert best.objective == pytest.approx(law.expect(lb=law.ppf(0.95)) / 0.05, rel=0.005)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_units_of_the_output_do_not_matter(unit):
    on_target = Constraint("mean", at_least=5 * unit, at_most=6 * unit)
    best = optimise(lambda a, b: blend(a, b, unit), BOX, constraints=on_target, method="quadrature")
    assert best.design == pytest.approx({"a": 4, "b": 1}, rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_chance_constraint_uses_a_samplers_quantile_and_a_rules_moments(sign):
    stock = one_input(
        lambda a, demand: np.column_stack([a + 0 * demand, sign * (a - demand)]),
        lognormal(10, 5),
        ("cost", "margin"),
    )
    limit = {"at_least" if sign > 0 else "at_most": 0}
    met = chance(0.95, output="margin", **limit)
    goal = {"minimise": "mean", "output": "cost", "constraints": [met]}
    sampled = optimise(stock, {"a": (0, 50)}, n=4096, **goal)
    true = stats.lognorm(np.log(1.25) ** 0.5, scale=10 / 1.25**0.5).ppf(0.95)
    assert sampled.converged
    assert sampled.design["a"] == pytest.approx(true, rel=2e-3)
    by_rule = optimise(stock, {"a": (0, 50)}, method="quadrature", **goal)
    assert by_rule.design["a"] == pytest.approx(10 + 5 * stats.norm.ppf(0.95), rel=1e-3)


@pytest.mark.parametrize("method", ["scrambled_sobol", "lhs", "hss", "stratified"])
def test_a_chance_constraint_converges_with_ten_variables(method):
    def sized(**areas):
        inputs = Inputs.independent({bar: normal(area, 0.5) for bar, area in areas.items()})
        return Problem(Model(material_and_sag, ("material", "sag")), inputs)

    def material_and_sag(x):
        return np.column_stack([x.sum(axis=1), truss.deflection(x)])

    bounds = dict.fromkeys(truss.INITIAL.inputs.names, (2, 8))
    stiff = chance(0.95, at_most=12, output="sag")
    best = optimise(
        sized, bounds, minimise="mean", output="material", constraints=[stiff], method=method
    )
    fresh = np.random.default_rng(0).normal(list(best.design.values()), 0.5, (50_000, 10))
    assert best.converged
    # Three standard errors of a share among the search's 1,024 points.
    assert (truss.deflection(fresh) <= 12).mean() == pytest.approx(0.95, abs=0.02)


def test_more_starts_escape_a_local_optimum():
    wells = one_input(lambda a, x: (a * a - 1) ** 2 + 0.3 * a + x, normal(0, 1))
    goal = {"bounds": {"a": (-1.5, 3)}, "minimise": "mean", "method": "quadrature"}
    assert optimise(wells, **goal).design["a"] > 0
    assert optimise(wells, starts=4, **goal).design["a"] == pytest.approx(-1.0356, abs=1e-3)


def test_a_longer_step_serves_a_model_that_rounds():
    rounded = one_input(lambda a, x: np.round((a - 2) ** 2 + x, 3), normal(0, 1))
    best = optimise(rounded, {"a": (0, 10)}, minimise="mean", method="quadrature", step=0.003)
    assert best.design["a"] == pytest.approx(2, abs=0.05)


def test_every_run_is_counted_and_none_leaves_the_bounds():
    seen = []

    def model(a, x):
        seen.extend([a] * len(x))
        return a * x

    limits = [Constraint("nominal", at_least=0), Constraint("sd", at_most=9)]
    best = optimise(one_input(model, normal(1, 1)), {"a": (1, 2)}, constraints=limits, n=16)
    assert best.evaluations == len(seen)
    assert best.design["a"] == pytest.approx(1)
    assert 1 <= min(seen) <= max(seen) <= 2


def test_constraints_that_cannot_be_met_are_reported():
    best = optimise(blend, BOX, constraints=[Constraint("mean", equals=50)], method="quadrature")
    assert not best.converged
    assert "No design" in best.message


def test_a_negative_variance_is_not_taken_for_a_good_design():
    inputs = Inputs.identical(normal(0, 1), 20)
    with pytest.raises(BadInput, match=r"negative at a = 1\.5"):
        optimise(
            lambda a: Problem(Model(lambda z: a * z[:, 0] ** 8), inputs),
            {"a": (1, 2)},
            method="cubature",
        )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": {}}, "number of bounds"),
        ({"bounds": {"a": (2, 1)}}, r"bounds\.a"),
        ({"bounds": {"a": (0, np.inf)}}, "finite number"),
        ({"minimise": "mode"}, "unknown statistic"),
        ({"method": "quadratur"}, "Did you mean 'quadrature'"),
        ({"method": "cubature", "n": 10}, "takes no n"),
        ({"n": 1}, "n: got 1"),
        ({"starts": 0}, "starts"),
        ({"output": "cost"}, "unknown output"),
        ({"constraints": ["mean"]}, "made by Constraint"),
        ({"problem": lambda a, b: None}, "must be a Problem"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(BadInput, match=message):
        optimise(**{"problem": blend, "bounds": BOX} | arguments)


@pytest.mark.parametrize(
    ("model", "outputs", "message"),
    [
        (lambda a, x: np.where(x > 2, np.nan, x), (), r"not finite at a = 1\.5"),
        (lambda a, x: x[1:], (), "one value per point"),
        (lambda a, x: np.column_stack([x, x]), ("p", "q"), "one of p, q"),
    ],
)
def test_unusable_values_are_refused(model, outputs, message):
    with pytest.raises(BadInput, match=message):
        optimise(one_input(model, normal(0, 1), outputs), {"a": (1, 2)}, minimise="q50")


@pytest.mark.parametrize(
    "make",
    [
        lambda: Constraint("mean"),
        lambda: Constraint("mean", equals=1, at_most=2),
        lambda: Constraint("mean", at_least=2, at_most=1),
        lambda: Constraint("mean", equals=np.nan),
        lambda: chance(95, at_most=1),
        lambda: chance(0.9, at_least=0, at_most=1),
    ],
)
def test_senseless_constraints_are_refused(make):
    with pytest.raises(BadInput):
        make()


@pytest.mark.parametrize("page", ["rules.md", "systems.md"])
def test_the_examples_in_the_docs_run(page):
    result = doctest.testfile(str(Path(__file__).parents[2] / "docs" / page), module_relative=False)
    assert result.attempted
    assert not result.failed
