"""How good the designs of `pipeline.optimise` are, judged on a large sample.

python -m benchmarks.optimise development|held_out|awkward|PROBLEM,... BUDGET [SEEDS [FIRST_SEED]]
"""

import sys
import time
from dataclasses import dataclass

import numpy as np

from benchmarks import design_problems, design_problems_awkward, design_problems_held_out
from benchmarks.design_problems import Problem, judge
from pipeline.intervals.requirements import Outcome
from pipeline.loop import drive
from pipeline.optimisation.problem import DesignProblem
from pipeline.optimisation.settings import OptimiseSettings
from pipeline.optimisation.strategy import Optimiser, Progress

GROUPS = {
    "development": design_problems.PROBLEMS,
    "held_out": design_problems_held_out.PROBLEMS,
    "awkward": design_problems_awkward.PROBLEMS,
}
#: The trial of a model repeats one run.
CHECKS = 1


@dataclass
class Trial:
    is_feasible: bool
    gap: float
    runs: int
    is_confirmed: bool
    #: For each requirement that was called met, whether it is; and whether each interval holds.
    truly_met: list[bool]
    held: list[bool]
    seconds: float


def optimised(problem: Problem, budget: int, seed: int) -> Progress:
    keys = {key: getattr(problem, key) for key in ("vary", "minimise", "maximise", "require")}
    asked = DesignProblem.of(
        problem.distribution, OptimiseSettings(**keys, budget=budget, seed=seed), 0.01
    )
    names, rng = asked.space.inputs.names, np.random.default_rng(seed)

    def evaluate(points, later):
        outputs = problem.function(dict(zip(names, points.x.T, strict=True)), rng)
        return points.with_results(list(outputs), np.column_stack(list(outputs.values())))

    # As a trial does, it finds the outputs and sees whether a point gives two results.
    point = Optimiser(asked).ask(budget)[:1]
    once, twice = evaluate(point, 0), evaluate(point, 0)
    is_noisy = not np.array_equal(once.y, twice.y, equal_nan=True)
    return drive(Optimiser(asked.among(once.labels), (), is_noisy), evaluate, budget - CHECKS)


def trial(problem: Problem, budget: int, seed: int) -> Trial:
    start = time.process_time()
    progress = optimised(problem, budget, seed)
    seconds, found = time.process_time() - start, progress.confirmed.found
    truth = judge(problem, progress.problem.space.named(found.design))
    outcomes = zip(problem.limits, truth.requirements, found.outcomes, strict=True)
    truly_met = [limit.is_met(value) for limit, value, said in outcomes if said is Outcome.MET]
    held = [
        e.low - slack <= value <= e.high + slack
        for e, value in zip(found.estimates, [truth.objective, *truth.requirements], strict=True)
        for slack in [judge_error(e.statistic, value)]
    ]
    runs = len(progress.runs) + CHECKS
    return Trial(truth.is_feasible, truth.gap, runs, found.is_met, truly_met, held, seconds)


def judge_error(statistic: str, value: float) -> float:
    """About the judge's own error, which an interval cannot be asked to hold."""
    if statistic.startswith("p_"):
        return (max(value, 1 / design_problems.JUDGE_POINTS) / design_problems.JUDGE_POINTS) ** 0.5
    return 1e-4 * abs(value)


def row(name: str, trials: list[Trial], good: list[bool]) -> str:
    gaps, met = [t.gap for t in trials], [ok for t in trials for ok in t.truly_met]
    cells = [
        name,
        f"{sum(good)} of {len(trials)}",
        sum(t.is_feasible for t in trials),
        sum(t.is_confirmed for t in trials),
        f"{np.median(gaps):.2%}",
        f"{max(gaps):.2%}",
        f"{np.median([t.runs for t in trials]):.0f}",
        f"{sum(met)} of {len(met)}",
        f"{np.mean([ok for t in trials for ok in t.held]):.0%}",
        f"{np.median([t.seconds for t in trials]):.1f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main(which: str, budget: str, count: str = "10", first: str = "0") -> None:
    every = {name: each for group in GROUPS.values() for name, each in group.items()}
    problems = GROUPS.get(which) or {name: every[name] for name in which.split(",")}
    print(
        "| Problem | Good | Feasible | Confirmed | Median gap | Largest gap | Runs | Truly met "
        "| Intervals held | CPU s |\n" + "|---" * 10 + "|"
    )
    kinds = {"All smooth": ([], []), "All rough": ([], [])}
    for name, problem in problems.items():
        seeds = range(int(first), int(first) + int(count))
        trials = [trial(problem, int(budget), seed) for seed in seeds]
        good = [t.is_feasible and t.gap <= problem.tolerance for t in trials]
        print(row(name + " (rough)" * (not problem.is_smooth), trials, good), flush=True)
        for kept, new in zip(
            kinds["All smooth" if problem.is_smooth else "All rough"], (trials, good), strict=True
        ):
            kept += new
    for name, (trials, good) in kinds.items():
        if trials:
            print(row(name, trials, good))


if __name__ == "__main__":
    main(*sys.argv[1:])
