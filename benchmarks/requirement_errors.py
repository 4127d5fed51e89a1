"""How often a requirement is wrongly `met`, when the runs stop at the first decision.

python -m benchmarks.requirement_errors [trials of replicates] [trials of the surrogate]

Each limit equals the true value, which is the worst case: a hair's breadth away, `met` is wrong.
"""

import sys
from collections import Counter

import numpy as np
from scipy import stats

from pipeline.estimation.problem import EstimationProblem
from pipeline.estimation.settings import EstimateSettings
from pipeline.estimation.with_surrogate import FEWEST_TO_STOP
from pipeline.intervals.requirements import Outcome
from pipeline.loop import drive, plainly
from pipeline.runs.settings import DesignSettings
from samplers.inputs import Inputs
from samplers.marginals import normal

INPUTS = Inputs.identical(normal(0, 1), 3)
LAWS = {"normal": stats.norm(10, 1), "lognormal, log sd 1": stats.lognorm(1)}
#: The share of the variance that no input explains, so that no surrogate is exact.
NOISE = 0.1


def truths(law):
    q95 = law.ppf(0.95)
    tail = law.expect(lb=q95, conditional=True)
    return {"mean": law.mean(), "sd": law.std(), "q95": q95, "cvar95": tail}


def answer(function, require, method, budget, seed=0, inputs=INPUTS, outputs=("y",), **keys):
    """An estimate with no cluster or store."""
    settings = EstimateSettings(method, budget=budget, seed=seed, require=tuple(require), **keys)
    problem = EstimationProblem(inputs, settings, 0.01, None, None, DesignSettings())
    return drive(problem.strategy(method, outputs), plainly(function), budget)


def model(law, seed):
    rng = np.random.default_rng(seed)

    def function(x):
        z = x.sum(axis=1) * ((1 - NOISE) / 3) ** 0.5 + NOISE**0.5 * rng.standard_normal(len(x))
        return np.exp(z) if law.dist.name == "lognorm" else law.mean() + law.std() * z

    return function


def first_decisions(law, limits, method, budget, trials):
    """For each statistic, how often its first decision put it below its limit, or above."""
    counts = {label: Counter() for label in limits}
    require = [f"{label} <= {float(limit)!r}" for label, limit in limits.items()]
    for seed in range(trials):
        # Only a probability moves the points, so the other statistics can share their runs.
        rounds = answer(model(law, seed), require, method, budget, seed).rounds
        usable = [r for r in rounds if r.evaluations - r.placed >= FEWEST_TO_STOP] or rounds[-1:]
        for k, label in enumerate(limits):
            seen = (o for each in usable for o in each.estimates[k].outcomes.values())
            counts[label][next((o for o in seen if o is not Outcome.UNDECIDED), None)] += 1
    return counts


if __name__ == "__main__":
    many, few = [*map(int, sys.argv[1:]), *(400, 40)[len(sys.argv) - 1 :]]
    print("Wrongly met for <=, and for >=")
    for method, budget, trials in (("replicates", 16_384, many), ("surrogate", 256, few)):
        for name, law in LAWS.items():
            rare = {f"p_above_{law.ppf(0.99):.8g}": 0.01}
            groups = [truths(law) | rare] if method == "replicates" else [truths(law), rare]
            found = {}
            for limits in groups:
                found |= first_decisions(law, limits, method, budget, trials)
            cells = [
                f"{label} {c[Outcome.MET] / trials:.1%}, {c[Outcome.NOT_MET] / trials:.1%}"
                for label, c in found.items()
            ]
            print(method, name, *cells, sep=" | ", flush=True)
