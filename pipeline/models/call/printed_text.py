"""What a program wrote as text, whatever its encoding and line ends."""

import codecs
import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any, cast

from pipeline.models.errors import EvaluationError
from samplers.tables.text import wide_encoding

MAX_OUTPUT_BYTES = 20_000_000
_START = 4096
_WINDOWS = "sampling-pipeline-cp1252"


def _as_windows(error: Any) -> tuple[str, int]:
    """A solver may mix its own Windows-1252 with the UTF-8 of a deck that it echoes."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WINDOWS, _as_windows)


def whole_text(file: IO[bytes], keeps_returns: bool = False, replaces: bool = False) -> str:
    r"""`replaces` marks bytes that are no UTF-8 as unknown, as the names in older stores do.

    >>> [whole_text(io.BytesIO("é\r\n".encode(each))) for each in ("utf-16", "cp1252")]
    ['é\n', 'é\n']
    """
    if file.seek(0, io.SEEK_END) > MAX_OUTPUT_BYTES:
        raise EvaluationError(f"the program's output is over {MAX_OUTPUT_BYTES / 1e6:g} MB")
    with _opened(file, keeps_returns, replaces) as text:
        return text.read(MAX_OUTPUT_BYTES).rstrip("\x1a")  # DOS programs end a file with Ctrl-Z.


def pieces(file: IO[bytes]) -> Iterator[str]:
    """A file of any size, in pieces that end with a line."""
    with _opened(file) as text:
        while piece := text.read(MAX_OUTPUT_BYTES):
            yield piece + text.readline(MAX_OUTPUT_BYTES)


def is_text(file: IO[bytes]) -> bool:
    with _opened(file) as text:
        return "\0" not in text.read(_START)


def last_part(file: IO[bytes], size: int) -> str:
    """About its last `size` bytes."""
    encoding = _encoding(file)
    file.seek(0)
    mark = file.read(4 if encoding == "utf-32" else 2) * (encoding in ("utf-16", "utf-32"))
    file.seek(max(len(mark), (file.seek(0, io.SEEK_END) - size) // 4 * 4))
    return (mark + file.read()).decode(encoding, _errors(encoding))


def _encoding(file: IO[bytes]) -> str:
    file.seek(0)
    return wide_encoding(file.read(_START)) or "utf-8-sig"


def _errors(encoding: str) -> str:
    return _WINDOWS if encoding == "utf-8-sig" else "replace"


@contextmanager
def _opened(
    file: IO[bytes], keeps_returns: bool = False, replaces: bool = False
) -> Iterator[io.TextIOWrapper]:
    encoding = _encoding(file)
    file.seek(0)
    errors = "replace" if replaces else _errors(encoding)
    text = io.TextIOWrapper(cast(Any, file), encoding, errors, "" if keeps_returns else None)
    try:
        yield text
    finally:
        text.detach()  # Else the file would be closed with it.
