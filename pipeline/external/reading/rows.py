"""Gather the rows that are runs, and pass over units, comments and repeated headings."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.external.reading import words
from pipeline.external.reading.categories import Categories, coded
from pipeline.external.reading.cells import Column, ColumnReader, spelled
from pipeline.external.reading.source import Source
from samplers.errors import BadInput
from samplers.tables.numbers import is_number, written
from samplers.tables.sheets import Record, tidy

_BLOCK_CELLS = 100_000


@dataclass(frozen=True, eq=False)
class ResultsTable:
    """Rows with a number for every input. `numbers` says where each stands in the source."""

    source: Source
    numbers: NDArray[np.int64]
    columns: list[Column]

    def __len__(self) -> int:
        return len(self.numbers)

    def place(self, row: int) -> str:
        return self.source.place(int(self.numbers[row]))

    def take(self, rows: Any) -> "ResultsTable":
        return ResultsTable(self.source, self.numbers[rows], [c.take(rows) for c in self.columns])


def gather(source: Source, inputs: Mapping[str, int], categories: Categories) -> ResultsTable:
    """Read the rows in blocks, so that only their arrays are ever held whole."""
    if categories:
        source = replace(source, records=coded(source, inputs, categories))
    screen = _Screen(source, inputs)
    readers = [ColumnReader() for _ in source.headings]
    parts: list[list[NDArray[np.void]]] = [[] for _ in readers]
    numbers: list[Any] = []
    records = screen.shaped()
    while block := list(islice(records, max(100, _BLOCK_CELLS // len(readers)))):
        by_column = zip(*(cells for _, cells in block), strict=True)
        read = [reader.read(cells) for reader, cells in zip(readers, by_column, strict=True)]
        runs = ~np.any([np.isnan(read[j]["value"]) for j in inputs.values()], axis=0)
        for k in np.flatnonzero(~runs):
            screen.pass_over(*block[k], before_runs=not numbers and not runs[:k].any())
        if runs.any():
            numbers.append(np.array([number for number, _ in block])[runs])
            for part, cells in zip(parts, read, strict=True):
                part.append(cells[runs])
    if not numbers:
        raise BadInput(f"{source.head_place}: there are no runs below the headings.")
    columns = [
        Column(heading, np.concatenate(parts.pop(0)), list(reader.texts))
        for heading, reader in zip(source.headings, readers, strict=True)
    ]
    return ResultsTable(source, np.concatenate(numbers), columns)


class _Screen:
    """Tells the rows that are no runs from runs that are faulty."""

    def __init__(self, source: Source, inputs: Mapping[str, int]) -> None:
        self._source, self._inputs = source, inputs
        self._width = len(source.headings)
        self._repeats = {_filled(source.headings), *(_filled(row.cells) for row in source.above)}
        self._first_length = 0
        for row in source.above:
            if not row.commented and self._is_run([spelled(cell) for cell in row.cells]):
                raise BadInput(
                    f"{source.place(row.number)}: this looks like a run, but it stands above the "
                    f"headings in row {source.head_row}. Move it below them, or remove it."
                )

    def shaped(self) -> Iterator[Record]:
        """The records, each with a cell for every heading."""
        previous = self._source.head_row
        for number, cells in self._source.records:
            if number > previous + 1 and self._source.separator:
                self._check_quotes(number, cells)
            previous = number
            if len(cells) == self._width and self._source.separator != " ":
                self._first_length = self._first_length or self._width
                yield number, cells
            elif fitted := self._fit(number, cells):
                yield number, fitted

    def pass_over(self, number: int, cells: list[Any], before_runs: bool) -> None:
        """Refuse a row that lacks an input, unless it is plainly no run."""
        texts = [spelled(cell) for cell in cells]
        if self._is_aside(texts):
            return
        own = [texts[j] for j in self._inputs.values()]
        units = not any(map(is_number, texts[1:])) and not any(map(_is_faulty_number, own))
        if before_runs and units:
            self._repeats.add(_filled(texts))
            return
        name, j = next((name, j) for name, j in self._inputs.items() if not written(texts[j]))
        raise BadInput(
            f"{self._source.place(number)}: the input {name!r} is {words.quoted(texts[j])}, but it "
            "must be a plain number. Correct the row, or remove it if it is not a run."
        )

    def _is_aside(self, texts: list[str]) -> bool:
        """Whether a row without its inputs is empty, a comment, a repeat, a total or a remark."""
        filled = [text for text in texts if text]
        if not filled or words.is_comment(filled[0]) or _filled(texts) in self._repeats:
            return True
        if words.is_summary(filled[0]) or (
            not any(written(texts[j]) for j in self._inputs.values() if j < len(texts))
            and any(map(words.is_summary, filled))
        ):
            return True
        if self._source.separator == " " and not any(map(is_number, filled[:2])):
            filled = [" ".join(filled)]
        remark = len(filled) == 1 and (" " in filled[0] or not re.search(r"\d", filled[0]))
        return remark and not _is_faulty_number(filled[0]) and not words.mentions_failure(filled[0])

    def _is_run(self, texts: list[str]) -> bool:
        return len(_filled(texts)) > len(self._inputs) and self._has_inputs(texts)

    def _has_inputs(self, texts: list[str]) -> bool:
        return all(j < len(texts) and written(texts[j]) for j in self._inputs.values())

    def _fit(self, number: int, cells: list[Any]) -> list[Any] | None:
        """A row cut or padded to the headings, unless its cells may have slipped sideways."""
        separator, width = self._source.separator, self._width
        if not separator:
            return [*cells, *[None] * width][:width]
        texts = [cell.strip() for cell in cells]
        if separator == " ":
            texts = [text for text in texts if text]
        if len(texts) == width:
            return texts
        first = next(filter(None, texts), "")
        if not is_number(first) and not self._has_inputs(texts) and self._is_aside(texts):
            return None
        ends = (j for j in range(1, len(texts)) if re.match(r"#\s", f"{texts[j]} "))
        if len(texts) > width and (end := next(ends, 0)) >= width:
            texts = texts[:end]
        if separator == " " and len(texts) > width and not is_number(texts[width - 1]):
            texts[width - 1 :] = [" ".join(texts[width - 1 :])]  # An error message.
        self._first_length = self._first_length or len(texts)
        if cause := self._slipped(texts):
            raise BadInput(
                f"{self._source.place(number)}: the row has {len(texts)} cells under {width} "
                f"headings. {cause}"
            )
        return [*texts, *[""] * width][:width]

    def _slipped(self, texts: list[str]) -> str | None:
        separator, width = self._source.separator, self._width
        # A number split at its comma may push just an empty cell past the headings.
        longer = separator == "," and len(texts) > max(width, self._first_length)
        if any(texts[width:]) or (longer and re.search(r"(^|,)-?\d+,\d", ",".join(texts))):
            if separator == ",":
                return (
                    "In a file that is separated by commas, a number or a text with a comma "
                    "needs quotation marks."
                )
            return "Give every column a heading."
        rest = texts[max(self._inputs.values()) + 1 :]
        if separator == " " and len(texts) < width and any(map(is_number, rest)):
            return (
                "In a file that is separated by spaces, it is not clear which cell is missing; "
                "write nan in its place."
            )
        return None

    def _check_quotes(self, number: int, cells: list[str]) -> None:
        """Two stray quotation marks make one cell of all the runs between them."""
        for cell in cells:
            for line in cell.split("\n")[1:]:
                texts = [text.strip() for text in line.split(self._source.separator)]
                if len(texts) >= self._width - 1 and self._is_run(texts):
                    raise BadInput(
                        f"{self._source.place(number)}: quotation marks enclose what looks like "
                        f"another run, {words.quoted(line)}. Remove the stray marks."
                    )


def _filled(cells: list[Any]) -> tuple[str, ...]:
    texts = (tidy(spelled(cell)).lstrip("# ") for cell in cells)
    return tuple(text for text in texts if text)


def _is_faulty_number(text: str) -> bool:
    """Units such as 1/s and [1] have digits too."""
    return words.is_error_value(text) or bool(re.match(r"[^\w(\[]{0,2}\d(?!/[^\W\d])", text))
