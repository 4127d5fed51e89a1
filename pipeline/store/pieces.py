"""A study's finished pieces of work, saved inside its store."""

import io
import zipfile
from pathlib import Path

import numpy as np

from cases.study import Result
from pipeline.store.atomic import replace
from pipeline.store.digest import sha256
from pipeline.store.folder import plain_disk_errors


class Pieces:
    def __init__(self, store: Path) -> None:
        self._store, self._folder = store, store / ".pieces"

    def __len__(self) -> int:
        return sum(1 for _ in self._folder.glob("*.npz"))

    def load(self, key: str) -> Result | None:
        """None if it is missing or damaged: a zip file carries checksums."""
        try:
            with self._file(key).open("rb") as file, np.load(file, allow_pickle=False) as saved:
                return dict(saved)
        except (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile):
            return None

    def save(self, key: str, result: Result) -> None:
        data = io.BytesIO()
        np.savez(data, allow_pickle=False, **result)
        with plain_disk_errors(self._store):
            self._folder.mkdir(exist_ok=True)
            replace(self._file(key), data.getvalue())

    def _file(self, key: str) -> Path:
        return self._folder / f"{sha256(key)[:32]}.npz"
