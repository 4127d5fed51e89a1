"""The CPU time and the memory with which a kept surrogate predicts a million points.

python benchmarks/surrogate_predict.py [RUNS ...]
"""

import sys
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd
from surrogate_models import TEST

from pipeline.prediction.surrogate import Surrogate
from pipeline.surrogates.fit import fit
from pipeline.surrogates.part import of_single
from pipeline.surrogates.whole import assembled
from pipeline.terminal import size, table
from samplers.base import Stream, open_interval
from samplers.registry import make

POINTS, CASE = 1_000_000, TEST["truss"]


def row(n: int, points: pd.DataFrame) -> list[str]:
    inputs = CASE.inputs
    x = inputs.pointwise(make("scrambled_sobol").draw(n, len(inputs), Stream()))
    fitted = fit(inputs, x, CASE.function(x))
    file = assembled(inputs, ["y"], x, [of_single(0, fitted)])
    cells = [f"{n:,}", fitted.name, size(len(file))]
    for confidence in (None, 0.95):
        tracemalloc.start()  # NumPy reports its arrays to it.
        start = time.process_time()
        Surrogate(file).predict(points, confidence)
        seconds, peak = time.process_time() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        cells += [f"{seconds:.1f} s", size(peak)]
    return cells


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    u = open_interval(np.random.default_rng(0).random((POINTS, len(CASE.inputs))))
    points = pd.DataFrame(CASE.inputs.pointwise(u), columns=CASE.inputs.names)
    rows = [row(int(n), points) for n in sys.argv[1:] or (128, 512)]
    print(table([["runs", "fit", "file", "CPU", "memory", "with bounds", "memory"], *rows], 2))
