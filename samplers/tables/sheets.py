"""Rows of cells, from delimited text, a workbook or a DataFrame."""

import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from samplers.errors import BadInput

MAX_UNPACKED_BYTES = 50_000_000
#: How far down a file its headings may stand.
MAX_PREAMBLE = 100
#: In the order in which they are tried.
SEPARATORS = "\t;|, "

#: A row's number, and its cells as they stand.
Record = tuple[int, list[Any]]


class Percent(float):
    """A number that a workbook shows in per cent. As text it is what the user sees."""

    def __str__(self) -> str:
        return f"{100 * self:.12g}%"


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
    for separator in SEPARATORS:
        if any(map(recognises, preamble(text, separator))):
            rows = list(_rows(text_records(text, separator, where)))
            return Sheet(where, rows, usual_decimal(separator))
    return None


def preamble(text: str, separator: str) -> Iterator[Row]:
    """The rows among which the headings may stand."""
    with suppress(BadInput):
        yield from islice(_rows(text_records(text, separator, "")), MAX_PREAMBLE)


def usual_decimal(separator: str) -> str:
    return "," if separator == ";" else "."


def from_frame(frame: Any, where: str) -> Sheet:
    """A DataFrame with its index as the first column; its rows count from 0, as in pandas."""
    head = (-1, [frame.index.name, *frame.columns])
    return Sheet(where, list(_rows([head, *frame_records(frame)])))


def frame_records(frame: Any) -> Iterator[Record]:
    """A DataFrame's rows, each behind its label, converted a few at a time."""
    for start in range(0, len(frame), 10_000):
        part = frame.iloc[start : start + 10_000]
        values = part.astype(object).where(part.notna(), None).to_numpy().tolist()
        for number, (label, cells) in enumerate(zip(part.index, values, strict=True), start):
            yield number, [label, *cells]


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def from_workbook(data: bytes, where: str, max_cells: float = math.inf) -> list[Sheet]:
    """The visible sheets of an xlsx file that hold something."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > MAX_UNPACKED_BYTES:
            raise BadInput(
                f"{where}: it unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB."
            )
        results, formulas = (_cells(data, saved, where, max_cells) for saved in (True, False))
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


def _cells(data: bytes, results: bool, where: str, max_cells: float) -> dict[str, list[Any]]:
    import openpyxl

    with warnings.catch_warnings():
        # They concern styles and extensions, not values.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        rows: dict[str, list[Any]] = {sheet.title: [] for sheet in visible}
        count = 0
        for sheet in visible:
            sheet.reset_dimensions()  # Some programs declare a wrong extent.
            for row in sheet.iter_rows():
                rows[sheet.title].append(row)
                if (count := count + max(len(row), 1)) > max_cells:
                    raise BadInput(
                        f"{where}: it has more than the limit of {max_cells:,} cells for a "
                        "workbook. Save it as CSV."
                    )
        return rows


def _result(cell: Any, typed: Any) -> Any:
    uncalculated = cell.value is None and typed.data_type == "f" and cell.data_type != "str"
    if type(cell.value) in (int, float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return Percent(cell.value)
    return f"{typed.value} (a formula with no saved result)" if uncalculated else cell.value


def text_records(text: str, separator: str, where: str) -> Iterator[Record]:
    """Every row of delimited text, one at a time."""
    finished = 0

    def lines() -> Iterator[str]:
        for count, line in enumerate(_lines(text)):
            if separator == " ":
                line = line.replace("\t", " ").lstrip(" ")
            # A quotation mark left open in a comment would swallow the rows below it.
            if line[:1] == "#" and count == finished and _leaves_open(line, separator):
                line = line.replace('"', "")
            yield line

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            last = cells[-1] if cells else ""
            if "\n" in last and "\n" in last.strip() and text.endswith('"' + last):
                opening = last.splitlines()[0]
                raise csv.Error(f"the quotation mark before {opening!r} is never closed")
            finished = reader.line_num
            yield finished, cells
    except csv.Error as error:
        raise BadInput(f"{where}, row {reader.line_num}: {error}.") from None


def _lines(text: str) -> Iterator[str]:
    """In pieces, since StringIO copies its text at four bytes a character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 100_000) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _leaves_open(line: str, separator: str) -> bool:
    return "\n" in next(csv.reader([line], delimiter=separator, skipinitialspace=True))[-1]


def _rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    for number, cells in numbered:
        row = Row(number, [(tidy(c) or None) if isinstance(c, str) else c for c in cells])
        if row.filled:
            yield row
