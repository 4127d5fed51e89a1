"""The measurements in one column of a file."""

from pathlib import Path
from typing import Any

from samplers.errors import BadInput
from samplers.options import convert
from samplers.tables import sheets, workbooks
from samplers.tables.headings import Heading
from samplers.tables.numbers import Notation, is_blank, is_number
from samplers.tables.sheets import MAX_PREAMBLE, Row, Sheet, caseless, tidy
from samplers.tables.text import decode, read_bytes
from samplers.tables.units import is_unit

_SUMMARIES = {"mean", "sd", "low", "high", "p50", "total", "sum", "count", "variance", "cov"}


def measurements(path: Path, column: str) -> list[float]:
    """The numbers under the heading `column`. Empty cells are passed over, and text is refused."""
    sheet, head, j = _find(path, tidy(column))
    rows = [row for row in sheet.in_use().rows if row.number > head.number and not row.commented]
    rows = [row for row in rows if not is_blank(row[j]) or len(row.filled) > 1]
    if rows and isinstance(first := rows[0][j], str) and is_unit(first.strip("[]")):
        del rows[0]
    notation, values = Notation.of((row[j] for row in rows), sheet.usual_decimal), []
    for row in rows:
        where = f"{sheet.place(row)}: {head[j]}"
        if any(cell is not None for cell in row.cells[len(head.cells) :]):
            raise BadInput(f"{sheet.place(row)}: the row has more cells than there are headings.")
        if isinstance(label := row.filled[0], str) and Heading.of(label).word in _SUMMARIES:
            raise BadInput(f"{sheet.place(row)}: {label!r} looks like a summary; remove the row.")
        if not is_blank(row[j]):
            values.append(convert(notation.read(row[j], where), float, where))
    if len(values) < 2:
        raise BadInput(f"{sheet.place(head)}: {head[j]!r} has fewer than 2 measurements.")
    return values


def _find(path: Path, column: str) -> tuple[Sheet, Row, int]:
    def places(row: Row) -> list[int]:
        exact = [j for j, cell in enumerate(row.cells) if str(cell) == column]
        return exact or [j for j, cell in enumerate(row.cells) if _is_like(cell, column)]

    where, data = str(path), read_bytes(path)
    if workbooks.is_workbook(data):
        book = workbooks.from_workbook(data, where)
    else:
        table = sheets.split(decode(data, where), where, lambda row: bool(places(row)))
        book = [table] if table else []
    found = []
    for sheet in book:
        # A title may be the column's name too; the headings are the last such row.
        for head in [row for row in sheet.rows[:MAX_PREAMBLE] if places(row)][-1:]:
            if any(
                is_number(r[j]) for r in sheet.rows if r.number < head.number for j in places(head)
            ):
                raise BadInput(f"{sheet.place(head)}: numbers stand above the heading {column!r}.")
            found += [(sheet, head, j) for j in places(head)]
    if len(found) != 1:
        how_many = "more than one column" if found else "no column"
        raise BadInput(f"{where} has {how_many} called {column!r}. Name one under 'column'.")
    return found[0]


def _is_like(cell: Any, column: str) -> bool:
    """In any letter case, and with or without a unit in brackets."""
    heading = Heading.of(cell)
    return caseless(heading.base) == caseless(column) and all(map(is_unit, heading.notes))
