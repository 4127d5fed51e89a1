"""A store that holds one dataset, written whole: the result of a study or of an estimate."""

import json
import shutil
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zarr.storage import LocalStore

from pipeline.store.arrays import COMPRESSORS, KEY_ENCODING
from pipeline.store.atomic import rename, replace
from pipeline.store.chunks import is_lost
from pipeline.store.folder import DRAFT, creating, is_vacant, plain_disk_errors
from pipeline.store.layout import FORMAT_VERSION, KINDS
from pipeline.store.manifest import ROOT, arrays_in, read_root
from samplers.errors import BadInput

if TYPE_CHECKING:
    import xarray as xr

#: A command that is under way replaces the dataset in far less time than this many tries take.
_TRIES, _PAUSE = 5, 0.1


def refuse_damage(path: Path, arrays: Mapping[str, Any]) -> None:
    for name, array in arrays.items():
        if is_lost(path / name, array):
            raise BadInput(
                f"{path}: {name!r} is damaged. Run the command that made it again to repair it."
            )


def load(path: Path, root: dict[str, Any]) -> "xr.Dataset":
    """The whole dataset, with every chunk checked."""
    import xarray as xr

    refuse_damage(path, arrays_in(root))
    dataset: xr.Dataset = xr.open_zarr(LocalStore(path, read_only=True), chunks=None).load()
    return dataset


def latest(path: Path, kind: str) -> "xr.Dataset | None":
    """The dataset of a store whose command may be under way; None if it holds none yet."""
    for left in reversed(range(_TRIES)):
        root = read_root(path, kind)
        try:
            dataset = load(path, root) if arrays_in(root) else None
            if dataset is not None and read_root(path) == root:
                return dataset
        except (BadInput, OSError, KeyError, ValueError):
            if not left:
                raise
        time.sleep(_PAUSE)
    return None


class DatasetStore:
    """The store at `path`, of one of `KINDS` or a study. Nothing is written until `create`."""

    def __init__(self, path: Path, kind: str) -> None:
        self.path = path
        self._root: dict[str, Any] = {} if is_vacant(path) else read_root(path, kind)
        self.attributes = self._root.get("attributes", {"format_version": FORMAT_VERSION})
        self.attributes.pop("case", None)
        self.attributes["kind" if kind in KINDS else "case"] = kind

    def holds(self, settings: str | None) -> bool:
        """Whether the dataset for these settings is stored, and sound."""
        arrays = arrays_in(self._root)
        return (
            bool(arrays)
            and self.attributes.get("settings") == settings
            and not any(is_lost(self.path / name, array) for name, array in arrays.items())
        )

    def create(self) -> None:
        with plain_disk_errors(self.path):
            if is_vacant(self.path):
                with creating(self.path) as draft:
                    self._write_empty_root(draft)

    def save(self, dataset: "xr.Dataset", settings: str) -> None:
        """Replace the dataset. Until the root is back, the store reads as unfinished."""
        dataset = dataset.assign_attrs({**self.attributes, **dataset.attrs, "settings": settings})
        each = {"compressors": COMPRESSORS, "chunk_key_encoding": KEY_ENCODING}
        draft = self.path / DRAFT
        with plain_disk_errors(self.path), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            shutil.rmtree(draft, ignore_errors=True)
            encoding = dict.fromkeys(dataset.variables, each)
            target: Any = LocalStore(draft)  # As text, a path with :: would be read as a URL.
            dataset.to_zarr(target, encoding=encoding, write_empty_chunks=True, zarr_format=3)
            self._write_empty_root(self.path)
            for name in {*arrays_in(self._root), *map(str, dataset.variables)}:
                shutil.rmtree(self.path / Path(name).name, ignore_errors=True)
            for name in [*map(str, dataset.variables), ROOT]:
                rename(draft / name, self.path / name)
            draft.rmdir()

    def _write_empty_root(self, folder: Path) -> None:
        root = {"zarr_format": 3, "node_type": "group", "attributes": self.attributes}
        replace(folder / ROOT, json.dumps(root).encode())
