"""Every evaluation that succeeded, saved as it arrives, in a file inside the store.

The file is only ever appended to, which is safe on a network disk too. Each record has a marker
and a checksum, so a torn or damaged one costs its own evaluations and no others.
"""

import json
import os
import struct
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from time import monotonic
from typing import Any, TypeAlias

import google_crc32c
import numpy as np
from numpy.typing import NDArray

from pipeline.store.folder import plain_disk_errors
from samplers.base import Array

Rows: TypeAlias = NDArray[np.intp]

FOLDER = ".evaluations"
#: A kill loses nothing that was written. A power cut may lose this many seconds more.
SYNC_SECONDS = 1.0

_MARKER = b"\x89EVAL\r\n1"
_HEAD = struct.Struct("<8sII")  # The marker, and the body's length and checksum.


class Journal:
    """The evaluations of one revision of a model, by design and row.

    A value is given back only for the very point at which it was found.

    Attributes
    ----------
    notes
        What has been learnt of the model; the last word on each key counts.
    """

    def __init__(self, store: Path, revision: str) -> None:
        self._store, self._path = store, store / FOLDER / f"{revision}.log"
        self._records: dict[str, list[bytes]] = defaultdict(list)
        self._next_sync = 0.0
        self.notes: dict[str, Any] = {}
        self.is_damaged = False
        with plain_disk_errors(store):
            data = self._path.read_bytes() if self._path.is_file() else b""
        for body in self._bodies(data):
            head, _, table = body.partition(b"\n")
            design, notes = json.loads(head)
            self.notes |= notes
            if table:
                self._records[design].append(table)

    @property
    def has_values(self) -> bool:
        return bool(self._records)

    def count(self, design: str, n: int, width: int) -> int:
        """How many of a design's first n rows are saved."""
        return len(np.unique((rows := self._table(design, width)["row"])[rows < n]))

    def recall(self, design: str, x: Array, width: int) -> Array:
        """The (n, width) values at the points `x`, with NaN for those that are not saved."""
        y, table = np.full((len(x), width), np.nan), self._table(design, width)
        table = table[table["row"] < len(x)]
        table = table[table["point"] == _hashes(x[table["row"]])]
        y[table["row"]] = table["y"]
        return y

    def add(self, design: str, rows: Rows, x: Array, y: Array, **notes: Any) -> None:
        """Save the values `y` at the points `x`, which are these `rows` of a design."""
        table = np.empty(len(rows), _layout(y.shape[1]))
        table["row"], table["point"], table["y"] = rows, _hashes(x), y
        self._records[design].append(table.tobytes())
        self._append(design, notes, self._records[design][-1])

    def note(self, **notes: Any) -> None:
        self._append("", notes, b"")

    def _table(self, design: str, width: int) -> NDArray[np.void]:
        return np.frombuffer(b"".join(self._records.get(design, ())), _layout(width))

    def _append(self, design: str, notes: dict[str, Any], table: bytes) -> None:
        self.notes |= notes
        body = json.dumps([design, notes]).encode() + b"\n" + table
        with plain_disk_errors(self._store):
            self._path.parent.mkdir(exist_ok=True)
            with self._path.open("ab") as file:
                file.write(_HEAD.pack(_MARKER, len(body), google_crc32c.value(body)) + body)
                if monotonic() >= self._next_sync:
                    file.flush()
                    os.fsync(file.fileno())
                    self._next_sync = monotonic() + SYNC_SECONDS

    def _bodies(self, data: bytes) -> Iterator[bytes]:
        at = 0
        while 0 <= at < len(data):
            start = at + _HEAD.size
            marker, length, checksum = _HEAD.unpack(data[at:start].ljust(_HEAD.size))
            body = data[start : start + length] if marker == _MARKER else b""
            if body and google_crc32c.value(body) == checksum:
                yield body
                at = start + length
            else:
                self.is_damaged = True
                at = data.find(_MARKER, at + 1)


def _layout(width: int) -> np.dtype[np.void]:
    return np.dtype([("row", "<u4"), ("point", "<u8"), ("y", "<f8", (width,))])


def _hashes(x: Array) -> NDArray[np.uint64]:
    """64 bits for each row: the sum of SplitMix64's mixing of each coordinate and its column."""
    columns = np.arange(1, x.shape[1] + 1, dtype=np.uint64)
    bits = np.ascontiguousarray(x).view(np.uint64)
    z: NDArray[Any] = bits + columns * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        z ^= z >> np.uint64(shift)
        z *= np.uint64(factor)
    return np.asarray(z.sum(axis=1), np.uint64)
