"""A case study on disk: its dataset as a zarr group, with its saved pieces of work inside."""

import hashlib
import io
import json
import shutil
import warnings
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cases.study import Result
from pipeline.store.arrays import COMPRESSORS, KEY_ENCODING
from pipeline.store.chunks import is_lost, replace
from pipeline.store.folder import DRAFT, creating, is_vacant, plain_disk_errors
from pipeline.store.layout import FORMAT_VERSION
from pipeline.store.manifest import ROOT, arrays_in, read_root
from samplers.errors import BadInput

if TYPE_CHECKING:
    import xarray as xr

PIECES = ".pieces"


class CaseStore:
    """The store at `path` for the study called `name`. Nothing is written until `create`."""

    def __init__(self, path: Path, name: str) -> None:
        self.path = path
        self._root: dict[str, Any] = {} if is_vacant(path) else read_root(path)
        self.attributes = self._root.get(
            "attributes", {"format_version": FORMAT_VERSION, "case": name}
        )
        if (found := self.attributes.get("case")) != name:
            what = f"the study {found}" if found else "a grid"
            raise BadInput(f"store: {path} holds {what}, not the study {name}. Give another store.")

    @property
    def pieces(self) -> int:
        return sum(1 for _ in (self.path / PIECES).glob("*.npz"))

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
            (self.path / PIECES).mkdir(exist_ok=True)

    def load_piece(self, key: str) -> Result | None:
        """None if it is missing or damaged: a zip file carries checksums."""
        try:
            with self._piece(key).open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile):
            return None

    def save_piece(self, key: str, result: Result) -> None:
        data = io.BytesIO()
        np.savez(data, allow_pickle=False, **result)
        with plain_disk_errors(self.path):
            replace(self._piece(key), data.getvalue())

    def save(self, dataset: "xr.Dataset", settings: str) -> None:
        """Replace the dataset. Until the root is back, the store reads as unfinished."""
        dataset = dataset.assign_attrs({**self.attributes, **dataset.attrs, "settings": settings})
        each = {"compressors": COMPRESSORS, "chunk_key_encoding": KEY_ENCODING}
        draft = self.path / DRAFT
        with plain_disk_errors(self.path), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
            shutil.rmtree(draft, ignore_errors=True)
            encoding = dict.fromkeys(dataset.variables, each)
            dataset.to_zarr(draft, encoding=encoding, write_empty_chunks=True, zarr_format=3)
            self._write_empty_root(self.path)
            for name in {*arrays_in(self._root), *map(str, dataset.variables)}:
                shutil.rmtree(self.path / Path(name).name, ignore_errors=True)
            for name in [*map(str, dataset.variables), ROOT]:
                (draft / name).replace(self.path / name)
            draft.rmdir()

    def _piece(self, key: str) -> Path:
        return self.path / PIECES / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.npz"

    def _write_empty_root(self, folder: Path) -> None:
        root = {"zarr_format": 3, "node_type": "group", "attributes": self.attributes}
        replace(folder / ROOT, json.dumps(root).encode())
