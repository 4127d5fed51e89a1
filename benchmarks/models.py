"""What the pipeline adds to a cheap model of a user's: `python benchmarks/models.py`.

A million evaluations go through `pipeline.compare`, isolated and saved, and then through a bare
loop on the same number of points. The times are CPU seconds, those of child processes included.
"""

import os
import tempfile
from collections.abc import Callable
from functools import partial

import numpy as np

import pipeline
import samplers

N, REPLICATES = 62_500, 16
INPUTS = {name: {"distribution": "uniform", "low": 0, "high": 1} for name in "abcd"}


def vectorised(x):
    return x[:, 0] * x[:, 1] + np.sin(x[:, 2]) * x[:, 3]


def one_point(a, b, c, d):
    return a * b + c * d


def compare(model: Callable, n: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        keys = {"sizes": [n], "replicates": REPLICATES, "reference": {"points": 2}}
        store = f"{folder}/s.zarr"
        pipeline.compare(model, INPUTS, samplers=["mcs"], store=store, cluster="inline", **keys)


def bare(model: Callable) -> None:
    for seed in range(REPLICATES):
        x = samplers.sample("mcs", N, len(INPUTS), seed)
        y = model(x) if model is vectorised else np.array([model(*row) for row in x.tolist()])
        y.mean(), y.var(), np.quantile(y, 0.95)


def seconds(work: Callable[[], None]) -> float:
    before = sum(os.times()[:4])
    work()
    return sum(os.times()[:4]) - before


if __name__ == "__main__":
    compare(vectorised, 2)  # Imports and compilation.
    for model in (vectorised, one_point):
        ours, plain = seconds(partial(compare, model, N)), seconds(partial(bare, model))
        print(
            f"{model.__name__}: {ours:.1f} s for {N * REPLICATES:,} evaluations, "
            f"{ours / plain:.0f} times a bare loop's {plain:.2f} s"
        )
