"""Open a cube for analysis."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from zarr.abc.buffer import Buffer, BufferPrototype
from zarr.abc.store import ByteRequest
from zarr.storage import LocalStore, WrapperStore

from pipeline.store.chunks import is_lost, payload
from pipeline.store.layout import CELL, LOST, Status
from pipeline.store.manifest import arrays_in, read_root
from pipeline.store.store import cell_name, cells_where
from samplers.errors import BadInput

#: Estimates larger than this are handed out as Dask arrays, in blocks of about this size.
BLOCK_BYTES = 64_000_000


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a stored cube, or a case study's dataset. No code named in it is run.

    Every chunk is checked against its checksum. A cell with a lost chunk is reported in a warning
    and comes back as pending, with NaN for what was lost. The estimates are read lazily, and a
    cube can be opened while a run writes to it. Numeric axes come back sorted.

    Raises
    ------
    ValueError
        If `path` holds no cube, or more than cells are damaged.
    """
    folder = Path(path).expanduser()
    root = read_root(folder)
    metadata = arrays_in(root)
    is_grid = "case" not in root["attributes"]
    if not is_grid and not metadata:
        raise BadInput(f"{folder}: the study is unfinished. Run its command again to finish it.")
    for name, array in metadata.items():
        if not (is_grid and name == "estimate") and is_lost(folder / name, array):
            raise BadInput(
                f"{folder}: {name!r} is damaged. Run the command that made it again to repair it."
            )
    store = _Checked(LocalStore(folder, read_only=True))
    cube: xr.Dataset = xr.open_zarr(store, chunks=None)
    if not is_grid:
        return cube.load()
    for name in cube.data_vars.keys() - {"estimate"}:
        cube[name].load()
    _withdraw_lost_cells(cube, folder, metadata.get("estimate"))
    if cube.estimate.nbytes > BLOCK_BYTES:
        cube["estimate"] = cube.estimate.chunk(_blocks(cube.estimate))
    unsorted = [
        axis
        for axis in ("dimension", "correlation", "n")
        if not cube.indexes[axis].is_monotonic_increasing
    ]
    return cube.sortby(unsorted) if unsorted else cube


class _Checked(WrapperStore[LocalStore]):
    """Shows a damaged chunk as a missing one, which zarr reads as NaN."""

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        if key.startswith("estimate/c.") and payload(self._store.root / key) is None:
            return None
        return await super().get(key, prototype, byte_range)


def _withdraw_lost_cells(cube: xr.Dataset, folder: Path, array: dict[str, Any] | None) -> None:
    status, reason = cube.status.values, cube.reason.values
    done = cells_where(status == Status.DONE)
    lost = [cell for cell in done if is_lost(folder / "estimate", array, cell)]
    for cell in lost:
        status[cell], reason[cell] = Status.PENDING, LOST
    if lost:
        first = cell_name({axis: cube[axis].values for axis in CELL}, lost[0])
        warnings.warn(
            f"{folder}: {len(lost)} damaged or missing cell(s) are left out, the first being "
            f"{first}. Run the command that made the cube again to repair it.",
            stacklevel=3,
        )


def _blocks(estimate: xr.DataArray) -> dict[str, int]:
    """Whole trajectories, and as many of them as fit a block, taken from the last axes first."""
    room = max(1, BLOCK_BYTES // (8 * int(np.prod(estimate.shape[len(CELL) :]))))
    blocks = {}
    for axis in reversed(CELL):
        blocks[axis] = min(room, estimate.sizes[axis])
        room //= blocks[axis]
    return blocks
