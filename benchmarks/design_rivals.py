"""The model runs that other methods need to choose a good design.

python -m benchmarks.design_rivals [nested | form | kriging] [problem ...]

A design is good if it is truly feasible, and within 2% of the best (5% if the problem is rough).
A method's figure is the runs that are enough in nine of ten seeds. Hindsight favours the rivals:
each gets the cheapest setting that passes, its margins come from the true optimum, it may try
values between the whole or listed ones, and it spends nothing on confirming its answer.
`form` and `kriging` need OpenTURNS.
"""

import itertools
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from benchmarks.design_problems import Problem, judge, succeeded
from benchmarks.design_references import (
    PROBLEMS,
    Design,
    Search,
    as_quantile,
    combinations,
    on_sample,
    starts,
)
from samplers.base import Array

SEEDS, MISSES = 10, 1
#: The margins that are tried cost these shares of the gap that is allowed.
MARGIN_COSTS = 0.5, 0.75, 0.25
#: FORM has a bias that a margin must take up first, and so has kriging of a rough model.
FORM_MARGIN_COSTS = 0, 0.25, 0.5, 0.75, 1, 1.25, 1.5
ROUGH_MARGIN_COSTS = *MARGIN_COSTS, 1, 1.5
#: SciPy's optimisers, with their tolerances.
SOLVERS = ("SLSQP", 1e-3), ("SLSQP", 1e-4), ("COBYLA", 1e-2)
KRIGING_SIZES = 12, 18, 25, 35, 50, 70, 100, 140, 200, 280, 400, 560, 800, 1100, 1600
#: Takes a seed and the margins, and gives a design and the runs that it took.
Attempt = Callable[[int, Array], tuple[Design, int]]


class Outrun(Exception):
    """A search has spent more than another setting needs."""


def margins_of(problem: Problem, costs: Sequence[float]) -> list[Array]:
    """Each inequality backs off by the same number of its output's sds."""
    sample, best = problem.sobol(2**14, 0), dict(problem.best_design)
    outputs = succeeded(problem.function(problem.at(best, sample), np.random.default_rng(1)))[0]
    limits = map(as_quantile, problem.limits)
    sds = [outputs[e.output].std() / (abs(e.limit) or 1) * (e.relation != "=") for e in limits]
    if not (unit := np.array([0, *sds])).any():
        return [unit]
    search = Search(problem, on_sample(problem, sample))
    free, held = (search.at(replace(search, margins=k * unit).descend(best))[0] for k in (0, 0.1))
    cost = max((held - free) / abs(free) / 0.1, problem.tolerance)
    return [unit * share * problem.tolerance / cost for share in costs]


def optimum(search: Search, count: int) -> Design:
    """The best of `count` local searches. Then the allowed values to either side are tried."""
    problem = search.problem
    best = min((search.descend(s, relax=True) for s in starts(problem, count)), key=search.rank)
    nearest = {
        name: sorted(listed, key=lambda value: abs(value - best[name]))[:2]
        for name in problem.vary
        if (listed := problem.choices(name))
    }
    if not nearest:
        return best
    return min((search.descend(best | each) for each in combinations(nearest)), key=search.rank)


def is_good(problem: Problem, design: Design) -> bool:
    truth = judge(problem, design)
    return truth.is_feasible and truth.gap <= problem.tolerance


def runs_needed(
    problem: Problem,
    attempt: Attempt,
    margins: list[Array],
    seeds: int = SEEDS,
    most: float = np.inf,
) -> float:
    """With the first margin that passes in under `most` runs. It is infinite if none does."""
    misses = MISSES * seeds // SEEDS
    for margin in margins:
        spent = []
        for seed in range(seeds):
            design, runs = attempt(seed, margin)
            spent.append(runs if runs < most and is_good(problem, design) else np.inf)
            if spent.count(np.inf) > misses:
                break
        else:
            return sorted(spent)[-1 - misses]
    return np.inf


def counts_of_starts(problem: Problem) -> tuple[int, ...]:
    return (1,) if problem.is_smooth else (1, 2, 4, 8)


def nested(problem: Problem) -> tuple[float, str]:
    """An optimiser around a fixed Sobol sample, as in `cases.robust.optimise`."""
    margins, best = margins_of(problem, MARGIN_COSTS), (np.inf, "")

    def attempt(n: int, count: int, solver: tuple, seed: int, margin: Array) -> tuple[Design, int]:
        figures, (method, tolerance) = on_sample(problem, problem.sobol(n, seed), seed), solver

        def while_ahead(design: Design) -> Array:
            if n * len(search.seen) >= best[0]:
                raise Outrun
            return figures(design)

        search = Search(problem, while_ahead, tolerance, 1e-3, margin, method)
        try:
            return optimum(search, count), n * len(search.seen)
        except Outrun:
            return {}, n * len(search.seen)

    for n in (2**power for power in range(16)):
        for count, solver in itertools.product(counts_of_starts(problem), SOLVERS):
            # No search ends before it has had two slopes.
            if 2 * (len(problem.vary) + 1) * count * n < best[0]:
                tried = partial(attempt, n, count, solver)
                runs = runs_needed(problem, tried, margins, most=best[0])
                best = min(best, (runs, f"{solver[0]}, samples of {n:,}, starts: {count}"))
    return best


def form(problem: Problem) -> tuple[float, str]:
    """It draws nothing at random, so one seed stands for all."""
    from benchmarks.design_openturns import Form

    if not Form.applies(problem):
        return np.nan, ""

    def attempt(count: int, seed: int, margin: Array) -> tuple[Design, int]:
        analysis = Form(problem, margin)
        found = [analysis.optimum(start) for start in starts(problem, count)]
        return min(found, key=lambda each: each[0])[1], len(analysis.runs)

    return min(
        (runs_needed(problem, partial(attempt, count), [margin], seeds=1), f"starts: {count}")
        for count in counts_of_starts(problem)
        for margin in margins_of(problem, FORM_MARGIN_COSTS)
    )


def kriging(problem: Problem) -> tuple[float, str]:
    """One design over the design variables and the inputs, and nested sampling on its kriging."""
    from benchmarks.design_openturns import Kriging

    margins = margins_of(problem, MARGIN_COSTS if problem.is_smooth else ROUGH_MARGIN_COSTS)
    of_seed = cache(partial(Kriging, problem))

    def attempt(n: int, seen: dict, seed: int, margin: Array) -> tuple[Design, int]:
        figures, known = of_seed(seed).figures(n), seen.setdefault(seed, {})
        search = Search(problem, figures, 1e-4, 1e-3, margin, seen=known)
        return optimum(search, 2 if problem.is_smooth else 8), n

    # A linear trend needs more runs than it has coefficients.
    for n in (n for n in KRIGING_SIZES if n > len({**problem.inputs, **problem.vary}) + 4):
        if runs_needed(problem, partial(attempt, n, {}), margins) == n:
            return n, ""
    return np.inf, ""


METHODS = {"nested": nested, "form": form, "kriging": kriging}

if __name__ == "__main__":
    for name in [each for each in sys.argv[1:] if each not in METHODS] or PROBLEMS:
        problem = replace(PROBLEMS[name])  # A copy, so that its large sample is let go.
        for method in [each for each in sys.argv[1:] if each in METHODS] or METHODS:
            start = time.process_time()
            runs, setting = METHODS[method](problem)
            said = f"{runs:,.0f}"
            if not np.isfinite(runs):
                said, setting = "does not apply" if np.isnan(runs) else "not reached", ""
            seconds = time.process_time() - start
            print(f"{name:14} {method:8} {said:>14}  {setting:40} {seconds:4.0f} CPU s", flush=True)
