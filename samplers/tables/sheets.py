"""Rows of cells, from delimited text, a workbook or a DataFrame."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from samplers.errors import BadInput

MAX_UNPACKED_BYTES = 50_000_000
#: How far down a file its headings may stand.
MAX_PREAMBLE = 100


@dataclass(frozen=True)
class Row:
    """A row that holds something. Text is trimmed, and an empty cell is None."""

    number: int
    cells: list[Any]

    def __getitem__(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else None

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell is not None]

    @property
    def commented(self) -> bool:
        return str(self.filled[0]).startswith("#")


@dataclass(frozen=True)
class Sheet:
    """A table's rows, with the words by which messages name it."""

    where: str
    rows: list[Row]
    usual_decimal: str = "."
    title: str = ""

    def place(self, row: Row) -> str:
        return f"{self.where}, row {row.number}"


def tidy(name: Any) -> str:
    """A name without stray spaces, and with its accents in one encoding."""
    text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", str(name)))
    return " ".join(text.split())


def split(text: str, where: str, recognises: Callable[[Row], bool]) -> Sheet | None:
    """`text` split by the first separator that gives a row which the caller `recognises`."""
    for separator in "\t;|, ":
        if any(map(recognises, islice(_text_rows(text, separator, where, False), MAX_PREAMBLE))):
            rows = list(_text_rows(text, separator, where, True))
            return Sheet(where, rows, "," if separator == ";" else ".")
    return None


def from_frame(frame: Any, where: str) -> Sheet:
    """A DataFrame with its index as the first column; its rows count from 0, as in pandas."""
    values = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    body = [[label, *cells] for label, cells in zip(frame.index, values, strict=True)]
    return Sheet(where, list(_rows(enumerate([[frame.index.name, *frame.columns], *body], -1))))


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def from_workbook(data: bytes, where: str) -> list[Sheet]:
    """The visible sheets of an xlsx file that hold something."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise BadInput(
                f"{where}: it unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB."
            )
        results, formulas = _cells(data, results=True), _cells(data, results=False)
    except BadInput:
        raise
    except Exception:  # openpyxl lets through whatever its parsers raise.
        raise BadInput(
            f"{where}: this is not a readable xlsx workbook. Save it as xlsx without a password, "
            "or as CSV."
        ) from None
    sheets = []
    for title, rows in results.items():
        # A formula that was never calculated must not pass for an empty cell.
        merged = (
            [_result(*pair) for pair in zip(row, typed, strict=True)]
            for row, typed in zip(rows, formulas[title], strict=True)
        )
        sheets.append(
            Sheet(f"{where}, sheet {title!r}", list(_rows(enumerate(merged, 1))), ".", title)
        )
    return [sheet for sheet in sheets if sheet.rows]


def _cells(data: bytes, results: bool) -> dict[str, list[Any]]:
    import openpyxl

    with warnings.catch_warnings():
        # They concern styles and extensions, not values.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in visible:
            sheet.reset_dimensions()  # Some programs declare a wrong extent.
        return {sheet.title: list(sheet.iter_rows()) for sheet in visible}


def _result(cell: Any, typed: Any) -> Any:
    uncalculated = cell.value is None and typed.data_type == "f" and cell.data_type != "str"
    return f"{typed.value} (a formula with no saved result)" if uncalculated else cell.value


def _text_rows(text: str, separator: str, where: str, strict: bool) -> Iterator[Row]:
    # Not read by the parser: a quotation mark in a comment would swallow the rows below it.
    lines = (line.replace('"', "") if line.startswith("#") else line for line in io.StringIO(text))
    if separator == " ":
        lines = (line.replace("\t", " ").lstrip(" ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        yield from _rows((reader.line_num, cells) for cells in _closed(reader, text))
    except csv.Error as error:
        if strict:
            raise BadInput(f"{where}, row {reader.line_num}: {error}.") from None


def _closed(reader: Iterable[list[str]], text: str) -> Iterator[list[str]]:
    """The records, unless a quotation mark left open has run on to the end of the text."""
    for cells in reader:
        last = cells[-1] if cells else ""
        if "\n" in last.strip() and text.endswith('"' + last):
            raise csv.Error(f"the quotation mark before {last.splitlines()[0]!r} is never closed")
        yield cells


def _rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    for number, cells in numbered:
        row = Row(number, [(tidy(c) or None) if isinstance(c, str) else c for c in cells])
        if row.filled:
            yield row
