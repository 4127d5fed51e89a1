"""Whole zarr arrays, for the cube's coordinates and small tables."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec

from pipeline.store.atomic import replace
from pipeline.store.chunks import ZSTD_LEVEL, chunk_name, payload, positions
from pipeline.store.layout import Variable
from pipeline.store.manifest import ROOT

COMPRESSORS = (ZstdCodec(level=ZSTD_LEVEL), Crc32cCodec())
# One folder for an array's chunks, not a tree as deep as it has axes.
KEY_ENCODING: Any = {"name": "default", "separator": "."}


def declare(folder: Path, variable: Variable, shape: Sequence[int], chunks: Sequence[int]) -> Any:
    """Write an array's metadata, and return it. Chunks that are there stay."""
    files: dict[str, Any] = {}
    _in_memory(files, variable, shape, chunks)
    data = files[ROOT].to_bytes()
    folder.mkdir(exist_ok=True)
    replace(folder / ROOT, data)
    return json.loads(data)


def write(folder: Path, values: Any) -> None:
    # A chunk that holds only the fill value is written too, so that a missing one is a lost one.
    with zarr.config.set({"array.write_empty_chunks": True}):
        array = zarr.open_array(folder, mode="r+")
    array[...] = np.asarray(values, array.dtype)


def read(
    folder: Path, variable: Variable, shape: Sequence[int], chunks: Sequence[int]
) -> NDArray[Any]:
    """An array's values in the given shape: its own metadata may be ahead, after a kill."""
    metadata: Any = _in_memory({}, variable, shape, chunks).metadata
    store = zarr.storage.StorePath(zarr.storage.LocalStore(folder, read_only=True))
    return np.asarray(zarr.Array(zarr.AsyncArray(metadata, store))[...])


def is_sound(folder: Path, shape: Sequence[int], chunks: Sequence[int]) -> bool:
    return all(payload(folder / chunk_name(at)) is not None for at in positions(shape, chunks))


def _in_memory(
    files: dict[str, Any], variable: Variable, shape: Sequence[int], chunks: Sequence[int]
) -> "zarr.Array[Any]":
    return zarr.create_array(
        files,
        shape=tuple(shape),
        chunks=tuple(chunks),
        dtype=variable.dtype,
        fill_value=variable.fill,
        compressors=COMPRESSORS,
        chunk_key_encoding=KEY_ENCODING,
        dimension_names=variable.axes,
        attributes={"long_name": variable.long_name, **variable.attributes},
    )
