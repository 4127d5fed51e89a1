"""One command here and at an earlier commit, in turn: their times, and whether their bits agree.

python benchmarks/release.py c012b18 3 +grid=dige2016
"""

import os
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import xarray as xr
from measure import pipeline

HERE = Path(__file__).resolve().parents[1]


def main(commit: str, repeats: str, *arguments: str) -> None:
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # As installed, each tree has its bytecode.
    with TemporaryDirectory() as scratch:
        (old := Path(scratch, "old")).mkdir()
        archive = subprocess.check_output(["git", "archive", commit], cwd=HERE)
        subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
        trees = {commit: old, "now": HERE}
        used = {name: [] for name in trees}
        for k in range(int(repeats)):
            for name, tree in trees.items():
                with chdir(tree):  # `python -m` takes the package in the working folder.
                    if k == 0:  # Compiles the kernels.
                        pipeline("+grid=smoke", f"store={scratch}/smoke-{name}.zarr")
                    used[name].append(pipeline(*arguments, f"store={scratch}/{name}{k}.zarr"))
        for what in ("cpu", "wall"):
            before, now = (min(getattr(each, what) for each in used[name]) for name in trees)
            print(f"{what:4}  {before:.2f} s at {commit}, {now:.2f} s now: {now / before:.2f}")
        if all(
            (stores := [Path(scratch, f"{name}0.zarr") for name in trees])[k].exists()
            for k in (0, 1)
        ):
            before, now = (xr.open_zarr(store, chunks=None) for store in stores)
            differing = [name for name in before.variables if not before[name].equals(now[name])]
            print(f"These differ: {', '.join(differing)}." if differing else "The bits agree.")


if __name__ == "__main__":
    main(*sys.argv[1:])
