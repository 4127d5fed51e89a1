"""Chunk files, read and written directly.

A cell is one small chunk, and zarr's machinery costs several times more than the file itself
(`benchmarks/scaling.py`). The bytes are zarr's own: little-endian, zstd, then a CRC-32C.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import google_crc32c
import numpy as np

from pipeline.store.atomic import replace
from samplers.base import Array

Index: TypeAlias = tuple[int, ...]

ZSTD_LEVEL = 1


def chunk_name(position: Sequence[int]) -> str:
    return ".".join(["c", *map(str, position)])


def positions(shape: Sequence[int], chunks: Sequence[int]) -> Iterator[Index]:
    """Every chunk of an array."""
    counts = (-(-size // chunk) for size, chunk in zip(shape, chunks, strict=True))
    return itertools.product(*map(range, counts))


def payload(file: Path) -> bytes | None:
    """A chunk's bytes without their checksum; None if it is missing or damaged."""
    try:
        data = file.read_bytes()
    except FileNotFoundError:
        return None
    return data[:-4] if len(data) > 4 and data[-4:] == _checksum(data[:-4]) else None


def is_lost(folder: Path, array: dict[str, Any] | None, cell: Index = ()) -> bool:
    """Whether a chunk of the array, or of one cell in it, is missing or damaged."""
    if array is None or not is_ours(array, len(cell)):
        return False
    within = positions(array["shape"][len(cell) :], chunk_shape(array)[len(cell) :])
    return any(payload(folder / chunk_name((*cell, *at))) is None for at in within)


def is_ours(array: dict[str, Any], cell_axes: int = 0) -> bool:
    """False for a copy that another program saved in a layout of its own."""
    return (
        [codec["name"] for codec in array["codecs"][1:]] == ["zstd", "crc32c"]
        and array["chunk_key_encoding"].get("configuration", {}).get("separator") == "."
        and all(size == 1 for size in chunk_shape(array)[:cell_axes])
    )


def chunk_shape(array: dict[str, Any]) -> list[int]:
    return list(array["chunk_grid"]["configuration"]["chunk_shape"])


@dataclass(frozen=True)
class Trajectories:
    """The chunks of `estimate`, one cell at a time. NaN stands for what is not there."""

    folder: Path
    shape: tuple[int, int]
    chunk: tuple[int, int]

    def read(self, cell: Index) -> tuple[Array, bool]:
        """A cell's (statistic, n) array, and whether all its chunks were sound."""
        from numcodecs import zstd

        values, sound = np.full(self.shape, np.nan), True
        for file, part in self._parts(cell, values):
            if (data := payload(file)) is None:
                sound = False
            else:
                chunk = np.frombuffer(zstd.decompress(data), "<f8").reshape(self.chunk)
                part[...] = chunk[: part.shape[0], : part.shape[1]]
        return values, sound

    def write(self, cell: Index, values: Array) -> None:
        from numcodecs import zstd

        for file, part in self._parts(cell, values):
            chunk = np.full(self.chunk, np.nan, "<f8")
            chunk[: part.shape[0], : part.shape[1]] = part
            data = zstd.compress(chunk, ZSTD_LEVEL)
            replace(file, data + _checksum(data))

    def _parts(self, cell: Index, values: Array) -> Iterator[tuple[Path, Array]]:
        rows, columns = self.chunk
        for i, j in positions(self.shape, self.chunk):
            part = values[i * rows : (i + 1) * rows, j * columns : (j + 1) * columns]
            yield self.folder / chunk_name((*cell, i, j)), part


def _checksum(data: bytes) -> bytes:
    return int(google_crc32c.value(data)).to_bytes(4, "little")
