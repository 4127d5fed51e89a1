"""The CPU time of an estimate and of its report, and the size of the page.

python benchmarks/estimate_report.py

The models cost next to nothing, so the time is that of starting, fitting and reporting.
"""

import tempfile
from pathlib import Path

from measure import pipeline

from pipeline.terminal import size, table

MODELS = """
import numpy as np

def one(x):
    return np.sin(3 * x[:, 0] * x[:, 1]) + abs(x[:, 2] - x[:, 3]) + np.log1p((x**2).sum(axis=1))

def many(x):
    return {f"load case {k}": one(np.roll(x, k, axis=1)) + k for k in range(100)}
"""
#: The model, its inputs and its runs.
CASES = ("one", 10, 512), ("one", 10, 131_072), ("one", 100, 512), ("many", 10, 256)


def row(folder: Path, model: str, d: int, runs: int) -> list[str]:
    inputs, store = folder / f"{d}.csv", folder / f"{model}-{d}-{runs}" / "x.zarr"
    lines = ["name,distribution,low,high", *(f"x{j},uniform,0,1" for j in range(d))]
    inputs.write_text("\n".join(lines))
    keys = f"model.target={folder}/models.py:{model}", f"model.inputs={inputs}", f"store={store}"
    # The trial takes a few runs of the budget, and the band is out of reach.
    goal = f"estimate.budget={runs + 3}", "band=1e-7"
    estimate = pipeline("command=estimate", "cluster=inline", *keys, *goal).cpu
    report = pipeline("command=report", f"store={store}").cpu
    seconds = (f"{each:.1f}" for each in (estimate, report, estimate + report))
    return [model, str(d), f"{runs:,}", *seconds, size(store.with_suffix(".html").stat().st_size)]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "models.py").write_text(MODELS)
        head = ["outputs", "inputs", "runs", "estimate, CPU s", "report", "together", "page"]
        print(table([head, *(row(Path(folder), *case) for case in CASES)]))


if __name__ == "__main__":
    main()
