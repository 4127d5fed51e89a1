"""An hourly year from 256 runs: its time, its memory, its report, and how often its intervals hold.

python benchmarks/curves.py [trials]
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from measure import pipeline

HOURS = np.arange(8760)
INPUTS = """name,distribution,low,high
insulation,uniform,150,300
setpoint,uniform,19,22
gains,uniform,0.2,0.8
climate,uniform,-2,2
swing,uniform,8,12
lag,uniform,0,3
"""


def demand(insulation, setpoint, gains, climate, swing, lag, hours=HOURS):
    """A house's heating in kW. It has a kink wherever the heating comes on."""
    outside = 10 + climate - swing * np.cos(hours * np.pi / 4380)
    outside = outside - 4 * np.cos((hours - lag) * np.pi / 12)
    return np.maximum(insulation * (setpoint - outside) / 1000 - gains, 0)


def year(insulation, setpoint, gains, climate, swing, lag):
    heating = demand(insulation, setpoint, gains, climate, swing, lag)
    return {"energy": heating.sum(), "heating": heating}


def cost(folder: Path) -> None:
    start = time.process_time()
    for _ in range(256):
        year(200, 20, 0.5, 0, 10, 1)
    own = time.process_time() - start
    keys = f"model.target={__file__}:year", f"model.inputs={folder}/inputs.csv", "report=true"
    used = pipeline("command=estimate", *keys, "estimate.budget=257", f"store={folder}/s.zarr")
    print(
        f"{used.wall:.0f} s, {used.cpu:.0f} CPU s, of which the model takes {own:.1f}; the largest "
        f"process {used.largest_bytes / 1e6:.0f} MB; the report "
        f"{(folder / 's.html').stat().st_size / 1e6:.1f} MB"
    )


def coverage(folder: Path, trials: int) -> None:
    """At every 73rd hour, against 2^18 runs of the model itself."""
    from in_memory import estimate_from

    from pipeline.intervals.goal import Goal
    from samplers import sample
    from samplers.tables.read import read_inputs

    inputs, hours = read_inputs(folder / "inputs.csv"), HOURS[::73]

    def runs(n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        x = inputs.pointwise(sample("scrambled_sobol", n, len(inputs), seed))
        return x, demand(*x.T[:, :, None], hours)

    y = runs(2**18, 10**6)[1]
    truth = np.c_[y.mean(0), y.var(0), np.quantile(y, 0.95, axis=0)]
    goal, varies = Goal(curves=(tuple(range(len(hours))),)), (y > 0).mean(0) > 0.05
    for n in (32, 128, 256):
        held, errors = [], []
        for seed in range(trials):
            x, y = runs(n, seed)
            found = estimate_from(inputs, x, y, None, goal, seed).estimates
            value, low, high = np.reshape(
                [(e.value, e.low, e.high) for e in found], (-1, 3, 3)
            ).transpose(2, 0, 1)
            held.append(((low <= truth) & (truth <= high))[varies])
            plain = np.c_[y.mean(0), y.var(0), np.quantile(y, 0.95, axis=0)]
            errors.append([value - truth, plain - truth])
        ours, plain = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
        shares, ratios = np.mean(held, axis=(0, 1)).round(3), (ours / plain).round(2)
        print(f"{n} runs: held {shares}, rms error over plain Sobol's {ratios}")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        (Path(name) / "inputs.csv").write_text(INPUTS)
        coverage(Path(name), int(sys.argv[1])) if sys.argv[1:] else cost(Path(name))
