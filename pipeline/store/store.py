"""The driver's view of a cube: small tables in memory, trajectories on disk.

A cell is stored by writing its chunk, and NaN marks what it still lacks. Its status follows from
that, so statuses are saved now and then, and a kill in between loses nothing.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.store import arrays
from pipeline.store.atomic import replace
from pipeline.store.chunks import Index, Trajectories
from pipeline.store.folder import creating, is_vacant, plain_disk_errors
from pipeline.store.layout import (
    CELL,
    COORDINATES,
    FORMAT_VERSION,
    GRID,
    LOST,
    TABLES,
    TRUTH_TABLES,
    VARIABLES,
    Status,
)
from pipeline.store.manifest import ROOT, Manifest, arrays_in, read_root
from samplers.base import Array
from samplers.errors import BadInput


class Store:
    """A cube that may not exist yet. Nothing is written until `save`."""

    def __init__(self, path: Path, manifest: Manifest, attributes: dict[str, Any]) -> None:
        self.path, self.manifest, self.attributes = path, manifest, attributes
        self.tables = {name: self._blank(name) for name in TABLES}
        self._damaged: list[str] = []
        self._lost: list[Index] = []
        self._metadata: dict[str, Any] = {}
        self._unsaved: set[str] = set()

    @classmethod
    def open(cls, path: Path, wanted: Manifest | None = None) -> "Store":
        """The cube at `path`, checked against its checksums and grown to hold `wanted`."""
        if wanted is not None and is_vacant(path):
            store = cls(path, wanted, {"format_version": FORMAT_VERSION})
            store._unsaved.update(COORDINATES, TABLES)
            return store
        root = read_root(path, GRID)
        store = cls(path, Manifest.from_attributes(root["attributes"], path), root["attributes"])
        store._load(arrays_in(root))
        if wanted is not None:
            store._grow(store.manifest.merged(wanted, path))
        return store

    @property
    def axes(self) -> dict[str, list[Any]]:
        return self.manifest.axes

    @property
    def status(self) -> NDArray[np.int8]:
        return self.tables["status"]

    @property
    def has_changes(self) -> bool:
        return bool(self._unsaved)

    @property
    def damage(self) -> list[str]:
        """The names of the arrays and cells that failed their check."""
        return [*self._damaged, *map(self.name, self._lost)]

    def name(self, cell: Index, without: tuple[str, ...] = ()) -> str:
        return cell_name(self.axes, cell, without)

    def read(self, cell: Index) -> Array:
        """A cell's (statistic, n) array."""
        return self._trajectories().read(cell)[0]

    def write(self, cell: Index, values: Array) -> None:
        with plain_disk_errors(self.path):
            self._trajectories().write(cell, values)

    def mark(self, cell: Index, status: Status, reason: str = "") -> None:
        self.update(cell, status=status, reason=reason)

    def update(self, index: Any, **values: Any) -> None:
        """Change entries of the tables."""
        for name, value in values.items():
            if np.any(self.tables[name][index] != value):
                self.tables[name][index] = value
                self._unsaved.add(name)

    def save(self) -> None:
        """Write what has changed. The root comes last: until then, readers see the old shape."""
        with plain_disk_errors(self.path):
            if is_vacant(self.path):
                with creating(self.path) as draft:
                    self._save(draft)
            else:
                self._save(self.path)

    def _save(self, folder: Path) -> None:
        if not self._metadata:
            for name, variable in VARIABLES.items():
                shape, chunks = self.manifest.shape(variable.axes), self.manifest.chunks[name]
                self._metadata[name] = arrays.declare(folder / name, variable, shape, chunks)
        for name in VARIABLES:
            if name in self._unsaved:
                arrays.write(folder / name, self.tables.get(name, self.axes.get(name)))
        root = {
            "zarr_format": 3,
            "node_type": "group",
            "attributes": self.attributes | self.manifest.attributes(),
            "consolidated_metadata": {
                "kind": "inline",
                "must_understand": False,
                "metadata": self._metadata,
            },
        }
        replace(folder / ROOT, json.dumps(root, indent=1).encode())
        self._unsaved.clear()

    def _load(self, stored: Mapping[str, Any]) -> None:
        for name, variable in VARIABLES.items():
            shape, chunks = self.manifest.shape(variable.axes), self.manifest.chunks[name]
            found = stored.get(name, {})
            if tuple(found.get("shape", shape)) != shape:
                raise BadInput(
                    f"store: {self.path} is an altered copy of a cube; it can be read but not "
                    "resumed. Give the original cube or a new path as the store."
                )
            if name != "estimate" and not arrays.is_sound(self.path / name, shape, chunks):
                self._damaged.append(name)
        # A reference is of no use without its scale, error and method, and all can be found again.
        lost = {*self._damaged, *(TRUTH_TABLES if TRUTH_TABLES.keys() & self._damaged else ())}
        for name in TABLES.keys() - lost:
            self._load_table(name)
        self._unsaved |= lost
        trajectories = self._trajectories()
        for cell in cells_where(self.status == Status.DONE):
            if not trajectories.read(cell)[1]:
                self._lost.append(cell)
                self.mark(cell, Status.PENDING, LOST)
        if "status" in lost:
            for cell in np.ndindex(self.status.shape):
                if not np.isnan(self.read(cell)).any():
                    self.update(cell, status=Status.DONE)

    def _load_table(self, name: str) -> None:
        variable = TABLES[name]
        shape, chunks = self.manifest.shape(variable.axes), self.manifest.chunks[name]
        self.tables[name][...] = arrays.read(self.path / name, variable, shape, chunks)

    def _grow(self, manifest: Manifest) -> None:
        old, self.manifest = self.manifest, manifest
        if manifest.axes == old.axes:
            return
        for name, table in self.tables.items():
            self.tables[name] = self._blank(name)
            self.tables[name][tuple(map(slice, table.shape))] = table
        if any(manifest.axes[axis] != old.axes[axis] for axis in ("statistic", "n")):
            lacking = "it lacks sizes or statistics that were added later"
            self.update(self.status == Status.DONE, reason=lacking, status=Status.PENDING)
        self._unsaved.update(COORDINATES, TABLES)

    def _blank(self, name: str) -> NDArray[Any]:
        variable = TABLES[name]
        dtype = object if variable.dtype == "str" else variable.dtype
        return np.full(self.manifest.shape(variable.axes), variable.fill, dtype)

    def _trajectories(self) -> Trajectories:
        *_, rows, columns = self.manifest.chunks["estimate"]
        shape = len(self.axes["statistic"]), len(self.axes["n"])
        return Trajectories(self.path / "estimate", shape, (rows, columns))


def cells_where(mask: NDArray[np.bool_]) -> Iterable[Index]:
    return (tuple(row.tolist()) for row in np.argwhere(mask))


def cell_name(axes: Mapping[str, Any], cell: Index, without: tuple[str, ...] = ()) -> str:
    """A cell's labels, without those of the later axes that have only one."""
    return " ".join(
        f"{axis}={axes[axis][k]}"
        for place, (axis, k) in enumerate(zip(CELL, cell, strict=True))
        if axis not in without and (place < 3 or len(axes[axis]) > 1)
    )
