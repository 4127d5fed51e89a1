"""The error and coverage of the sensitivity indices, against closed forms.

python benchmarks/sensitivity.py [TRIALS]

An interval counts for each input, index and trial. "Answers" is the share of trials that give
indices; the others give the interval 0 to 1, and are left out of the further columns.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.stats import qmc
from surrogate_models import TUNING, Case

from pipeline.analysis.sensitivity import drivers
from pipeline.terminal import table
from samplers.base import Array, open_interval
from samplers.inputs import Inputs
from samplers.marginals import UNIT, normal


def ishigami() -> Array:
    one, two, both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    return np.array([[one, two, 0], [one + both, two, both]]) / (one + two + both)


def product(ratios: Array) -> Array:
    """Of independent factors, each with this ratio of its variance to its squared mean."""
    whole = np.prod(1 + ratios)
    return np.array([ratios, ratios * whole / (1 + ratios)]) / (whole - 1)


def by_quadrature(case: Case, nodes: int = 6) -> Array:
    """For a smooth function of uniform inputs, by Gauss's rule in every direction."""
    d, (u, w) = len(case.inputs), np.polynomial.legendre.leggauss(nodes)
    grid = np.stack(np.meshgrid(*[(u + 1) / 2] * d, indexing="ij"), -1).reshape(-1, d)
    y = case.function(case.inputs.ppf(grid)).reshape([nodes] * d)

    def mean(values: Array, axes: list[int]) -> Array:
        for axis in sorted(axes, reverse=True):
            values = np.tensordot(values, w / 2, (axis, 0))
        return values

    every = list(range(d))
    y = y - mean(y, every)
    first = [mean(mean(y, every[:j] + every[j + 1 :]) ** 2, [0]) for j in every]
    others = [mean(mean(y, [j]) ** 2, every[:-1]) for j in every]
    return np.array([first, mean(y**2, every) - others]) / mean(y**2, every)


def correlated_sum(weights: Array, rho: float) -> tuple[Case, Array]:
    inputs = Inputs.identical(normal(0, 1), len(weights), rho)
    covariance = 2 * np.sin(np.pi / 6 * np.array(inputs.correlation))
    parts = [(covariance @ weights) ** 2, weights**2 / np.linalg.inv(covariance).diagonal()]
    return Case(lambda x: x @ weights, inputs), np.array(parts) / (weights @ covariance @ weights)


def cases() -> Iterator[tuple[str, Case, Array, tuple[int, ...]]]:
    wavy, borehole = TUNING["ishigami"], TUNING["borehole"]
    yield "ishigami", wavy, ishigami(), (32, 64, 256)
    yield "borehole", borehole, by_quadrature(borehole), (32, 256)
    yield "ishigami with noise", replace(wavy, noise=1.0), ishigami() * 13.8446 / 14.8446, (128,)
    yield "correlated sum", *correlated_sum(np.array([1.0, 2.0, -1.0, 0.0]), 0.6), (64,)
    a = np.array([0, 1, 4.5, 9, 99, 99])
    kinks = Case(lambda x: ((abs(4 * x - 2) + a) / (1 + a)).prod(1), Inputs.identical(UNIT, 6))
    yield "kinks (Sobol's g)", kinks, product(1 / (3 * (1 + a) ** 2)), (32, 128)
    p = np.array([0.3, 0.6, 0.9, 1.0])
    corner = Case(lambda x: (x < p).all(axis=1) * 1.0, Inputs.identical(UNIT, 4))
    yield "jump", corner, product(1 / p - 1), (32, 128)
    s = np.array([1.0, 0.5, 0.2])
    tail = Case(lambda x: np.exp(x @ s) - 2, Inputs.identical(normal(0, 1), 3))
    yield "heavy tail", tail, product(np.expm1(s**2)), (32, 128)
    hidden = Case(
        lambda x: x[:, 0] + 0.3 * np.sin(200 * np.pi * x[:, 1]), Inputs.identical(UNIT, 3)
    )
    yield "ripple too fine to learn", hidden, np.array([[1, 0.54, 0]] * 2) / 1.54, (128,)


def row(case: Case, truth: Array, n: int, trials: int) -> list[str]:
    found = []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        x = case.inputs.pointwise(open_interval(qmc.Sobol(len(case.inputs), rng=rng).random(n)))
        answer = drivers(case.inputs, x, case.evaluate(x, rng), np.ones(n, bool), seed=seed)
        found.append(answer.table.to_numpy().T.reshape(2, 3, -1))
    given = np.array([each for each in found if np.isfinite(each).all()])
    if not len(given):
        return [str(n), "0%", "-", "-", "-", "-"]
    value, low, high = np.moveaxis(given, 2, 0)
    holds = (low - 1e-12 <= truth) & (truth <= high + 1e-12)
    return [
        str(n),
        f"{len(given) / trials:.0%}",
        f"{abs(value - truth)[:, 1].max():.4f}",
        f"{np.median((high - low)[:, 1].max(axis=1)):.3f}",
        f"{holds.mean():.1%}",
        f"{holds.mean(axis=0).min():.0%}",
    ]


def main(trials: int) -> None:
    head = ["model", "runs", "answers", "largest error of a total", "widest", "held", "worst index"]
    rows = [[name, *row(c, truth, n, trials)] for name, c, truth, ns in cases() for n in ns]
    print(table([head, *rows]))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
