"""The whole `dige2016` command, start-up and workers included, beside the plain script."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import pipeline


def plain_cpu() -> float:
    script = Path(__file__).with_name("plain.py")
    alone = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output([sys.executable, script], env=alone))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        # The first run after an install also compiles the kernels.
        pipeline("+grid=smoke", f"store={folder}/smoke.zarr")
        plain = plain_cpu()
        ours = pipeline("+grid=dige2016", f"store={folder}/dige2016.zarr")
        again = pipeline("+grid=dige2016", f"store={folder}/dige2016.zarr")
    print(f"plain script   {plain:7.1f} CPU s, scaled from every hundredth size")
    print(f"pipeline       {ours.cpu:7.1f} CPU s, 1/{plain / ours.cpu:.0f} of that")
    print(f"wall time      {ours.wall:7.1f} s, with {ours.cpu / ours.wall:.2f} cores busy")
    print(f"largest process {ours.largest_bytes / 1e6:6.0f} MB")
    print(f"second run     {again.wall:7.1f} s")


if __name__ == "__main__":
    main()
