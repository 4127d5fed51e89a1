"""Read a small file as text, whichever way an editor or a spreadsheet encoded it."""

import codecs
import locale
import os
import re
from contextlib import suppress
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
#: Code pages with two bytes to a character, so that a short name passes for a few accents.
_ASIAN = ("gbk", "cp932", "cp949", "cp950")
#: Outside words, Western tables have a lone letter or sign, or a unit, in quotes or spaced.
_WESTERN = re.compile(
    "[\xa0«\u2018“„]*([À-ÖØ-öø-ÿ€‰…\u2013—•]|[²³¹°]·|·[°µ]|±?µ?[°²³]?)[\xa0»\u2019”]*|[\xa1-\xff]"
)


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
    r"""Text from UTF-8, UTF-16 or UTF-32 and, failing those, from a code page of Windows.

    `controls` admits control characters, such as the colours in a program's error message.

    >>> decode("é\r\n".encode("cp1252"), "a.csv"), decode("é\r\n".encode("utf-16-be"), "a.csv")
    ('é\n', 'é\n')
    """
    try:
        encoding = wide_encoding(data)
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
        raise BadInput(
            f"{where}, line {line}: the control character {control[0]!r} has no place in a text "
            "file. Save the table as UTF-8 text or as xlsx."
        )
    return text


def wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte of each digit and Latin letter.
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if abs(even - odd) > len(data) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _narrow(data: bytes) -> str:
    """UTF-8, with other words taken as Windows-1252: editors leave files with both."""
    with suppress(UnicodeDecodeError):
        return data.decode()
    # Windows saves in the code page of its language. On another machine it would be a guess.
    if (own := locale.getencoding()).startswith("cp") and own != "cp1252" and _is_in(data, own):
        return data.decode(own)
    could_be_asian = any(_is_in(data, code_page) for code_page in _ASIAN)
    parts = re.split(rb"([\x80-\xff]+)", data)
    return "".join(
        _run(part, parts[k - 1][-1:], parts[k + 1][:1], could_be_asian) if k % 2 else part.decode()
        for k, part in enumerate(parts)
    )


def _run(run: bytes, before: bytes, after: bytes, could_be_asian: bool) -> str:
    """A run of bytes that are not ASCII, unless it is unlikely in a Western text."""
    with suppress(UnicodeDecodeError):
        return run.decode()
    text = run.decode("cp1252")
    # Whole words of such bytes, or loose accents, betray a Cyrillic or Asian code page.
    is_foreign = len(run) > 3 or any(byte in run for byte in b"\xa4\xa6\xa8\xaf\xb8")
    if could_be_asian and not _WESTERN.fullmatch(text):
        word = (before.decode() * before.isalpha()) + text + (after.decode() * after.isalpha())
        is_word = word != text and word.isalpha() and (word[1:].islower() or word.isupper())
        is_foreign = is_foreign or not is_word or "ƒ" in text
    return run.decode("ascii") if is_foreign else text


def _is_in(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
