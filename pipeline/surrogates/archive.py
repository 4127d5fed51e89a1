"""Plain data as one file: a zip archive of a JSON tree, and of the numbers in its arrays.

docs/cube-format.md describes it. Users keep these files, so every later release must read them.
"""

import hashlib
import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array
from samplers.errors import BadInput

#: What JSON can hold, and arrays of numbers, which come back as float64.
Data: TypeAlias = dict[str, Any]

#: Raise the version with each new `kind` or key that an earlier release would have to understand.
FORMAT, VERSION = "sampling-pipeline surrogate", 1
#: The most bytes in a file and in its numbers, and the most in its tree.
MAX_BYTES, MAX_TREE_BYTES = 500_000_000, 50_000_000

_TREE, _NUMBERS = "surrogate.json", "numbers.bin"
_FAULTS = (
    *(ArithmeticError, AttributeError, EOFError, LookupError, OSError, RuntimeError),
    *(TypeError, ValueError, zipfile.BadZipFile, zlib.error),
)


class Unreadable(BadInput):
    """A file is refused, for a reason that the message gives."""


def packed(data: Data) -> bytes:
    """The same data give the same bytes. Equal arrays are written once."""
    values, starts = io.BytesIO(), dict[bytes, int]()

    def placed(array: NDArray[Any]) -> Data:
        # The order in memory decides the order of sums, and so the last bits.
        order: Any = "F" if array.flags.fnc else "C"
        raw = array.astype("<f8").tobytes(order)
        if (key := hashlib.sha256(raw).digest()) not in starts:
            starts[key] = values.tell() // 8
            values.write(raw)
        return {"start": starts[key], "shape": array.shape, "order": order}

    tree = json.dumps({**data, "format": FORMAT, "version": VERSION}, default=placed)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in ((_TREE, tree.encode()), (_NUMBERS, values.getvalue())):
            member = zipfile.ZipInfo(name)  # With a fixed date.
            member.create_system, member.external_attr = 3, 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def unpacked(file: bytes, where: str) -> Data:
    """The inverse of `packed`. The archive's checksums cover every number."""
    foreign = Unreadable(f"{where}: this is not a saved surrogate, nor the store of an estimate.")
    if not file.startswith(b"PK\3\4"):
        raise foreign
    with checking(where), zipfile.ZipFile(io.BytesIO(file)) as archive:
        if _TREE not in archive.namelist():
            raise foreign
        tree = _member(archive, _TREE, MAX_TREE_BYTES, where)
        if (about := json.loads(tree))["format"] != FORMAT:
            raise foreign
        if (version := about["version"]) not in range(1, VERSION + 1):
            raise Unreadable(
                f"{where}: the surrogate has format version {version!r:.20}, and this release "
                f"reads versions up to {VERSION}. Upgrade sampling-pipeline."
            )
        values = np.frombuffer(_member(archive, _NUMBERS, MAX_BYTES, where), "<f8")
        room = 4 * MAX_BYTES // 8  # Whoever shares an array may copy it.

        def with_arrays(node: Data) -> Any:
            nonlocal room
            if node.keys() != {"start", "shape", "order"}:
                return node
            part = values[node["start"] :][: math.prod(map(int, node["shape"]))]
            if (room := room - part.size) < 0:
                raise _too_large(where, 4 * MAX_BYTES)
            return part.reshape(node["shape"], order=node["order"])

        return dict(json.loads(tree, object_hook=with_arrays))


@contextmanager
def checking(where: str) -> Iterator[None]:
    """Whatever goes wrong inside is the fault of the file."""
    try:
        yield
    except Unreadable:
        raise
    except _FAULTS:
        raise Unreadable(
            f"{where}: the saved surrogate is damaged. Save it again from its estimate's store."
        ) from None


def numbers(array: Any, *shape: int | None) -> Array:
    """An array of this shape, in which None stands for any length."""
    if any(wanted not in (None, n) for wanted, n in zip(shape, array.shape, strict=True)):
        raise ValueError(f"the shape {array.shape} is not {shape}")
    return np.asarray(array, np.float64)


def indices(array: Any, count: int, *shape: int | None) -> NDArray[np.intp]:
    """`numbers` that are positions among `count` things."""
    values = numbers(array, *shape)
    if not ((values >= 0) & (values < count) & (values == np.floor(values))).all():
        raise ValueError(f"these are no positions among {count}")
    return values.astype(np.intp)


def one_of(kind: Any, *known: str) -> str:
    """An unknown kind must never pass for another."""
    return known[known.index(kind)]


def _member(archive: zipfile.ZipFile, name: str, limit: int, where: str) -> bytes:
    member = archive.getinfo(name)
    one_of(str(member.compress_type), str(zipfile.ZIP_STORED), str(zipfile.ZIP_DEFLATED))
    if member.file_size > limit:
        raise _too_large(where, limit)
    with archive.open(member) as opened:
        return opened.read(member.file_size + 1)  # Without a size, it would unpack all there is.


def _too_large(where: str, limit: int) -> Unreadable:
    return Unreadable(f"{where}: the surrogate unpacks past the limit of {limit / 1e6:,g} MB.")
