"""The judge of designs, against closed forms and published optima."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from benchmarks.design_problems import Limit, judge
from benchmarks.design_references import PROBLEMS
from pipeline.intervals.requirements import Requirement


def fresh(name):
    """A copy, so that its large sample is let go after the test."""
    return replace(PROBLEMS[name])


def test_the_newsvendor_has_its_closed_form():
    problem, sigma = fresh("newsvendor"), np.log(1 + 0.4**2) ** 0.5
    z = stats.norm.ppf(4 / 9)
    order, profit = 100 * np.exp(sigma * z - sigma**2 / 2), 900 * stats.norm.cdf(z - sigma)
    assert problem.best == pytest.approx(profit, rel=1e-4)
    assert judge(problem, {"order": order}).gap == pytest.approx(0, abs=1e-4)
    assert judge(problem, {"order": 20}).gap == pytest.approx(1 - 80 / profit, abs=1e-4)


def test_the_cantilever_fails_as_often_as_its_normal_margin_says():
    problem, w, t = fresh("cantilever"), 2.4, 3.8
    per_y, per_x = 600 / (w * t**2), 600 / (w**2 * t)
    beta = (40_000 - 1000 * per_y - 500 * per_x) / np.linalg.norm([2000, 100 * per_y, 100 * per_x])
    found = judge(problem, {"w": w, "t": t})
    assert found.requirements[0] == pytest.approx(stats.norm.sf(beta), rel=0.02)
    assert not found.is_feasible
    assert judge(problem, {"w": 2.5, "t": 3.9}).is_feasible
    assert not judge(problem, {"w": 2.5, "t": 4.1}).is_feasible


def test_a_design_whose_runs_often_fail_is_not_feasible():
    problem = replace(PROBLEMS["two_basins"], require=())
    assert judge(problem, {"a": 0.8, "b": 0.65}).is_feasible
    assert not judge(problem, {"a": 0.8, "b": 0.8}).is_feasible


@pytest.mark.slow
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_recorded_best_is_that_of_its_design_and_on_or_within_the_limits(name):
    problem = fresh(name)
    found = judge(problem, problem.best_design)
    assert found.gap == pytest.approx(0, abs=2e-4)
    for text, limit, value in zip(problem.require, problem.limits, found.requirements, strict=True):
        read = Requirement.parse(text, "require")
        assert (read.relation, read.limit) == (limit.relation, pytest.approx(limit.limit))
        assert limit.is_met(value) or Limit.is_met(limit._replace(relation="="), value)
