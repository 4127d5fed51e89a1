"""The time and size of a grid's report, beside the time that it takes to read the grid.

python benchmarks/report.py [STORE ...]

Without a store it first runs `dige2016`. The stores are copied, so nothing is written beside them.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

from measure import pipeline

from pipeline import open_cube
from pipeline.terminal import size, table


def row(store: Path) -> list[str]:
    start = time.process_time()
    cube = open_cube(store)
    cube.estimate.count().compute()
    reading = time.process_time() - start
    usage = pipeline("command=report", f"store={store}")
    return [
        store.stem,
        f"{cube.status.size:,}",
        f"{usage.wall:.1f}",
        f"{usage.cpu:.1f}",
        f"{usage.cpu / reading:.1f}",
        size(usage.largest_bytes),
        *(size(store.with_suffix(suffix).stat().st_size) for suffix in (".html", ".csv")),
    ]


def main(given: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        stores = [Path(folder, f"{Path(each).stem}.zarr") for each in given or ["dige2016"]]
        for source, store in zip(given, stores, strict=False):
            shutil.copytree(source, store)
        if not given:
            pipeline("+grid=dige2016", f"store={stores[0]}")
        head = ["store", "cells", "wall s", "CPU s", "CPU / reading", "memory", "page", "CSV"]
        print(table([head, *map(row, stores)]))


if __name__ == "__main__":
    main(sys.argv[1:])
