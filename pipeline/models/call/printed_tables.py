"""The tables that programs print, and the curves in them."""

import csv
import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from functions.statistics import Array
from pipeline.models.call.names import folded
from pipeline.models.call.printed_numbers import number, numbers, spoilt
from pipeline.models.curves import Trace, is_axis, written_axis
from pipeline.models.errors import EvaluationError

ADVICE = "Say where the results are with model.outputs or model.pattern"
_RULE = re.compile(r"[-=_+|\s]+")
#: A unit in brackets stays with the heading before it.
_HEADING = re.compile(r'"[^"]*"|\S+(?: [\[(][^\s\])]*[\])](?!\S))?')
_AXIS = re.compile(r"t|time(s|sec|h|step)?|(step|tick|second|minute|hour|day|year)s?|freq(uency)?")
_TRUTH = {"true": 1.0, "false": 0.0}


class PrintedTable(NamedTuple):
    """A header and the rows under it. A cell without a number is NaN."""

    headings: list[str]
    rows: list[list[float]]


def tables(lines: Sequence[str]) -> Iterator[PrintedTable]:
    r"""Each line of names that has rows of as many numbers under it.

    >>> list(tables(["Solving...", "t [s]  v", "-----", "0 1.5", "1 2.5", "Done"]))
    [PrintedTable(headings=['t [s]', 'v'], rows=[[0.0, 1.5], [1.0, 2.5]])]
    """
    lines = [line for line in lines if not _RULE.fullmatch(line)]
    at = 0
    while at < len(lines) - 1:
        header, rows = lines[at].lstrip("#%! "), list[list[float]]()
        mark = next((mark for mark in ";\t," if mark in header), "")
        headings = [heading.strip(' "') for heading in _cells(header, mark)]
        # Among other text, a line with a word in it is likelier a sentence than a first row.
        may_have_gaps = at == 0 and bool(mark) and all(mark in line for line in lines)
        at += 1
        if not _are_names(headings):
            continue
        while at < len(lines) and (
            row := _row(lines[at], mark, len(headings), may_have_gaps or bool(rows))
        ):
            rows.append(row)
            at += 1
        if rows:
            yield PrintedTable(headings, rows)


def curves(
    headed: list[PrintedTable], lines: int, outputs: Sequence[str], axes: Collection[str]
) -> dict[str, Trace]:
    """The columns of a table along its axis, if all `lines` of numbers are in that table.

    `axes` are those of the curves that the program gave before.
    """
    rows = [row for table in headed for row in table.rows]  # A header may come on every page.
    if len({tuple(table.headings) for table in headed}) != 1 or len(rows) < max(lines, 2):
        return {}
    columns = dict(zip(headed[0].headings, np.array(rows).T, strict=True))
    first = next(iter(columns))
    if len(columns) > 2 and plain(first) in ("", "index") and (np.diff(columns[first]) == 1).all():
        del columns[first]
    if len(columns) == 1:
        return {first: Trace(columns[first])}
    asked = {plain(name): name for name in outputs}
    axis = _axis(columns, asked, axes)
    if not is_axis(at := columns.pop(axis)):
        raise EvaluationError(
            f"it printed a table whose column {axis!r} neither rises nor falls, and so is no axis "
            f"for a curve. {ADVICE}"
        )
    alike = [plain(heading) for heading in columns]
    return {
        asked.get(bare, name) if alike.count(bare) == 1 else name: Trace(
            y, axis or "at", at.tolist()
        )
        for bare, (name, y) in zip(alike, columns.items(), strict=True)
    }


def plain(name: str) -> str:
    """Folded, and without a unit that stands apart in brackets."""
    return folded(re.split(r" \(|\[", name)[0])


def _axis(columns: dict[str, Array], asked: Collection[str], axes: Collection[str]) -> str:
    """The first column, unless that is a result and another is plainly the axis."""
    if before := [name for name in columns if written_axis(name or "at") in axes]:
        return before[0]
    first = next(iter(columns))
    free = [name for name in columns if plain(name) not in asked]
    named = [name for name in free if _AXIS.fullmatch(plain(name))]
    if first not in free:
        return named[0] if named else free[0] if len(free) == 1 else first
    if not named or (is_axis(columns[first]) and not _is_even(columns[named[0]])):
        return first
    return first if is_axis(columns[first]) and _is_even(columns[first]) else named[0]


def _is_even(values: Array) -> bool:
    with np.errstate(all="ignore"):
        return bool(np.allclose(steps := np.diff(values), steps[0], rtol=1e-3, atol=0))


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
    words = _cells(line, mark) if mark else []
    cells = [number(word) for word in words]
    if len(cells) == width and set(cells) != {None}:
        cells = [_TRUTH.get(w.strip().lower(), c) for w, c in zip(words, cells, strict=True)]
        if None not in cells or may_have_gaps:
            return [math.nan if cell is None else cell for cell in cells]
    return found if len(found := numbers(line)) == width else spoilt(line, width)
