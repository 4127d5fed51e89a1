"""The CPU time and memory that `pipeline.optimise` takes for itself, with its store and report.

python -m benchmarks.optimise_cost [SEGMENTS [BUDGET]]

A cantilever of so many segments has a depth to choose and a stress to limit in each, a limit on its
sag, and five more uncertain inputs than segments. The model's own time is next to nothing.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import pipeline
from pipeline.report.optimum_page import optimum_page
from samplers.registry import sample
from samplers.tables.read import read_inputs


def beam(x):
    """Columns: the load, the modulus, the length, the width and a moment; strengths; depths."""
    n = (x.shape[1] - 5) // 2
    load, modulus, length, width, moment = x[:, :5].T[:, :, None]
    strength, depth = x[:, 5 : 5 + n], x[:, 5 + n :]
    arm = length * (1 - np.arange(n) / n)
    bending = load * arm + moment
    usage = 6 * bending / (width * depth**2) / strength
    sag = (12 * bending * arm * length / n / (modulus * width * depth**3)).sum(axis=1)
    return {"area": depth.mean(axis=1), "sag": sag} | {f"usage{k}": usage[:, k] for k in range(n)}


def main(segments: str = "10", budget: str = "200") -> None:
    n = int(segments)
    laws = {"load": (5e4, 0.1), "modulus": (2e7, 0.05), "length": (500, 0.01), "width": (3, 0.02)}
    laws |= {"moment": (2e6, 0.2)} | {f"strength{k}": (2e4, 0.06) for k in range(n)}
    inputs = {
        name: {"distribution": "lognormal", "mean": mean, "sd": mean * share}
        for name, (mean, share) in laws.items()
    }
    require = [f"p_above_1 of usage{k} <= 1%" for k in range(n)] + ["q95 of sag <= 4.2"]
    asked = {"vary": {f"depth{k}": [20, 90] for k in range(n)}, "minimise": "mean of area"}
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "beam.zarr")
        model = {"target": beam, "vectorised": True}
        best = pipeline.optimise(
            model,
            inputs,
            **asked,
            require=require,
            budget=int(budget),
            store=store,
            cluster="inline",
        )
        optimum_page("beam", store).html()
    seconds, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{n} variables, {len(inputs)} inputs, {len(require)} requirements: {best.feasibility}")
    print(f"{best.evaluations} runs, {seconds:.0f} CPU s with the imports, {peak:.0f} MB")

    draws = read_inputs(inputs).pointwise(sample("scrambled_sobol", 2**17, len(inputs)))
    y = beam(np.hstack([draws, np.tile(list(best.design.values()), (len(draws), 1))]))
    worst = max((y[f"usage{k}"] > 1).mean() for k in range(n))
    print(f"On a large sample: area {y['area'][0]:.5g}, largest probability {worst:.3%}, ", end="")
    print(f"q95 of sag {np.quantile(y['sag'], 0.95):.4f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
