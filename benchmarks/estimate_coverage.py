"""How often the 95% intervals of `estimate` hold the truth, on models with known answers.

python benchmarks/estimate_coverage.py [trials] [sampler]
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from benchmarks.in_memory import estimate
from pipeline.intervals.goal import Goal
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import UNIT, normal

STATISTICS = ("mean", "variance", "q95")


@dataclass(frozen=True)
class Known:
    """A model, and the mean, variance and 0.95 quantile of its output."""

    evaluate: Callable[[Array], Array]
    inputs: Inputs
    truth: tuple[float, float, float]


def _of(law: "stats.rv_continuous") -> tuple[float, float, float]:
    return law.mean(), law.var(), law.ppf(0.95)


def _normals(d: int, rho: float = 0.0) -> Inputs:
    return Inputs.identical(normal(0, 1), d, rho)


MODELS = {
    "sum of 4 uniforms": Known(
        lambda x: x.sum(axis=1), Inputs.identical(UNIT, 4), _of(stats.irwinhall(4))
    ),
    "product of 5 uniforms": Known(
        lambda x: x.prod(axis=1),
        Inputs.identical(UNIT, 5),
        (2.0**-5, 3.0**-5 - 4.0**-5, math.exp(-stats.gamma(5).ppf(0.05))),
    ),
    "chi-squared, 3 inputs": Known(lambda x: (x * x).sum(axis=1), _normals(3), _of(stats.chi2(3))),
    "lognormal, log sd 0.5": Known(
        lambda x: np.exp(x.sum(axis=1) / 4), _normals(4), _of(stats.lognorm(0.5))
    ),
    "lognormal, log sd 1": Known(
        lambda x: np.exp(x.sum(axis=1) / 2), _normals(4), _of(stats.lognorm(1))
    ),
    "correlated, zero mean": Known(
        lambda x: x.sum(axis=1),
        _normals(2, rho=0.6),
        _of(stats.norm(0, math.sqrt(2 + 4 * math.sin(math.pi / 10)))),
    ),
    "event of 2%": Known(
        lambda x: x.sum(axis=1) < 0.2, Inputs.identical(UNIT, 2), _of(stats.bernoulli(0.02))
    ),
}


def coverage(model: Known, goal: Goal, seeds: range, sampler: str) -> tuple[Array, float]:
    """The share of trials whose interval holds each statistic, and their median evaluations."""
    truth = dict(zip(STATISTICS, model.truth, strict=True))
    answers = [estimate(model.evaluate, model.inputs, goal, sampler, s)[-1] for s in seeds]
    held = [[e.low <= truth[e.statistic] <= e.high for e in a.estimates] for a in answers]
    return np.mean(held, axis=0), float(np.median([answer.evaluations for answer in answers]))


def main(trials: str = "500", sampler: str = "scrambled_sobol") -> None:
    seeds = range(int(trials))
    print("| Model | Mean | Variance | q95 | Median evaluations | Mean alone | Worst at 256 |")
    print("|---" * 7 + "|")
    for name, model in MODELS.items():
        shares, spent = coverage(model, Goal(STATISTICS, band=0.1, budget=16_384), seeds, sampler)
        [alone], _ = coverage(model, Goal(("mean",), band=0.02, budget=16_384), seeds, sampler)
        starved, _ = coverage(model, Goal(STATISTICS, budget=256), seeds, sampler)
        cells = " | ".join(f"{share:.1%}" for share in shares)
        print(
            f"| {name} | {cells} | {spent:,.0f} | {alone:.1%} | {starved.min():.1%} |", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
