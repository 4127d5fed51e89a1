"""Cells that hold more than a plain number: 4.7k, ±5%, 1/3, or a list."""

import re
from typing import Any

from samplers.errors import BadInput
from samplers.tables.numbers import Notation, is_number

_POWERS = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "k": 3, "meg": 6, "G": 9}
_DOUBTS = {
    "m": "milli or metres",
    "M": "mega or, as in SPICE, milli",
    "K": "kilo or kelvin",
    "T": "tera or tesla",
    "f": "femto or a float",
}
# 4k7 is 4.7k.
_SUFFIXED = re.compile(
    r"([+-]?[\d.,]*\d|[+-]?\d+(?=\D\d))((?i:meg)|[pnuµμkGmMKTf])((?<=[nuµμkK])\d{1,2})?"
)
_PLUS_MINUS = re.compile(r"^(±|\+/?-)\s*")


def is_quantity(cell: Any) -> bool:
    """Whether a cell is a number, perhaps with ± or a suffix."""
    text = _PLUS_MINUS.sub("", str(cell))
    return is_number(cell) or is_number(text) or bool(_SUFFIXED.fullmatch(text))


def without_plus_minus(cell: Any) -> Any:
    return _PLUS_MINUS.sub("", cell) if isinstance(cell, str) else cell


def quantity(cell: Any, notation: Notation, unit: str, where: str) -> Any:
    """`Notation.read`, with engineering suffixes.

    >>> [quantity(cell, Notation.of([]), "", "low") for cell in ("16k", "4k7", "2,2u", "1Meg")]
    ['16e3', '4.7e3', '2.2e-6', '1e6']
    """
    if not isinstance(cell, str) or not (found := _SUFFIXED.fullmatch(cell.strip())):
        return notation.read(cell, where)
    number, suffix, decimals = found.groups()
    if suffix in _DOUBTS:
        raise BadInput(
            f"{where} is {cell!r}, where {suffix} could mean {_DOUBTS[suffix]}. "
            "Write a plain number, with an exponent if need be, as in 2e-3."
        )
    if re.match(r"[TGMkmµμunp]\w", unit) and unit[0].lower() == suffix[0].lower():
        raise BadInput(
            f"{where} is {cell!r} in {unit}, so both the number and its unit have the prefix. "
            "Remove it from one of them."
        )
    digits = f"{number}.{decimals}" if decimals else notation.read(number, where)
    return f"{digits}e{_POWERS[suffix.lower() if len(suffix) > 1 else suffix]}"


def share(cell: Any) -> Any:
    """A fraction such as 1/3 as a number, and anything else as it is."""
    found = re.fullmatch(r"(\d{1,15})/([1-9]\d{0,14})", str(cell))
    return int(found[1]) / int(found[2]) if found else cell


def words_in(text: str) -> list[str]:
    """
    >>> words_in("[soft clay, 'sand']"), words_in("a, b; c"), words_in("wet dry")
    (['soft clay', 'sand'], ['a, b', 'c'], ['wet', 'dry'])
    """
    text = _unwrapped(text)
    separator = next((mark for mark in ";|," if mark in text), None)
    return [word.strip().strip("'\"") for word in text.split(separator)]


def numbers_in(text: str, notation: Notation, where: str) -> list[str]:
    """The items of a list, unless its commas could be decimal as well as separate them.

    >>> [numbers_in(text, Notation.of([]), "values") for text in ("1,2,5", "0,5; 1", "1 2")]
    [['1', '2', '5'], ['0,5', '1'], ['1', '2']]
    """
    text = _unwrapped(text)
    if ";" in text or "|" in text:
        return words_in(text)
    has_decimal_commas = "," in (notation.shown or notation.usual)
    items = re.split(r"\s*,\s+" if ", " in text else r"\s+" if " " in text else ",", text)
    is_doubtful = any("," in item for item in items) and not has_decimal_commas
    is_doubtful |= has_decimal_commas and " " not in text and "," in text
    if is_doubtful or any(re.match(r"0\d", item) for item in items):
        raise BadInput(
            f"{where} is {text!r}, in which it is not clear where each number ends. "
            "Separate them by semicolons or by |."
        )
    return items


def _unwrapped(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()", "{}") else text
