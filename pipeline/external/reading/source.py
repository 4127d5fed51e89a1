"""Open a table of results within the limits, and find its headings."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Any

from pipeline.external.reading import names
from pipeline.external.reading.words import quoted
from pipeline.models.curves import MAX_VALUES
from samplers.errors import BadInput
from samplers.tables import sheets, workbooks
from samplers.tables.numbers import is_number
from samplers.tables.sheets import MAX_PREAMBLE, Record, Row, tidy
from samplers.tables.text import decode, read_bytes

MAX_BYTES = 300_000_000
MAX_ROWS = 2_000_000
#: Room for the longest curves, their inputs and an export's own columns.
MAX_COLUMNS = MAX_VALUES + 10_000
MAX_CELLS = 30_000_000
MAX_WORKBOOK_CELLS = 1_000_000
#: Enough for the headings and the first run of the widest table.
_PREAMBLE_CHARACTERS = 60 * MAX_COLUMNS


@dataclass(frozen=True)
class Source:
    """Headings, empty where a column has none, and the rows below them, to be read once.

    `separator` is empty unless the table is text.
    """

    where: str
    head_row: int
    headings: list[str]
    records: Iterable[Record] = ()
    separator: str = ""
    above: Sequence[Row] = ()

    @property
    def named(self) -> dict[int, str]:
        return {j: heading for j, heading in enumerate(self.headings) if heading}

    @property
    def head_place(self) -> str:
        return self.place(self.head_row) if self.head_row >= 0 else self.where

    def place(self, row: int) -> str:
        return f"{self.where}, row {row}"

    def listed(self) -> str:
        shown = [quoted(heading) for heading in self.named.values()]
        return ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "") or "missing"


def open_source(source: Any, inputs: Sequence[str]) -> Source:
    """The table in a file or a DataFrame, from the row that names the most of `inputs`."""
    if hasattr(source, "columns") and hasattr(source, "iloc"):
        return _frame(source)
    if not isinstance(source, str | os.PathLike):
        raise BadInput(
            f"results: got a {type(source).__name__}, but they must be the path of a CSV or xlsx "
            "file, or a pandas DataFrame."
        )
    where, data = str(source), read_bytes(source, MAX_BYTES)
    if workbooks.is_workbook(data):
        return _workbook(data, where, inputs)
    return _text(decode(data, where, controls=True), where, inputs)


def _frame(frame: Any) -> Source:
    _check_size("results", len(frame), frame.shape[1])
    if frame.index.nlevels > 1:
        frame = frame.reset_index(allow_duplicates=True)
    # An index that was set from a column and left it in place says nothing new.
    label = None if frame.index.name in list(frame.columns) else frame.index.name
    return Source("results", -1, _headings([label, *frame.columns]), sheets.frame_records(frame))


def _workbook(data: bytes, where: str, inputs: Sequence[str]) -> Source:
    found = []
    for sheet in workbooks.from_workbook(data, where, MAX_WORKBOOK_CELLS):
        records = [(row.number, row.cells) for row in sheet.rows]
        for rank, head in _heads(sheet.rows[:MAX_PREAMBLE], sheet.where, "", inputs)[:1]:
            found.append((rank[0], sheet, _with_body(head, records)))
    if not found:
        raise _no_headings(where, inputs)
    most = max(count for count, _, _ in found)
    best = {sheet.title: (sheet, table) for count, sheet, table in found if count == most}
    titled = [title for title in best if title.strip().lower() == "results"]
    if len(titled or best) > 1:
        raise BadInput(
            f"{where}: the sheets {', '.join(map(repr, best))} could each hold the results. "
            "Call one 'results'."
        )
    sheet, table = best[(titled or list(best))[0]]
    sheet.in_use()
    _check_size(table.where, 0, len(table.headings))
    return table


def _text(text: str, where: str, inputs: Sequence[str]) -> Source:
    if not text or text.isspace():
        raise BadInput(f"{where}: the file is empty.")
    rows = text.count("\n") - text.endswith("\n")
    _check_size(where, rows, 1)
    start = text[:_PREAMBLE_CHARACTERS]
    heads = [
        head
        for separator in sheets.SEPARATORS
        if separator in start or separator == ","
        for head in _heads(list(sheets.preamble(start, separator)), where, separator, inputs)
    ]
    if not heads:
        raise _no_headings(where, inputs)
    head = max(heads, key=lambda ranked: ranked[0])[1]
    if _has_row_names(head, start, inputs):
        head = replace(head, headings=["", *head.headings])
    separators = 0 if head.separator == " " else text.count(head.separator)
    _check_size(where, rows, len(head.headings), separators)
    return _with_body(head, sheets.text_records(text, head.separator, where))


def _has_row_names(head: Source, text: str, inputs: Sequence[str]) -> bool:
    """R's `write.table` starts each row with a name that has no heading, by default in quotes."""
    rows = [row for row in sheets.preamble(text, head.separator) if row.number > head.head_row]
    labels, width = [row[0] for row in rows], len(head.headings)
    if not rows or any(len(row.cells) <= width or any(row.cells[width + 1 :]) for row in rows):
        return False
    if not all(head.headings) or len(set(labels)) < len(rows) or not any(r[width] for r in rows):
        return False
    lines = text.split("\n", rows[-1].number)
    if all(lines[row.number - 1].startswith('"') for row in rows) and any(
        is_number(cell) and f'"{cell}"' not in lines[rows[0].number - 1] for cell in rows[0].filled
    ):
        return not any(is_number(label) and not label.isdecimal() for label in labels)
    is_counted = labels == [str(k + 1) for k in range(len(rows))]
    return is_counted and len(rows) > 2 and bool(names.candidates(inputs, {0: head.headings[0]}))


def _heads(
    rows: list[Row], where: str, separator: str, inputs: Sequence[str]
) -> list[tuple[tuple[int, ...], Source]]:
    """The rows that name an input, with their ranks, the likeliest first."""
    heads = []
    for k, row in enumerate(rows):
        numbers = [is_number(cell) for cell in row.filled[:20]]
        if all(numbers):
            continue
        cells = _headings(row.cells[: MAX_COLUMNS + 1])
        below = [other for other in rows[k + 1 :] if not other.commented]
        if separator == " ":
            cells = _between_spaces(cells, max((len(other.filled) for other in below), default=0))
        # NumPy writes its headings as a comment.
        if cells and cells[0].startswith("#") and not names.candidates(inputs, {0: cells[0]}):
            cells[0] = cells[0].lstrip("# ") or "#"
        head = Source(where, row.number, cells, (), separator, rows[:k])
        if count := len(names.candidates(inputs, head.named)):
            # A title or a comment may name the inputs too, but no numbers stand right below it.
            data = any(is_number(cell) for other in below[:3] for cell in other.filled[:20])
            wide = len(head.named) > count
            heads.append(((count, data, wide, not row.commented, not any(numbers)), head))
    return sorted(heads, key=lambda ranked: ranked[0], reverse=True)


def _headings(cells: Iterable[Any]) -> list[str]:
    return ["" if cell is None else tidy(cell) for cell in cells]


def _between_spaces(cells: list[str], width: int) -> list[str]:
    """Headings that were split at spaces, with each unit back behind its name."""
    joined: list[str] = []
    for cell in filter(None, cells):
        if joined and cell.startswith(("(", "[")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined[1:] if joined[0] == "#" and len(joined) != width else joined


def _with_body(head: Source, records: Iterable[Record]) -> Source:
    below: Iterator[Record] = dropwhile(lambda record: record[0] <= head.head_row, records)
    return replace(head, records=below)


def _check_size(where: str, rows: int, columns: int, cells: int = 0) -> None:
    sizes = (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (max(rows * columns, cells), MAX_CELLS, "cells"),
    )
    for size, limit, things in sizes:
        if size > limit:
            raise BadInput(f"{where}: the table has more than the limit of {limit:,} {things}.")


def _no_headings(where: str, inputs: Sequence[str]) -> BadInput:
    listed = ", ".join(map(repr, inputs[:10])) + (", ..." if len(inputs) > 10 else "")
    return BadInput(
        f"{where}: none of the first {MAX_PREAMBLE} rows has headings that name the inputs "
        f"({listed}). Each input and each output needs a column under its name."
    )
