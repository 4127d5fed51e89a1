"""How busy 32 workers stay with a model that sleeps for uneven times, 1 s on average.

python benchmarks/busy_workers.py [uniform] [exponential]

The model notes when it starts and ends. The share of busy time is counted from the end of start-up,
when the last worker begins its first run, to the end of the last run.
"""

import heapq
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from pipeline.terminal import table

WORKERS = 32
#: The seconds that a run takes, from a uniform input.
SPREADS = {"uniform": "2 * a", "exponential": "-math.log1p(-a)"}
MODEL = """
import math, os, time

def nap(a, b):
    start = time.time()
    time.sleep({seconds})
    with open({diary!r}, "a") as file:
        print(os.getpid(), start, time.time(), file=file)
    return a + math.sin(9 * b)
"""
INPUTS = "name,distribution,low,high\na,uniform,0,1\nb,uniform,0,1\n"
QUESTIONS = {
    "comparison": (
        *("+grid=compare", "grid.samplers=[mcs,lhs,scrambled_sobol]", "grid.sizes=[16,32,64]"),
        *("grid.replicates=6", "grid.reference.points=128", "grid.reference.replicates=4"),
    ),
    "estimate": (
        *("command=estimate", "estimate.sampler=scrambled_sobol", "estimate.budget=2048"),
        "band=0.00001",
    ),
}


def busy_share(start: np.ndarray, end: np.ndarray, since: float) -> float:
    seconds = np.maximum(end, since) - np.maximum(start, since)
    return seconds.sum() / (WORKERS * (end.max() - since))


def ideal_share(start: np.ndarray, end: np.ndarray, since: float) -> float:
    """The share if each run had gone at once to the first free worker, in the same order.

    A run that began with nothing under way opened a round, and still waits for all before it.
    """
    free = sorted([*end[(start <= since) & (end > since)], *[since] * WORKERS])[-WORKERS:]
    work = sum(free) - WORKERS * since
    for k in np.flatnonzero(start > since):
        if start[k] > end[:k].max():
            free = [max(free)] * WORKERS
        work += end[k] - start[k]
        heapq.heapreplace(free, free[0] + end[k] - start[k])
    return work / (WORKERS * (max(free) - since))


def row(question: str, spread: str) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        model, inputs, diary = (Path(folder, name) for name in ("nap.py", "inputs.csv", "diary"))
        model.write_text(MODEL.format(seconds=SPREADS[spread], diary=str(diary)))
        inputs.write_text(INPUTS)
        files = f"model.target={model}:nap", f"model.inputs={inputs}", f"store={folder}/s.zarr"
        options = *QUESTIONS[question], *files, f"cluster.workers={WORKERS}", "report=false"
        # Not measure.pipeline, whose watch on so many processes would compete with the driver.
        done = subprocess.run([sys.executable, "-m", "pipeline", *options], capture_output=True)
        if done.returncode:
            raise SystemExit(done.stderr.decode())
        runs = np.loadtxt(diary)
    process, start, end = runs[np.argsort(runs[:, 1])].T
    firsts = np.unique(process, return_index=True)[1]
    if len(firsts) < WORKERS:
        raise SystemExit(f"Only {len(firsts)} workers ever ran the model.")
    since = start[firsts].max()
    return [
        question,
        spread,
        f"{(start >= since).sum():,} of {len(start):,}",
        f"{(end - start).mean():.2f} s",
        *(f"{share(start, end, since):.1%}" for share in (busy_share, ideal_share)),
        f"{os.getloadavg()[0]:.1f}",
    ]


if __name__ == "__main__":
    rows = [row(question, spread) for spread in sys.argv[1:] or SPREADS for question in QUESTIONS]
    head = ["", "times", "runs counted", "mean run", "busy", "with no overhead", "machine's load"]
    print(table([head, *rows]))
