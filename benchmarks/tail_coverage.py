"""How often the 95% intervals of medians and tail means hold the truth, and how wide they are.

python benchmarks/tail_coverage.py [trials] [first seed] [engine ...]
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from functions.statistics import Statistic
from pipeline.external.designs.found import Design
from pipeline.intervals.control_variate import ControlVariate
from pipeline.intervals.designed import DesignedSample, by_residuals
from pipeline.intervals.multivariate import MultivariateControlVariate, OneOutput
from pipeline.intervals.sample import Sample
from pipeline.surrogates.components import PrincipalComponents
from pipeline.surrogates.fit import fit
from samplers.base import Array, Stream
from samplers.inputs import Inputs
from samplers.marginals import normal
from samplers.registry import make

LABELS = "median", "cvar5", "cvar95", "cvar99"
INPUTS = Inputs.identical(normal(0, 1), 3)


@dataclass(frozen=True)
class Known:
    """An output with this `law`, which rises with the inputs' sum and a share of `noise`."""

    law: Any
    noise: float = 0.0

    def __call__(self, x: Array, seed: int) -> Array:
        z = x.sum(axis=-1) * ((1 - self.noise) / x.shape[-1]) ** 0.5
        z += self.noise**0.5 * np.random.default_rng(seed).standard_normal(z.shape)
        return np.asarray(self.law.isf(stats.norm.sf(z)), float)

    def truth(self, label: str) -> float:
        if label == "median":
            return float(self.law.median())
        level = float(label[4:]) / 100
        edge = self.law.ppf(level)
        side, share = ({"lb": edge}, 1 - level) if level >= 0.5 else ({"ub": edge}, level)
        return float(edge + self.law.expect(lambda y: y - edge, **side) / share)


MODELS = {
    "chi-squared": Known(stats.chi2(3)),
    "lognormal": Known(stats.lognorm(1)),
    "Pareto": Known(stats.pareto(3)),
    "Poisson": Known(stats.poisson(3)),
    "noisy lognormal": Known(stats.lognorm(1), noise=0.3),
}


def _points(n: int, seed: int, replicate: int = 0, sampler: str = "scrambled_sobol") -> Array:
    return make(sampler).draw(n, len(INPUTS), Stream(seed, replicate))


def replicates(model: Known, n: int, seed: int) -> Sample:
    y = model(np.array([INPUTS.pointwise(_points(n // 16, seed, r)) for r in range(16)]), seed)
    return Sample(y, np.ones_like(y), 0.95)


def surrogate(model: Known, n: int, seed: int) -> Sample:
    x = INPUTS.pointwise(_points(n, seed))
    return ControlVariate(fit(INPUTS, x, model(x, seed), seed=seed), seed=seed, band=0.05)


def curve(model: Known, n: int, seed: int) -> Sample:
    x, is_draw = INPUTS.pointwise(_points(n, seed)), np.ones(n, bool)
    y = model(x, seed)[:, None]
    shared = PrincipalComponents(INPUTS, x, y, is_draw, seed)
    return OneOutput(MultivariateControlVariate(shared, y, is_draw, 0.95, seed), 0)


def imported(model: Known, n: int, seed: int) -> Sample:
    """One Latin hypercube."""
    u = _points(n, seed, sampler="lhs")
    y = model(INPUTS.pointwise(u), seed)[:, None]
    spread = by_residuals(Design("lhs", None, Stream(), u, np.arange(n), n), np.ones(3, bool))
    return DesignedSample(y, np.ones_like(y), 0.95, [spread], 0.0)


ENGINES: dict[str, tuple[Callable[[Known, int, int], Sample], tuple[int, ...]]] = {
    "replicates": (replicates, (256, 4096)),
    "imported": (imported, (128, 1024)),
    "surrogate": (surrogate, (64, 256)),
    "curve": (curve, (64, 256)),
}


def measured(engine: str, model: Known, n: int, seeds: range) -> tuple[Array, Array]:
    """For each seed and label, whether the interval held, and its width in units of the sd."""
    truth = np.array([model.truth(label) for label in LABELS])
    samples = (ENGINES[engine][0](model, n, seed) for seed in seeds)
    found = np.array([[each.interval(Statistic(s)) for s in LABELS] for each in samples])
    low, high = found[..., 1], found[..., 2]
    return (low <= truth + 1e-9) & (truth - 1e-9 <= high), (high - low) / model.law.std()


def main(trials: str = "40", first: str = "1000", *engines: str) -> None:
    seeds = range(int(first), int(first) + int(trials))
    print("| Method | Runs | Model | " + " | ".join(LABELS) + " |\n" + "|---" * 7 + "|")
    for engine in engines or ENGINES:
        for n in ENGINES[engine][1]:
            for name, model in MODELS.items():
                held, widths = measured(engine, model, n, seeds)
                pairs = zip(held.mean(axis=0), np.median(widths, axis=0), strict=True)
                cells = " | ".join(f"{share:.0%} ({width:.2g})" for share, width in pairs)
                print(f"| {engine} | {n:,} | {name} | {cells} |".replace("inf", "∞"), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
