"""Numbers as programs print them, and the tables that they stand in."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

NUMBER = r"(?ai:[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?))"
_RULE = re.compile(r"[-=_+|\s]+")
#: A unit in brackets stays with the heading before it.
_HEADING = re.compile(r'"[^"]*"|\S+(?: [\[(][^\s\])]*[\])](?!\S))?')


class PrintedTable(NamedTuple):
    """A header and the rows under it. A cell without a number is NaN."""

    headings: list[str]
    rows: list[list[float]]


def number(word: str) -> float | None:
    word = word.strip()
    return float(word.lower().replace("d", "e")) if re.fullmatch(NUMBER, word) else None


def numbers(line: str) -> list[float]:
    """Those of a line that holds nothing else. `1,5` could be one or two, and so is neither."""
    words = re.split(r"\s*;\s*|,\s+|\s+" + ("|," if "." in line else ""), line)
    found = [value for word in words if (value := number(word)) is not None]
    return found if len(found) == len(words) else []


def tables(lines: Sequence[str]) -> Iterator[PrintedTable]:
    r"""Each line of names that has rows of as many numbers under it.

    >>> list(tables(["Solving...", "t [s]  v", "-----", "0 1.5", "1 2.5", "Done"]))
    [PrintedTable(headings=['t [s]', 'v'], rows=[[0.0, 1.5], [1.0, 2.5]])]
    """
    lines = [line for line in lines if not _RULE.fullmatch(line)]
    at = 0
    while at < len(lines) - 1:
        header, rows = lines[at].lstrip("#%! "), []
        mark = next((mark for mark in ";\t," if mark in header), "")
        headings = [heading.strip(' "') for heading in _cells(header, mark)]
        # Among other text, a line with a word in it is likelier a sentence than a row.
        may_have_gaps = at == 0 and bool(mark) and all(mark in line for line in lines)
        at += 1
        if not _are_names(headings):
            continue
        while at < len(lines) and (row := _row(lines[at], mark, len(headings), may_have_gaps)):
            rows.append(row)
            at += 1
        if rows:
            yield PrintedTable(headings, rows)


def _cells(line: str, mark: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=mark)) if mark else _HEADING.findall(line)
    except csv.Error:
        return []


def _are_names(headings: list[str]) -> bool:
    return (
        0 < len(set(headings)) == len(headings)
        and not headings[-1].endswith((":", ".", "!"))
        and not any(number(heading) is not None or "=" in heading for heading in headings)
    )


def _row(line: str, mark: str, width: int, may_have_gaps: bool) -> list[float]:
    cells = [number(cell) for cell in _cells(line, mark)] if mark else []
    if len(cells) == width and (None not in cells or (may_have_gaps and set(cells) != {None})):
        return [math.nan if cell is None else cell for cell in cells]
    return found if len(found := numbers(line)) == width else []
