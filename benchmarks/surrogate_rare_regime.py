"""How often the intervals from 128 runs hold the truth if the model jumps in a rare regime.

python benchmarks/surrogate_rare_regime.py
"""

import numpy as np
from in_memory import estimate_from

from pipeline.intervals.goal import Goal
from samplers.base import Stream
from samplers.inputs import Inputs
from samplers.marginals import UNIT
from samplers.registry import make

RUNS, TRIALS, JUMP = 128, 100, 3.0
INPUTS, GOAL = Inputs.identical(UNIT, 5), Goal(("mean", "variance"), band=0.01)


def trial(p: float, seed: int) -> list[bool]:
    x = make("scrambled_sobol").draw(RUNS, len(INPUTS), Stream(seed, 0))
    is_rare = x[:, 0] + x[:, 1] < (2 * p) ** 0.5
    answer = estimate_from(INPUTS, x, x[:, 2:].sum(axis=1) + JUMP * is_rare, None, GOAL, seed)
    truths = 1.5 + JUMP * p, 0.25 + JUMP**2 * p * (1 - p)
    held = [e.low <= true <= e.high for e, true in zip(answer.estimates, truths, strict=True)]
    return [bool(is_rare.any()), answer.settled, *held]


if __name__ == "__main__":
    print(
        "| Probability | Met by a run | Stopped | Mean held | Variance held |\n" + "|---" * 5 + "|"
    )
    for p in (0.001, 0.005, 0.025):
        shares = np.mean([trial(p, seed) for seed in range(TRIALS)], axis=0)
        print(f"| {p} |", " | ".join(f"{share:.0%}" for share in shares), "|", flush=True)
