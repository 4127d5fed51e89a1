"""Time and memory to read back an exported table of runs.

python benchmarks/results_file.py 100000 1000000
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pipeline.runs.results_file import read_results
from samplers.inputs import Inputs
from samplers.marginals import UNIT


def write(path: Path, n: int) -> None:
    """Three inputs and an output with every digit, and one run in a hundred failed."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("x1,x2,x3,y,status,reason,seconds\n")
        for k in range(n):
            a, b, c, y, seconds = rng.random(5).tolist()
            outcome = f"{y},done," if k % 100 else ",failed,diverged"
            file.write(f"{a},{b},{c},{outcome},{seconds}\n")


def measure(path: Path) -> tuple[float, float]:
    start = time.process_time()
    read_results(path, Inputs.identical(UNIT, 3))
    return time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3


if __name__ == "__main__":
    for n in map(int, sys.argv[1:]):
        with TemporaryDirectory() as folder, ProcessPoolExecutor(1) as fresh:
            write(path := Path(folder) / "runs.csv", n)
            seconds, peak = fresh.submit(measure, path).result()
            size = path.stat().st_size / 1e6
        print(f"{n:,} runs, {size:.0f} MB: {seconds:.1f} CPU s, at most {peak:.0f} MB")
