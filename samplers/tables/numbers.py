"""Numbers as people write them: 1.5, 1,5, 1 234,5 or 1,234.5."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from samplers.errors import BadInput

_BLANKS = {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "~", "n/a", "na", "nan", "none", "null"}
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=[.,]?\d)(\d*|[1-9]\d?\d?(?P<gap>[ '{other}])\d{{3}}((?P=gap)\d{{3}})*)"
        rf"([{mark}]\d*)?(e[+-]?\d+)? ?%?"
    )
    for mark, other in (".,", ",.")
}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_TYPOGRAPHY = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")
# Fortran writes 1.5D+03, and drops the letter before an exponent of three digits.
_FORTRAN = re.compile(r"(?<=[\d.,])[dD](?=[+-]?\d+$)|(?<=\d)(?=[+-][1-3]\d\d$)")


class Written(NamedTuple):
    """A number, and what its spelling shows.

    `place` is the power of ten of its last digit, and `mark` the decimal mark that it proves. In a
    `doubtful` one such as 1,234, `mark` was taken as decimal but may separate thousands.
    """

    value: float
    place: int
    mark: str
    doubtful: bool
    grouped: bool
    scientific: bool


def written(text: str) -> Written | None:
    """The finite number that `text` spells, if it spells one.

    >>> written("1.234,50")[:3], written("2.5D-3")[:3], written("12.5 %")[:3], written("1.5 mm")
    ((1234.5, -2, ','), (0.0025, -4, '.'), (0.125, -3, '.'), None)
    """
    if len(text) > 400:
        return None
    if "d" in text.lower() or re.match(r"[+-]?\d?\.\d{3}", text):
        text = _FORTRAN.sub("e", text)
    if not (readings := _readings(text)):
        return None
    mark = max(readings, key=lambda mark: "." in readings[mark])
    spelled = readings[mark]
    digits, _, exponent = spelled.removesuffix("%").partition("e")
    power = int(exponent or 0) - 2 * spelled.endswith("%")
    if abs(power) > 999 or not math.isfinite(value := float(f"{digits}e{power}")):
        return None
    return Written(
        value,
        power - len(digits.partition(".")[2]),
        mark if len(readings) == 1 or "." in digits else "",
        len(set(readings.values())) > 1 and not exponent,
        ("," if mark == "." else ".") in text,
        bool(exponent),
    )


@dataclass(frozen=True)
class Notation:
    """Which mark is decimal in a table. Only the likes of 1,234 and 1.234 depend on it.

    `shown` holds the marks that its other numbers prove; `usual` is the habit of its kind of file.
    """

    shown: frozenset[str]
    usual: str

    @classmethod
    def of(cls, cells: Iterable[Any], usual: str = ".") -> "Notation":
        """The notation of a table with these cells.

        >>> Notation.of(["0,5"]).read("1.234", "low"), Notation.of(["0.5"]).read("1.234", "low")
        ('1234', '1.234')
        """
        shown = {marks[0] for cell in cells if len(marks := list(_readings(cell))) == 1}
        return cls(frozenset(shown), usual)

    def read(self, cell: Any, where: str) -> Any:
        """`cell` spelled as `float` reads it; None if it is blank, and as it is if no number."""
        if is_blank(cell):
            return None
        readings = _readings(cell)
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), cell)
        if len(self.shown) == 1:
            return readings[min(self.shown)]
        # A habit is reason enough to take a mark as decimal, but not to drop one.
        if not self.shown and self.usual in cell:
            return readings[self.usual]
        small, large = sorted(readings.values(), key=len, reverse=True)
        raise BadInput(
            f"{where} is {cell!r}, which could mean {small} or {large}. Write {large} if you mean "
            f"that, or add a fourth decimal if you mean {small}."
        )


def is_blank(cell: Any) -> bool:
    """Whether a cell that could hold a number is left empty."""
    return cell is None or (isinstance(cell, str | float) and str(cell).strip().lower() in _BLANKS)


def is_number(cell: Any) -> bool:
    return bool(_readings(cell if isinstance(cell, str | list | dict) else str(cell)))


def _readings(cell: Any) -> dict[str, str]:
    """What a text means under each decimal mark that fits it."""
    if not isinstance(cell, str):
        return {}
    text = " ".join(
        cell.translate(_FULL_WIDTH).translate(_TYPOGRAPHY).lower().split()
    ).removeprefix("'")
    return {
        mark: re.sub(f"[^\\de%+{mark}-]", "", text).replace(",", ".")
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }
