"""Digests of values and of files. Stores hold them, so their formulas must never change."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path
from typing import Any


def digest(*parts: Any) -> str:
    """Of anything that JSON can hold.

    >>> digest("beam", [1, 2])[:8] == digest("beam", (1, 2))[:8] != digest("beam", [2, 1])[:8]
    True
    """
    return short_digest(json.dumps(parts).encode())


def short_digest(data: bytes) -> str:
    return hashlib.blake2b(data, digest_size=16).hexdigest()


def sha256(data: bytes | str) -> str:
    """For what other tools should be able to check: texts and the contents of files."""
    return hashlib.sha256(data.encode() if isinstance(data, str) else data).hexdigest()


def file_digest(path: Path) -> str:
    """`sha256` of a file, which is read again only when its size or times have changed."""
    status = path.stat()
    return _file_digest(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=16_384)
def _file_digest(path: Path, *_: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
