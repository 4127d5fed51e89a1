"""Finds the best design of each test problem, by SciPy's SLSQP around a large fixed sample.

python benchmarks/design_references.py [problem ...]
"""

import itertools
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import minimize
from scipy.stats import qmc

from benchmarks import design_problems, design_problems_held_out
from benchmarks.design_problems import (
    MAX_FAILED,
    Limit,
    Problem,
    Values,
    judge,
    statistic,
    succeeded,
)
from samplers.base import Array

PROBLEMS = design_problems.PROBLEMS | design_problems_held_out.PROBLEMS
Design = dict[str, float]


def smoothed(label: str, y: Array) -> float:
    """A quantile is averaged over its neighbouring ranks, so that it has a steady slope."""
    if not label.startswith("q"):
        return statistic(label, y)
    level, n = float(label[1:]) / 100, len(y)
    reach = 1 + 0.1 * n * min(level, 1 - level)
    centre = min(max(level * n - 0.5, 0), n - 1)
    first, last = max(int(centre - reach), 0), min(int(centre + reach) + 1, n - 1)
    near = np.sort(np.partition(y, (first, last))[first : last + 1])
    weights = np.maximum(reach - abs(np.arange(first, last + 1) - centre), 0)
    return float(near @ weights / weights.sum())


def as_quantile(limit: Limit) -> Limit:
    """A limit on a probability is one on a quantile, which has a slope where a count has none."""
    if not limit.statistic.startswith("p_"):
        return limit
    _, side, value = limit.statistic.split("_")
    level, relation = (1 - limit.limit, "<=") if side == "above" else (limit.limit, ">=")
    assert limit.relation == "<=", limit
    return Limit(f"q{100 * level:.10f}", limit.output, relation, float(value))


def figures_of(problem: Problem, outputs: Values, limits: list[Limit]) -> Array:
    """The objective, signed to be minimised, and by how much each limit is kept."""
    label, output = problem.objective
    slack = [
        (each.limit - smoothed(each.statistic, outputs[each.output]))
        * (-1 if each.relation == ">=" else 1)
        / (abs(each.limit) or 1)
        for each in limits
    ]
    return np.array([problem.sign * smoothed(label, outputs[output]), *slack])


def on_sample(problem: Problem, sample: Values, seed: int = 1) -> Callable[[Design], Array]:
    """`figures_of` a design, always from the same draws and the same noise."""
    limits = [as_quantile(each) for each in problem.limits]

    def figures(design: Design) -> Array:
        raw = problem.function(problem.at(design, sample), np.random.default_rng(seed))
        outputs, failed = succeeded(raw)
        if failed > MAX_FAILED:
            return np.full(1 + len(limits), np.nan)
        return figures_of(problem, outputs, limits)

    return figures


@dataclass
class Search:
    """Local searches, which pay once for each design that they visit. NaN marks a failed one."""

    problem: Problem
    figures: Callable[[Design], Array]
    tolerance: float = 1e-6
    step: float = 1e-4
    #: What is taken off the figures, so that each limit is kept with that much to spare.
    margins: Array | float = 0.0
    method: str = "SLSQP"
    seen: dict[tuple[float, ...], Array] = field(default_factory=dict)

    def at(self, design: Design) -> Array:
        if (key := tuple(design[name] for name in self.problem.vary)) not in self.seen:
            self.seen[key] = self.figures(design)
        return self.seen[key] - self.margins

    def rank(self, design: Design) -> tuple[float, float]:
        """Less is better: the worst violation, and then the objective."""
        objective, *slack = self.at(design)
        pairs = zip(self.problem.limits, slack, strict=True)
        worst = max([0, *(abs(s) if each.relation == "=" else -s for each, s in pairs)])
        return (np.inf, 0) if np.isnan(objective) else (worst * (worst > 2e-3), objective)

    def descend(self, start: Design, relax: bool = False) -> Design:
        """Whole and listed values stay as they are, unless they may `relax` to their range."""
        free = [name for name in start if relax or not self.problem.choices(name)]
        low, high = np.transpose([self.problem.bounds(name) for name in free])
        if np.isnan(scale := abs(self.at(start)[0])):
            return start
        origin = (np.array([start[name] for name in free]) - low) / (high - low)

        def design(u: Array) -> Design:
            if np.array_equal(u, origin):
                return start
            u = np.clip(u, 0, 1)  # COBYLA steps over its bounds.
            return start | dict(zip(free, (low + u * (high - low)).tolist(), strict=True))

        def row(u: Array, j: int) -> float:
            value = self.at(design(u))[j] / (1 if j else scale or 1)
            return (-10 if j else 10) if np.isnan(value) else value

        constraints = [
            {"type": "eq" if each.relation == "=" else "ineq", "fun": row, "args": (j,)}
            for j, each in enumerate(self.problem.limits, start=1)
        ]
        options = {
            "SLSQP": {"eps": self.step, "maxiter": 40},
            "COBYLA": {"rhobeg": 0.25, "maxiter": 40 * len(free)},
        }
        found = minimize(
            row,
            origin,
            args=(0,),
            method=self.method,
            bounds=[(0, 1)] * len(free),
            constraints=constraints,
            tol=self.tolerance,
            options=options[self.method],
        )
        return design(found.x)


def starts(problem: Problem, count: int) -> Iterator[Design]:
    """The middle of the ranges, and then designs that are spread over them."""
    low, high = np.transpose([problem.bounds(name) for name in problem.vary])
    spread = qmc.Halton(len(low), seed=0).random(count - 1)
    for u in [np.full(len(low), 0.5), *spread]:
        yield dict(zip(problem.vary, (low + u * (high - low)).tolist(), strict=True))


def combinations(choices: Mapping[str, list[float] | None]) -> list[Design]:
    listed = {name: values for name, values in choices.items() if values}
    return [dict(zip(listed, each, strict=True)) for each in itertools.product(*listed.values())]


def reference(problem: Problem) -> Design:
    """Many searches on a small sample, of which the best goes on with the judge's."""
    rough = Search(problem, on_sample(problem, problem.sobol(2**13, 0)))
    fixed = combinations({name: problem.choices(name) for name in problem.vary})
    count = 4 if problem.is_smooth else 12
    found = [rough.descend(start | each) for start in starts(problem, count) for each in fixed]
    fine = Search(problem, on_sample(problem, problem.large_sample), tolerance=1e-5, step=1e-3)
    return fine.descend(min(found, key=rough.rank))


if __name__ == "__main__":
    for name in sys.argv[1:] or PROBLEMS:
        design = reference(PROBLEMS[name])
        truth = judge(PROBLEMS[name], design)
        shown = {key: float(f"{value:.5g}") for key, value in design.items()}
        print(f"{name}: {truth.objective:.5g} at {shown}, {truth.gap:+.2%} from the recorded best")
        for text, value in zip(PROBLEMS[name].require, truth.requirements, strict=True):
            print(f"    {text}: {value:.5g}", flush=True)
