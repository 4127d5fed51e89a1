"""Time and memory to read back an exported table of runs, beside pandas on the same file.

python benchmarks/results_file.py 100000 1000000
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from pipeline.external.results_file import read_results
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


def ours(path: Path) -> object:
    return read_results(path, Inputs.identical(UNIT, 3))


def plain(path: Path) -> object:
    """It checks nothing, but like ours it gives back every digit."""
    return pd.read_csv(path, float_precision="round_trip")


def measure(read: Callable[[Path], object], small: Path, path: Path) -> tuple[float, float]:
    """CPU seconds, and the megabytes by which the peak of memory grows."""
    read(small)  # Imports are not counted.
    start, before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    read(path)
    after = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, (after - before) / 1e3


if __name__ == "__main__":
    for n in map(int, sys.argv[1:]):
        with TemporaryDirectory() as folder, ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
            write(small := Path(folder) / "small.csv", 100)
            write(path := Path(folder) / "runs.csv", n)
            (seconds, peak), (yardstick, _) = (
                fresh.submit(measure, read, small, path).result() for read in (ours, plain)
            )
            print(
                f"{n:,} runs, {path.stat().st_size / 1e6:.0f} MB: {seconds:.1f} CPU s, "
                f"{seconds / yardstick:.1f} times pandas; {peak:.0f} MB more memory"
            )
