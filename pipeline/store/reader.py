"""Open a cube for analysis."""

import itertools
import math
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing
from zarr.storage import LocalStore

from pipeline.store.chunks import Trajectories, chunk_shape, is_lost, is_ours
from pipeline.store.dataset import refuse_damage
from pipeline.store.layout import AXES, BEHIND_THE_TABLE, CELL, ESTIMATE_KIND, GRID, LOST, Status
from pipeline.store.manifest import arrays_in, kind_of, read_root
from pipeline.store.store import cell_name, cells_where
from samplers.base import Array
from samplers.errors import BadInput

#: Estimates larger than this are handed out as Dask arrays, in blocks of about this size.
BLOCK_BYTES = 64_000_000


def open_cube(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open a stored cube, or the dataset of a study or an estimate. No code named in it is run.

    Every chunk is checked against its checksum. A cell with a lost chunk is reported in a warning
    and comes back as pending, with NaN for what was lost. The estimates are read lazily, and a
    cube can be opened while a run writes to it. Numeric axes come back sorted.

    Parameters
    ----------
    path : path
        The folder of a store, such as `results/smoke.zarr`.

    Returns
    -------
    xarray.Dataset
        For a grid, the cube: `estimate` holds the trajectories and `reference` the true values.
        For a study or an estimate, its own variables. `open_runs` gives an estimate's runs.

    Raises
    ------
    ValueError
        If `path` holds no cube, an unfinished study or estimate, or damage beyond single cells.

    Examples
    --------
    >>> import tempfile, pipeline
    >>> folder = tempfile.TemporaryDirectory()
    >>> store = f"{folder.name}/reactor.zarr"
    >>> _ = pipeline.compare(
    ...     "cstr", store=store, cluster="inline", samplers=["lhs"], sizes=[16, 64],
    ...     statistics=["mean"], replicates=2, reference={"points": 256, "replicates": 4},
    ... )
    >>> dict(pipeline.open_cube(store).estimate.squeeze().sizes)
    {'replicate': 2, 'n': 2}
    >>> folder.cleanup()
    """
    folder = Path(path).expanduser()
    root = read_root(folder)
    metadata = arrays_in(root)
    is_grid = kind_of(root["attributes"]) == GRID
    if not is_grid and not (metadata and root["attributes"].get("complete", True)):
        raise BadInput(f"{folder}: it is unfinished. Run its command again to finish it.")
    refuse_damage(folder, {k: v for k, v in metadata.items() if not (is_grid and k == "estimate")})
    # As text, a path with :: would be read as a URL.
    cube: xr.Dataset = xr.open_zarr(LocalStore(folder.absolute(), read_only=True), chunks=None)
    if not is_grid:
        # An estimate's table. Its rounds and runs are for plain xarray, and for `open_runs`.
        is_estimate = kind_of(root["attributes"]) == ESTIMATE_KIND
        return cube.drop_dims(BEHIND_THE_TABLE * is_estimate, errors="ignore").load()
    for table in cube.data_vars.keys() - {"estimate"}:
        cube[table].load()
    array, estimate = metadata.get("estimate"), cube.estimate
    if array and is_ours(array, len(CELL)) and estimate.dims == AXES and estimate.dtype == float:
        # A run may have grown the cube since its root was read.
        array["shape"] = estimate.shape
        _withdraw_lost_cells(cube, folder, array)
        lazy: Any = indexing.LazilyIndexedArray(_Estimates(folder.resolve(), array))
        cached = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))  # type: ignore[no-untyped-call]
        cube["estimate"] = xr.Variable(AXES, cached, estimate.attrs, estimate.encoding)
    if cube.estimate.nbytes > BLOCK_BYTES:
        cube["estimate"] = cube.estimate.chunk(_blocks(cube.estimate))
    unsorted = [
        axis
        for axis in ("dimension", "correlation", "n")
        if not cube.indexes[axis].is_monotonic_increasing
    ]
    return cube.sortby(unsorted) if unsorted else cube


class _Estimates(BackendArray):
    """Reads cells on demand, several times faster than zarr, and a damaged chunk as NaN."""

    def __init__(self, store: Path, array: dict[str, Any]) -> None:
        self.shape, self.dtype = array["shape"], np.dtype(np.float64)
        *_, rows, columns = chunk_shape(array)
        self._cells = Trajectories(store / "estimate", self.shape[-2:], (rows, columns))

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.OUTER, self._read
        )

    def _read(self, key: tuple[Any, ...]) -> Array:
        picked = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        *cells, rows, columns = (np.atleast_1d(each).tolist() for each in picked)
        values = np.empty((math.prod(map(len, cells)), len(rows), len(columns)))
        where = np.ix_(rows, columns)
        for k, cell in enumerate(itertools.product(*cells)):
            values[k] = self._cells.read(cell)[0][where]
        return values.reshape([len(each) for each in picked if each.ndim])


def _withdraw_lost_cells(cube: xr.Dataset, folder: Path, array: dict[str, Any]) -> None:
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
    room = max(1, BLOCK_BYTES // (8 * math.prod(estimate.shape[len(CELL) :])))
    blocks = {}
    for axis in reversed(CELL):
        blocks[axis] = min(room, estimate.sizes[axis])
        room //= blocks[axis]
    return blocks
