"""Time and memory to open and to export a table of runs, at two sizes.

python benchmarks/runs_table.py
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from tempfile import TemporaryDirectory

from measure import pipeline as command
from models import INPUTS, vectorised

import pipeline

SIZES = 100_000, 1_000_000


def make(store: str, n: int) -> None:
    keys = {"sizes": [n // 10], "replicates": 10, "reference": {"points": 2, "replicates": 2}}
    pipeline.compare(vectorised, INPUTS, samplers=["mcs"], store=store, cluster="inline", **keys)


def opening(store: str) -> tuple[float, float]:
    """CPU seconds, and the megabytes by which the peak of memory grows."""
    open_runs = pipeline.open_runs  # Imports are not counted.
    start, before = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    open_runs(store)
    after = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, (after - before) / 1e3


if __name__ == "__main__":
    for n in SIZES:
        with TemporaryDirectory() as folder, ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
            fresh.submit(make, store := f"{folder}/s.zarr", n).result()
            seconds, megabytes = fresh.submit(opening, store).result()
            used = command("command=export", f"store={store}", f"export.out={folder}/runs.csv")
        print(
            f"{n:,} runs: open_runs {seconds:.2f} CPU s and {megabytes:.0f} MB; "
            f"command=export {used.cpu:.1f} CPU s and {used.largest_bytes / 1e6:.0f} MB in all"
        )
