"""Read a small file as text, whichever way an editor or a spreadsheet encoded it."""

import codecs
import os
import re
from pathlib import Path

from samplers.errors import BadInput

MAX_BYTES = 20_000_000

# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        with Path(path).expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # That of a pipe is 0.
            data = file.read(limit + 1) if size <= limit else b""
    except FileNotFoundError:
        raise BadInput(f"{path}: there is no such file.") from None
    except (OSError, ValueError, RuntimeError) as error:
        raise BadInput(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.") from None
    if max(size, len(data)) > limit:
        raise BadInput(f"{path}: the file is larger than the limit of {limit / 1e6:g} MB.")
    return data


def read_text(path: str | os.PathLike[str]) -> str:
    """A file's text, without a byte-order mark and with plain newlines."""
    return decode(read_bytes(path), str(path))


def decode(data: bytes, where: str, controls: bool = False) -> str:
    r"""Text from UTF-8, UTF-16 or UTF-32 and, failing those, from Windows-1252.

    `controls` admits control characters, such as the colours in a program's error message.

    >>> decode("é\r\n".encode("cp1252"), "a.csv"), decode("é\r\n".encode("utf-16-be"), "a.csv")
    ('é\n', 'é\n')
    """
    try:
        encoding = _wide_encoding(data)
        text = data.decode(encoding) if encoding else _narrow(data)
    except UnicodeDecodeError:
        raise BadInput(
            f"{where}: this is not text in a known encoding. Save it as UTF-8."
        ) from None
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    for ending in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(ending, "\n")
    if control := re.search(r"\x00" if controls else r"[\x00-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise BadInput(f"{where}, line {line}: {control[0]!r} has no place in a text file.")
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte of each digit and Latin letter.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow(data: bytes) -> str:
    """UTF-8, with any other bytes taken as Windows-1252: editors leave files with both."""

    def western(run: re.Match[str]) -> str:
        stray = run[0].encode(errors="surrogateescape")
        # Whole words of such bytes, or loose accents, betray a Cyrillic or Asian code page.
        foreign = len(stray) > 3 or set(stray) & set(b"\xa4\xa6\xa8\xaf\xb8")
        return stray.decode("ascii" if foreign else "cp1252")

    text = data.decode(errors="surrogateescape")
    return text if text.isascii() else re.sub("[\udc80-\udcff]+", western, text)
