"""How often the 95% intervals from a results file hold the truth, and how wide they are.

python -m benchmarks.results_coverage [trials] [design ...]
"""

import contextlib
import io
import math
import sys
import warnings
from dataclasses import replace

import numpy as np
from scipy import stats

from benchmarks import estimate_coverage
from benchmarks.estimate_coverage import STATISTICS, Known
from pipeline.estimation.imported import FromDesigns
from pipeline.external.designs.extension import next_points
from pipeline.external.imported import ImportedRuns, PointsDoNotFit
from pipeline.intervals.goal import Goal
from pipeline.intervals.verdicts import estimates_of
from pipeline.loop import drive
from pipeline.runs.design import draw
from pipeline.runs.run_set import Origin, RunSet
from pipeline.runs.settings import DesignSettings
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import normal

DESIGNS = ("mcs", "lhs", "doubled lhs", "scrambled_sobol", "lattice", "ortho_sobol")
SIZES = (32, 256)


def _pair_products() -> Known:
    """Six products of two normals: no additive part, and the difference of two gamma variables."""
    gamma, levels = stats.gamma(3), (np.arange(100_000) + 0.5) / 100_000
    grid, values = np.linspace(3, 5, 41), gamma.ppf(levels)
    q95 = np.interp(0.95, [gamma.cdf(q + values).mean() for q in grid], grid)
    return Known(
        lambda x: (x[:, :6] * x[:, 6:]).sum(axis=1),
        Inputs.identical(normal(0, 1), 12),
        (0.0, 6.0, float(q95)),
    )


MODELS = estimate_coverage.MODELS | {"products of pairs, 12 inputs": _pair_products()}


def as_results(x: Array, y: Array | None = None, digits: int = 6, seed: int = 0) -> RunSet:
    """The runs as a file would give them: shuffled, and rounded to significant digits."""
    order = np.random.default_rng(seed).permutation(len(x))
    unit = 10.0 ** (np.floor(np.log10(np.where(x == 0, 1e-9, abs(x)))) - digits + 1)
    y = (x.sum(axis=1) if y is None else y).astype(np.float64).reshape(len(x), -1)
    outputs = tuple(f"y{k}" for k in range(y.shape[1]))
    written = np.round(x / unit) * unit
    points = replace(RunSet.at(written, Origin.IMPORTED, label="runs.csv"), rounding=unit / 2)
    return points.with_results(outputs, y)[order]


def points(design: str, inputs: Inputs, n: int, seed: int) -> tuple[Array, DesignSettings]:
    """A sampler's design, or with "doubled" before its name half of it and the next points."""
    settings = DesignSettings(design.removeprefix("doubled "), n, seed)
    if settings.sampler == design:
        return draw(inputs, settings).x, settings
    settings = replace(settings, n=n // 2)
    x = draw(inputs, settings).x
    with contextlib.redirect_stderr(io.StringIO()):
        return np.vstack([x, next_points(as_results(x), inputs, settings).x]), settings


def coverage(model: Known, design: str, n: int, seeds: range) -> tuple[Array, Array]:
    """For each statistic, the share of intervals that hold the truth, and their median width
    over that of the intervals which the same runs get as independent draws."""
    held, ratios, goal = [], [], Goal(STATISTICS)
    for seed in seeds:
        x, settings = points(design, model.inputs, n, seed)
        results = as_results(x, model.evaluate(x), seed=seed)
        imported = ImportedRuns(results, model.inputs, settings)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", PointsDoNotFit)
            own = drive(FromDesigns(imported, goal), None, 0, imported.runs).rounds[0].estimates
        plain = estimates_of(0, results.y, np.ones((n, 1)), goal)
        held.append([e.low <= t <= e.high for e, t in zip(own, model.truth, strict=True)])
        widths = [(a.high - a.low, b.high - b.low) for a, b in zip(own, plain, strict=True)]
        ratios.append([a / b if 0 < b < math.inf else 1.0 for a, b in widths])
    return np.mean(held, axis=0), np.median(ratios, axis=0)


def main(trials: str = "100", *designs: str) -> None:
    seeds = range(int(trials))
    print("| Design | Runs | Mean | Variance | q95 | Width: mean | Variance | q95 |")
    print("|---" * 8 + "|")
    for design in designs or DESIGNS:
        for n in SIZES:
            found = {name: coverage(model, design, n, seeds) for name, model in MODELS.items()}
            for name, (held, ratio) in found.items():
                print(design, n, name, held.round(3), ratio.round(2), file=sys.stderr)
            # Below 150 runs an event of 2% may well not occur, and is then reported as that.
            usual = [pair for name, pair in found.items() if n >= 150 or "event" not in name]
            shares, ratios = np.array(usual).transpose(1, 2, 0)
            cells = [f"{s.mean():.1%} ({s.min():.1%})" for s in shares]
            cells += [f"{np.median(r):.2f} ({r.min():.2f} to {r.max():.2f})" for r in ratios]
            print(f"| `{design}` | {n} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
