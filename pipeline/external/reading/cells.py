"""A column's cells as arrays: their numbers, how those were written, and their text."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array
from samplers.tables.numbers import written

Mask = NDArray[np.bool_]

#: The bits of a cell's `form`, which are those of `samplers.tables.numbers.Written`.
POINT, COMMA, DOUBTFUL, GROUPED, SCIENTIFIC = 1, 2, 4, 8, 16
MARKS = {".": POINT, ",": COMMA}
#: `value` is NaN where there is no number, and `text` then says which of the column's texts it is.
CELL = np.dtype([("value", "f8"), ("place", "i2"), ("form", "u1"), ("text", "i4")])

_CLEAN = re.compile(r"[+-]?([0-9]{1,20}\.?[0-9]{0,25}|\.[0-9]{1,25})(e[+-]?[0-9]{1,2})?")


@dataclass(frozen=True, eq=False)
class Column:
    heading: str
    cells: NDArray[np.void]
    texts: Sequence[str]

    @property
    def values(self) -> Array:
        return self.cells["value"]

    @property
    def numeric(self) -> Mask:
        return ~np.isnan(self.values)

    def text(self, row: int) -> str:
        """A cell's text, or its number spelled out."""
        value = float(self.values[row])
        return self.texts[self.cells["text"][row]] if np.isnan(value) else spelled(value)

    def has(self, form: int) -> Mask:
        return np.asarray(self.cells["form"] & form == form)

    def says(self, test: Callable[[str], object]) -> Mask:
        """The cells without a number whose text, which may be empty, passes `test`."""
        passed = np.array([bool(test(text)) for text in self.texts])
        return np.asarray(passed[self.cells["text"]] & ~self.numeric)

    def take(self, rows: Any) -> "Column":
        return Column(self.heading, self.cells[rows], self.texts)


class ColumnReader:
    """Converts a column a block at a time, and keeps each distinct text once."""

    def __init__(self) -> None:
        self.texts = {"": 0}

    def read(self, cells: Sequence[Any]) -> NDArray[np.void]:
        block = np.zeros(len(cells), CELL)
        clean = _read_clean(cells, block)
        if not clean.all():
            block[~clean] = self.read_plainly(list(compress(cells, (~clean).tolist())))
        return block

    def read_plainly(self, cells: Sequence[Any]) -> NDArray[np.void]:
        """`read`, cell by cell."""
        keys = [cell if isinstance(cell, str) else (spelled(cell),) for cell in cells]
        distinct = {key: k for k, key in enumerate(dict.fromkeys(keys))}
        return np.array(list(map(self._cell, distinct)), CELL)[[distinct[key] for key in keys]]

    def _cell(self, key: str | tuple[str]) -> tuple[float, int, int, int]:
        """A key in a tuple was not text, so it says nothing of the table's decimal mark."""
        typed = isinstance(key, str)
        text = key.strip() if isinstance(key, str) else key[0]
        if (number := written(text)) is None:
            return np.nan, 0, 0, self.texts.setdefault(text, len(self.texts))
        form = MARKS.get(number.mark, 0) | DOUBTFUL * number.doubtful | GROUPED * number.grouped
        return number.value, number.place, form * typed | SCIENTIFIC * number.scientific, 0


def spelled(cell: Any) -> str:
    """Any cell as text, and a float in the fewest digits that give it back."""
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return "" if cell is None else str(cell).strip()


def _read_clean(cells: Sequence[Any], block: NDArray[np.void]) -> Mask:
    """Fill in the cells that `float` reads as they are meant, and say which they are."""
    kinds = set(map(type, cells))
    typed = kinds == {str}
    clean = np.zeros(len(cells), dtype=bool)
    if not typed and not kinds <= {float, int, type(None)}:
        return clean
    joined = "\n".join(cells if typed else map(spelled, cells)).lower()
    mark = POINT if "." in joined else COMMA
    texts = (joined if mark == POINT else joined.replace(",", ".")).split("\n")
    if len(texts) != len(cells):
        return clean
    clean[:] = list(map(bool, map(_CLEAN.fullmatch, texts)))
    if not (texts := list(compress(texts, clean.tolist()))):
        return clean
    values = np.array(list(map(float, texts)))
    letters = np.array(texts, dtype="S")
    point, e = np.strings.find(letters, b"."), np.strings.find(letters, b"e")
    decimals = np.where(point < 0, 0, np.where(e < 0, np.strings.str_len(letters), e) - point - 1)
    place = -decimals
    place[e >= 0] += np.array([int(t.partition("e")[2]) for t in compress(texts, e >= 0)], int)
    # As in 1.234: one to three digits before the mark, the first of them not 0, and three after.
    size, unsigned = abs(values), np.strings.lstrip(letters, b"+-")
    doubtful = (decimals == 3) & (e < 0) & (size >= 1) & (size < 1000)
    doubtful &= ~np.strings.startswith(unsigned, b"0")
    block["value"][clean], block["place"][clean] = values, place
    form = mark * (point >= 0) | DOUBTFUL * doubtful
    block["form"][clean] = form * typed | SCIENTIFIC * (e >= 0)
    return clean
