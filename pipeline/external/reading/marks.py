"""Decide whether the likes of 1,234 and 1.234 have three decimals or count thousands."""

from collections.abc import Callable, Collection

import numpy as np

from pipeline.external.reading.cells import DOUBTFUL, GROUPED, MARKS, Column, Mask
from samplers.tables.numbers import Notation


def settle(columns: Collection[Column], usual: str, place: Callable[[int], str]) -> None:
    """Correct the doubtful cells in place, by their column's other numbers or else the table's."""
    in_table = frozenset[str]().union(*map(_shown, columns))
    for column in columns:
        notation = Notation(_shown(column) or in_table, usual)
        for mark, bit in MARKS.items():
            doubtful = column.has(DOUBTFUL | bit)
            if not doubtful.any():
                continue
            row = int(doubtful.argmax())
            value, last = column.values[row], column.cells["place"][row]
            cell = f"{value * 10.0 ** (-3 - last):.3f}".replace(".", mark)
            where = f"{place(row)}: {column.heading}"
            if "." in notation.read(cell, where):
                continue
            if not _has_thousands(column, doubtful, mark):
                Notation(frozenset(MARKS), usual).read(cell, where)  # Refuses it as ambiguous.
            column.values[doubtful] = np.round(column.values[doubtful] * 1000, 2)
            column.cells["place"][doubtful] += 3


def _shown(column: Column) -> frozenset[str]:
    sure = ~column.has(DOUBTFUL)
    return frozenset(mark for mark, bit in MARKS.items() if (column.has(bit) & sure).any())


def _has_thousands(column: Column, doubtful: Mask, mark: str) -> bool:
    """Whether the column bears out that reading. Tables are often pasted from two programs."""
    if column.has(GROUPED).any():
        return True
    others = abs(column.values[column.numeric & ~doubtful])
    if not others.size:
        return mark == ","  # Solvers write 1.234 whatever the spreadsheet's language.
    # They must come near the thousands without reaching them, for those would be grouped too.
    return bool(100 <= others.max() < 1000 and others.min() > abs(column.values[doubtful]).min())
