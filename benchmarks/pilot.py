"""How near the sizes advised from `model.pilot=128` are to those of the real comparison.

python -m benchmarks.pilot FOLDER [seeds]

The folder keeps the comparisons, and may be that of advice_coverage.py.
"""

import contextlib
import io
import sys
from pathlib import Path

import pandas as pd

import pipeline
from benchmarks.advice_data import MODELS, comparison
from cases.registry import problem
from pipeline.models.errors import ModelFailed

BANDS = 0.01, 0.02, 0.05


def ratios(folder: Path, name: str, seed: int) -> pd.Series:
    """For each statistic and band that the pilot answers; NaN if only the pilot does."""
    found = problem(name)
    model = {"target": lambda x: found.model.evaluate(x[:, :]), "name": name, "pilot": 128}
    keys = {"seed": seed, "store": folder / f"pilot-{name}-{seed}.zarr", "cluster": "inline"}
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            cube = pipeline.compare(model, found.inputs, **keys)
    except ModelFailed:
        return pd.Series(dtype=float)
    pilot, real = (
        pipeline.recommend(each, BANDS).set_index(["statistic", "band"]).n_safe.astype(float)
        for each in (cube, comparison(folder, name, seed))
    )
    return (pilot / real)[pilot.notna()]


def main(folder: str, seeds: str = "2") -> None:
    (path := Path(folder)).mkdir(parents=True, exist_ok=True)
    every = []
    for name in MODELS:
        found = pd.concat([ratios(path, name, seed) for seed in range(int(seeds))])
        print(f"{name:20} {found.between(0.5, 2).sum()} of {len(found)}", flush=True)
        every.append(found)
    found = pd.concat(every)
    print(
        f"{len(found)} of {len(MODELS) * int(seeds) * 3 * len(BANDS)} questions answered: "
        f"{found.between(0.5, 2).mean():.1%} within a factor of two, {(found < 0.5).mean():.1%} "
        f"smaller, {(found > 2).mean():.1%} larger, {found.isna().mean():.1%} without a real answer"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
