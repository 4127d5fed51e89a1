"""Errors and coverage of small probabilities with a surrogate, from 199 runs.

python benchmarks/probabilities.py FOLDER [--trials 20] [--near 1e-3 1e-5] [--only NAME ...]

The folder keeps the true values.
A budget of 200 leaves 199 runs after the trial's check. The true values use nothing of the method.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from in_memory import rounds
from surrogate import rms, saved
from surrogate_models import TEST, TUNING, Case

from pipeline.intervals.goal import Goal
from pipeline.intervals.verdicts import Estimate
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import normal

RUNS = 199


def _hidden(x: Array) -> Array:
    """A plane, and a steep second mode that takes over only with a probability of about 0.002."""
    return np.maximum(x[:, :2].sum(axis=1) / 2**0.5, 10 * (-x[:, 2] - 2.9))


_ALL = TUNING | TEST
_SMOOTH = "beam", "borehole", "wing_weight", "piston", "ishigami"
_HARDER = "damped_oscillator", "kink", "jump", "grades", "correlated wing_weight"
_HARDER += "noisy borehole", "failing borehole"
CASES = {name: _ALL[name] for name in ("four_branch", *_SMOOTH, *_HARDER)} | {
    "hidden mode": Case(_hidden, Inputs.identical(normal(0, 1), 4)),
    "50 inputs": Case(
        lambda x: np.sqrt(1 + np.exp(x / np.arange(1, 51)).sum(axis=1)),
        Inputs.identical(normal(0, 0.3), 50),
    ),
}
#: These fail at low values, and the others at high ones.
BELOW = "four_branch", "damped_oscillator"


def truth(case: Case, sign: float, near: float) -> Array:
    """A limit with a probability near `near`, that probability, and its relative standard error.

    They come from 2^22 runs of the model, at normal scores that three pilots shift and spread.
    """
    rng, d = np.random.default_rng(0), len(case.inputs)
    means, sds = np.zeros(d), np.full(d, 1 + 2 / d**0.5 if d <= 10 else 1.1)

    def drawn() -> tuple[Array, Array, Array]:
        u = means + sds * (z := rng.standard_normal((2**16, d)))
        with np.errstate(all="ignore"):
            y = sign * case.evaluate(case.inputs.from_normal(u), rng)
        return u, y, sds.prod() * np.exp((z * z - u * u).sum(axis=1) / 2)

    working = np.mean([np.isfinite(case.evaluate(case.inputs.from_normal(z), rng)).mean()
                       for z in rng.standard_normal((16, 2**14, d))])  # fmt: skip
    for level in (near**0.5, near, near):
        u, y, weights = drawn()
        order = np.argsort(-y)
        top = order[: np.cumsum(weights[order]).searchsorted(level * len(y))]
        means = np.average(u[top], axis=0, weights=weights[top])
        sds = np.maximum(np.average((u[top] - means) ** 2, axis=0, weights=weights[top]) ** 0.5, 1)
    limit = float(f"{y[top[-1]]:.6g}")
    parts = [(w * (y > limit)).mean() / working for _, y, w in (drawn() for _ in range(64))]
    return np.array([sign * limit, np.mean(parts), np.std(parts) / 8 / np.mean(parts)])


def trial(case: Case, label: str, seed: int) -> list[Estimate]:
    """The estimate after each round."""
    rng, goal = np.random.default_rng(seed), Goal((label,), band=0.01, budget=RUNS)
    history = rounds(lambda x: case.evaluate(x, rng), case.inputs, goal, seed)
    return [each.estimates[0] for each in history]


def held(estimates: list[Estimate], true: float, error: float) -> str:
    """How many intervals come within two of the truth's own standard errors."""
    count = sum(
        e.low <= true * (1 + 2 * error) and e.high >= true * (1 - 2 * error) for e in estimates
    )
    return f"{count} of {len(estimates)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100, help="lower ones shaped the method")
    parser.add_argument("--near", type=float, nargs="+", default=[1e-3, 1e-5])
    parser.add_argument("--only", nargs="+", default=list(CASES), choices=list(CASES))
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.trials)
    print("| Model | Truth | Rms error | Interval / truth | Held | Held earlier | CPU s |")
    print("|---" * 7 + "|")
    for near in options.near:
        for name in options.only:
            case, sign = CASES[name], -1 if name in BELOW else 1
            limit, true, error = saved(options.folder / f"{name} {near:g}", truth, case, sign, near)
            label = f"p_{'above' if sign > 0 else 'below'}_{limit:g}"
            start = time.process_time()
            trials = [trial(case, label, seed) for seed in seeds]
            last, earlier = [t[-1] for t in trials], [e for t in trials for e in t[:-1]]
            value, low, high = np.array([(e.value, e.low, e.high) for e in last]).T / true
            print(
                f"| {name} | {true:.2e} ± {error:.1%} | {rms(value - 1):.1%} "
                f"| {np.median(low):.2f} to {np.median(high):.2f} "
                f"| {held(last, true, error)} | {held(earlier, true, error)} "
                f"| {(time.process_time() - start) / len(trials):.1f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
