"""An input table: a row of headings, then a row for each input."""

import re
from typing import Any

from samplers.errors import BadInput
from samplers.marginals import keyword
from samplers.tables.entries import REMARKS, Entry
from samplers.tables.numbers import is_blank, is_number
from samplers.tables.sheets import MAX_PREAMBLE, Row, Sheet

_PARAMETERS = {"low", "high", "mode", "mean", "sd", "log_mean", "log_sd", "value", "loc", "scale"}


def is_heading(row: Row) -> bool:
    words = {_word(cell) for cell in row.filled}
    return (
        bool(words & _PARAMETERS or {"name", "distribution"} <= words)
        and bool(words & {"name", "distribution"})
        and not any(map(is_number, row.filled))
    )


def heading(sheet: Sheet) -> Row | None:
    """The row of headings, below any title."""
    rows = [row for row in sheet.rows[:MAX_PREAMBLE] if is_heading(row)]
    # A comment may well mention the columns, but NumPy writes its headings as one.
    return min(rows, key=lambda row: row.commented, default=None)


def entries(sheet: Sheet, head: Row) -> list[Entry]:
    """The inputs below the row `head`."""
    rows = _body(sheet, head)
    columns = _columns(sheet, head, rows)
    name = columns.pop("name")
    if "distribution" not in columns and {keyword(key) for key in columns} != {"low", "high"}:
        raise BadInput(f"{sheet.place(head)}: there is no column 'distribution'.")
    found = []
    for row in rows:
        for j, cell in enumerate(row.cells):
            if j > name and head[j] is None and is_number(cell):
                raise BadInput(
                    f"{sheet.place(row)}: {cell!r} stands in column {j + 1}, which has no heading. "
                    "Between commas, a number with a decimal comma needs quotation marks."
                )
        definition = {"distribution": "uniform"} | {key: row[j] for key, j in columns.items()}
        found.append(Entry(sheet.place(row), row[name], definition))
    return found


def _body(sheet: Sheet, head: Row) -> list[Row]:
    """The rows below `head`, without units, comments, repeated headings and a footnote."""
    rows = []
    for row in sheet.rows:
        if row.number <= head.number or row.cells == head.cells:
            continue
        if not row.commented:
            rows.append(row)
        elif any(map(is_number, row.filled[1:])):
            raise BadInput(
                f"{sheet.place(row)}: {row.filled[0]!r} could be a comment or an input. "
                "Remove the row, or the #."
            )
    name = next((j for j, cell in enumerate(head.cells) if _word(cell) == "name"), 0)
    if rows and rows[0][name] is None and not any(map(is_number, rows[0].filled)):
        del rows[0]  # Units, under the headings.
    end = len(rows)
    while end > 1 and len(rows[end - 1].filled) == 1:
        end -= 1
    # Without an empty row above it, a lone cell may be an input whose definition was forgotten.
    set_apart = end < len(rows) and rows[end].number > rows[end - 1].number + 1
    return rows[:end] if set_apart else rows


def _columns(sheet: Sheet, head: Row, rows: list[Row]) -> dict[str, int]:
    """The positions of the columns that matter, by their key."""
    words = {j: _word(cell) for j, cell in enumerate(head.cells) if cell is not None}
    if "distribution" not in words.values():
        words = {j: "distribution" if word == "type" else word for j, word in words.items()}
    if exact := [j for j in words if str(head[j]).lower() == "name"]:
        words = {j: word for j, word in words.items() if word != "name" or j in exact}
    columns: dict[str, int] = {}
    for j, word in words.items():
        known = word in _PARAMETERS or word in ("name", "distribution")
        # Other numbers may be a SciPy shape or a misspelt bound; neither may be dropped unseen.
        numeric = all(is_blank(row[j]) or is_number(row[j]) for row in rows)
        if known or (numeric and word and word not in REMARKS):
            key = word if known else str(head[j])
            if columns.setdefault(key, j) != j:
                raise BadInput(
                    f"{sheet.place(head)}: the columns {head[columns[key]]!r} and {head[j]!r} "
                    "mean the same; keep one."
                )
    if "name" not in columns:
        # pandas leaves the heading of its index empty.
        if head[0] is not None or all(row[0] is None or is_number(row[0]) for row in rows):
            raise BadInput(f"{sheet.place(head)}: there is no column 'name'.")
        columns["name"] = 0
    return columns


def _word(cell: Any) -> str:
    """A heading's keyword, without a unit in brackets unless that changes the meaning."""
    text = str(cell)
    if not re.search(r"%|\b(log|ln|rel)", text, re.IGNORECASE):
        text = re.sub(r"[(\[][^(\[]*[)\]]$", "", text)
    return keyword(text)
