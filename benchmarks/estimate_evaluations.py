"""Evaluations that `estimate` and QMCPy's stopping rules spend on a mean, to the same tolerance.

python benchmarks/estimate_evaluations.py [trials]
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import qmcpy
from estimate_coverage import MODELS, Known
from in_memory import estimate

from pipeline.intervals.goal import Goal
from samplers.base import open_interval

BUDGET = 2**20
CHOSEN = ("sum of 4 uniforms", "product of 5 uniforms", "lognormal, log sd 1", "event of 2%")

Method = Callable[[Known, float, int], tuple[float, int]]


def ours(model: Known, band: float, seed: int) -> tuple[float, int]:
    goal = Goal(("mean",), band=band, budget=BUDGET)
    answer = estimate(model.evaluate, model.inputs, goal, seed=seed)[-1]
    return answer.estimates[0].value, answer.evaluations


def theirs(
    rule: type, replicates: int | None, options: dict, model: Known, band: float, seed: int
) -> tuple[float, int]:
    spent = []

    def counted(u: np.ndarray) -> np.ndarray:
        y = model.evaluate(model.inputs.pointwise(open_interval(u.reshape(-1, u.shape[-1]))))
        spent.append(len(y))
        return y.reshape(u.shape[:-1]).astype(float)

    net = qmcpy.DigitalNetB2(len(model.inputs), replications=replicates, seed=seed)
    integrand = qmcpy.CustomFun(qmcpy.Uniform(net), counted)
    value, _ = rule(integrand, abs_tol=0, rel_tol=band, n_limit=BUDGET, **options).integrate()
    return float(value), sum(spent)


METHODS: dict[str, Method] = {
    "estimate": ours,
    "CubQMCRepStudentT": partial(theirs, qmcpy.CubQMCRepStudentT, 16, {"alpha": 0.05}),
    "the same from 16 points": partial(
        theirs, qmcpy.CubQMCRepStudentT, 16, {"alpha": 0.05, "n_init": 16}
    ),
    "CubQMCNetG": partial(theirs, qmcpy.CubQMCNetG, None, {}),
}


def main(trials: str = "30") -> None:
    warnings.simplefilter("ignore")
    print("Median evaluations, and the trials that ended outside the band, of", trials)
    print("| Model | Band |", " | ".join(METHODS), "|")
    print("|---" * (2 + len(METHODS)) + "|")
    for name in CHOSEN:
        model = MODELS[name]
        for band in (0.05, 0.01):
            cells = []
            for method in METHODS.values():
                values, spent = np.transpose([method(model, band, s) for s in range(int(trials))])
                misses = (abs(values / model.truth[0] - 1) > band).sum()
                cells.append(f"{np.median(spent):,.0f} ({misses})")
            print(f"| {name} | {band:.0%} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
