"""How time and memory grow with the grid, and how many cells one driver can store."""

import tempfile
import time
from pathlib import Path

import numpy as np
import zarr
from measure import Usage, pipeline

from pipeline.store.store import Store

SMALL_CELLS = (
    "grid.samplers=[mcs,lhs]",
    "grid.functions=[linear]",
    "grid.dimensions=[5]",
    "grid.sizes=[10,100]",
)
LONG_CELLS = "+grid=dige2016", "grid.dimensions=[20,100]"


def compare(title: str, work: float, small: Usage, large: Usage) -> None:
    print(
        f"{title}: {work:.1f} x the work takes {large.wall / small.wall:.1f} x the wall time "
        f"({small.wall:.1f} s to {large.wall:.1f} s) and {large.cpu / small.cpu:.1f} x the CPU time"
    )


def chunk_speed(path: Path, count: int = 2000) -> None:
    """The same cells written directly and through zarr."""
    store, array = Store.open(path), zarr.open_array(path / "estimate", mode="r+")
    cells = [(0, 0, 0, 0, 0, replicate) for replicate in range(count)]
    values, seconds = np.ones((3, 2)), []
    for write in (store.write, array.__setitem__):
        start = time.process_time()
        for cell in cells:
            write(cell, values)
        seconds.append((time.process_time() - start) / count)
    direct, through_zarr = (1e3 * each for each in seconds)
    print(f"one cell's chunk: {direct:.2f} ms directly, {through_zarr:.2f} ms through zarr")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        pipeline("+grid=smoke", f"store={folder}/smoke")

        def cells(count: int) -> Usage:
            return pipeline(
                *SMALL_CELLS, f"grid.replicates={count // 2}", f"store={folder}/{count}"
            )

        def sizes(top: int) -> Usage:
            return pipeline(
                *LONG_CELLS, f"grid.sizes=${{linear_sizes:{top},300}}", f"store={folder}/n{top}"
            )

        few, many = cells(10_000), cells(100_000)
        compare("10,000 to 100,000 cells", 10, few, many)
        compare("largest size 20,000 to 200,000", 10, sizes(20_000), sizes(200_000))
        print(
            f"100,000 small cells: the driver peaks at {many.driver_bytes / 1e6:.0f} MB and stores "
            f"{100_000 / many.wall:,.0f} cells/s; by its own CPU time it could store "
            f"{100_000 / many.driver_cpu:,.0f} cells/s"
        )
        print(f"checking all of them on resume: {cells(100_000).wall:.1f} s")
        alone = pipeline(*SMALL_CELLS, "grid.replicates=2500", "time_limit=60", f"store={folder}/j")
        print(
            f"one job for each cell: the driver could serve {5000 / alone.driver_cpu:,.0f} jobs/s"
        )
        chunk_speed(Path(folder, "10000"))


if __name__ == "__main__":
    main()
