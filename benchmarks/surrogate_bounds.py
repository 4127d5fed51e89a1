"""How often a kept surrogate's bounds hold the model's value at new points.

python benchmarks/surrogate_bounds.py [TRIALS]
"""

import sys
from collections.abc import Iterator

import numpy as np
from surrogate_models import TEST, Case

from pipeline.surrogates.whole import ModelSurrogate, assembled, fitted_parts
from pipeline.terminal import table
from samplers.base import Array, Stream, open_interval
from samplers.inputs import Inputs
from samplers.marginals import lognormal, uniform
from samplers.registry import make

SIZES, CONFIDENCE, POINTS = (32, 128), 0.95, 2_000
NAMES = ("wing_weight", "piston", "truss", "kink", "heavy tail", "genz_discontinuous", "grades")
OTHERS = ("noisy piston", "correlated wing_weight", "failing piston")


def ringing(x: Array) -> Array:
    t = np.linspace(0.1, 6, 60)
    return np.asarray(x[:, :1] * np.exp(-x[:, 1:2] * t) * np.cos(x[:, 2:] * t))


CURVE = Inputs(("size", "damping", "rate"), (lognormal(1, 0.2), uniform(0.1, 0.5), uniform(1, 2)))
CASES = {name: TEST[name] for name in NAMES + OTHERS} | {"a curve": Case(ringing, CURVE)}


def values(case: Case, x: Array, rng: np.random.Generator) -> Array:
    return (case.evaluate(x, rng) if case.noise else case.function(x)).reshape(len(x), -1)


def held(case: Case, n: int, trials: int) -> Iterator[float]:
    """For each fit, the share of the points with a value and a prediction."""
    inputs = case.inputs
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        x = inputs.pointwise(make("scrambled_sobol").draw(n, len(inputs), Stream(seed)))
        y = values(case, x, rng)
        columns = range(y.shape[1])
        curves = [columns] * (len(columns) > 1)
        parts = fitted_parts(inputs, x, y, np.ones(n, bool), seed, columns, curves)
        surrogate = ModelSurrogate(assembled(inputs, [f"y{k}" for k in columns], x, parts))
        new = inputs.pointwise(open_interval(rng.random((POINTS, len(inputs)))))
        real = values(case, new, rng)
        _, low, high = np.moveaxis(surrogate.predict(new, CONFIDENCE), 2, 0)
        yield float(((low <= real) & (real <= high))[np.isfinite(real + low)].mean())


if __name__ == "__main__":
    trials = int(sys.argv[1]) if sys.argv[1:] else 20
    rows = [["model", *(f"{what}, {n} runs" for n in SIZES for what in ("mean", "least"))]]
    for name, case in CASES.items():
        shares = [list(held(case, n, trials)) for n in SIZES]
        rows.append([name, *(f"{f(each):.1%}" for each in shares for f in (np.mean, np.min))])
    print(table(rows))
