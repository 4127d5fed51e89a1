"""What forking saves: a grid with forked workers, and with workers started as on Windows.

python benchmarks/workers.py +grid=smoke cluster.workers=8
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import pipeline

ROOT = Path(__file__).resolve().parents[1]

if __name__ == "__main__":
    # Wall time alone: without the POSIX calls, the workers' CPU time is not added to the command's.
    for name, folders in {"forked": [ROOT], "fresh": [ROOT, ROOT / "tests/without_posix"]}.items():
        os.environ["PYTHONPATH"] = os.pathsep.join(map(str, folders))
        with TemporaryDirectory() as scratch:
            used = [pipeline(*sys.argv[1:], f"store={scratch}/{k}.zarr") for k in range(3)]
        print(f"{name:6}  {min(each.wall for each in used):.1f} s")
