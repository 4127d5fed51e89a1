"""Rows of cells, from delimited text or a DataFrame."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from samplers.errors import BadInput

#: How far down a file its headings may stand.
MAX_PREAMBLE = 100
#: In the order in which they are tried.
SEPARATORS = "\t;|, "

#: A row's number, and its cells as they stand.
Record = tuple[int, list[Any]]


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
    hidden: tuple[int, ...] = ()

    def place(self, row: Row) -> str:
        return f"{self.where}, row {row.number}"

    def in_use(self) -> "Sheet":
        """Warns of hidden rows, which may have been filtered for a look or put away for good."""
        if self.hidden:
            listed = ", ".join(map(str, self.hidden[:10])) + ", ..." * (len(self.hidden) > 10)
            warnings.warn(
                f"{self.where}: hidden rows are read like any others: {listed}. Delete those that "
                "should not count.",
                stacklevel=1,
            )
        return self


def tidy(name: Any) -> str:
    """A name without stray spaces, and with its accents in one encoding."""
    text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", str(name)))
    return " ".join(text.split())


def caseless(name: str) -> str:
    """`name` without letter case, except that the sign for a sum is not that for a stress."""
    return re.sub(
        r"Σ(?![\u0370-\u03ff])(?<![\u0370-\u03ff]Σ)", "\N{N-ARY SUMMATION}", name
    ).casefold()


def split(text: str, where: str, recognises: Callable[[Row], bool]) -> Sheet | None:
    """`text` split by the first separator that gives a row which the caller `recognises`."""
    for separator in SEPARATORS:
        if any(map(recognises, preamble(text, separator))):
            rows = list(filled_rows(text_records(text, separator, where)))
            return Sheet(where, rows, usual_decimal(separator))
    return None


def preamble(text: str, separator: str) -> Iterator[Row]:
    """The rows among which the headings may stand."""
    with suppress(BadInput):
        yield from islice(filled_rows(text_records(text, separator, "")), MAX_PREAMBLE)


def usual_decimal(separator: str) -> str:
    return "," if separator == ";" else "."


def from_frame(frame: Any, where: str) -> Sheet:
    """A DataFrame with its index as the first column; its rows count from 0, as in pandas."""
    head = (-1, [frame.index.name, *frame.columns])
    return Sheet(where, list(filled_rows([head, *frame_records(frame)])))


def frame_records(frame: Any) -> Iterator[Record]:
    """A DataFrame's rows, each behind its label, converted a few at a time."""
    for start in range(0, len(frame), 10_000):
        part = frame.iloc[start : start + 10_000]
        values = part.astype(object).where(part.notna(), None).to_numpy().tolist()
        for number, (label, cells) in enumerate(zip(part.index, values, strict=True), start):
            yield number, [label, *cells]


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


def filled_rows(numbered: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    for number, cells in numbered:
        row = Row(number, [(tidy(c) or None) if isinstance(c, str) else c for c in cells])
        if row.filled:
            yield row
