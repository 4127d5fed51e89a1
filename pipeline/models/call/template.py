"""Fill the placeholders of a template or a command."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

#: `{{name}}`, or `{{name:10.4f}}` with a format.
PLACEHOLDER = re.compile(r"\{\{([^{}\r\n]+)\}\}")
#: CalculiX and Abaqus read this many characters of a number, and drop the rest without a word.
FIELD = 20


def placeholders(text: str, names: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The name and the format of each placeholder."""
    return (_split(match[1], names) for match in PLACEHOLDER.finditer(text))


def fill(text: str, values: Mapping[str, Any]) -> str:
    """
    >>> fill("a={{a}} b={{ b:6.2f }} {other}", {"a": 0.1 + 0.2, "b": 3})
    'a=0.30000000000000004 b=  3.00 {other}'
    """

    def value(match: re.Match[str]) -> str:
        name, style = _split(match[1], values)
        given = values[name]
        return format(given, style) if style or isinstance(given, str) else fitted(given)

    return PLACEHOLDER.sub(value, text)


def fitted(number: float) -> str:
    """The number with as many of its digits as fit the field.

    >>> fitted(7.851234567890123e-09), fitted(-0.0012345678901234567)
    ('7.851234567890123e-9', '-0.00123456789012346')
    """
    if len(text := str(number)) <= FIELD:
        return text
    spellings = (
        re.sub(r"e\+?(-?)0?", r"e\1", spelling)
        for digits in range(17, 0, -1)
        for spelling in (f"{number:#.{digits}g}", f"{number:.{digits - 1}e}")
    )
    return next(each for each in spellings if len(each) <= FIELD and math.isfinite(float(each)))


def _split(inside: str, names: Mapping[str, Any]) -> tuple[str, str]:
    if not inside.isascii():
        with suppress(UnicodeError):  # Bytes that are no UTF-8 are most likely from Windows.
            if re.search("[\udc80-\udcff]", inside):
                inside = inside.encode(errors="surrogateescape").decode("cp1252")
    inside = inside.strip()
    if inside in names or ":" not in inside:
        return inside, ""
    name, _, style = inside.rpartition(":")
    return name.strip(), style
