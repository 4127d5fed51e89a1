"""A study's finished pieces of work, saved inside its store."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np

from cases.study import Result
from pipeline.store.atomic import replace
from pipeline.store.digest import sha256
from pipeline.store.folder import plain_disk_errors
from samplers.usage import Revisions

_USED = ".revisions"


class Pieces:
    def __init__(self, store: Path) -> None:
        self._store, self._folder = store, store / ".pieces"

    def __len__(self) -> int:
        return sum(1 for _ in self._folder.glob("*.npz"))

    def load(self, key: str) -> tuple[Result, Revisions | None] | None:
        """A result, and the revisions that it used if they were recorded.

        None if it is missing or damaged: a zip file carries checksums.
        """
        try:
            with self._file(key).open("rb") as file, np.load(file, allow_pickle=False) as saved:
                result = dict(saved)
            return result, json.loads(result.pop(_USED).item()) if _USED in result else None
        except (OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile):
            return None

    def save(self, key: str, result: Result, used: Revisions) -> None:
        data = io.BytesIO()
        np.savez(data, allow_pickle=False, **result, **{_USED: np.array(json.dumps(used))})
        with plain_disk_errors(self._store):
            self._folder.mkdir(exist_ok=True)
            replace(self._file(key), data.getvalue())

    def _file(self, key: str) -> Path:
        return self._folder / f"{sha256(key)[:32]}.npz"
