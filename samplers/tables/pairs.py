"""A rank correlation, given as a matrix or as pairs and matched to the inputs by name."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from samplers.base import Array
from samplers.correlation import check_size
from samplers.errors import BadInput, unknown
from samplers.options import convert, require
from samplers.tables.documents import place
from samplers.tables.entries import is_list
from samplers.tables.numbers import Notation, is_blank, is_number
from samplers.tables.sheets import Row, Sheet, tidy


@dataclass(frozen=True)
class Pair:
    where: str
    first: Any
    second: Any
    value: Any


class Names:
    """Finds an input by its name: as written, or else in any letter case."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        folded = {name.casefold(): j for j, name in enumerate(names)}
        self._folded = folded if len(folded) == len(names) else {}
        self._exact = {name: j for j, name in enumerate(names)}

    def find(self, cell: Any) -> int | None:
        name = "" if cell is None else tidy(cell)
        return self._exact.get(name, self._folded.get(name.casefold()))

    def index(self, cell: Any, where: str) -> int:
        if (j := self.find(cell)) is None:
            raise unknown("input", cell, self.names, where)
        return j

    def count(self, row: Row) -> int:
        """How many of a row's cells name an input."""
        return sum(self.find(cell) is not None for cell in row.filled)


def matrix(pairs: Sequence[Pair], names: Names) -> Array:
    """The full matrix, in the inputs' order. Pairs that are not given are 0."""
    check_size(len(names.names))
    result = np.full((len(names.names),) * 2, np.nan)
    # Correlations have no thousands.
    notations = {mark: Notation(frozenset(mark), mark) for mark in ".,"}
    for pair in pairs:
        i, j = names.index(pair.first, pair.where), names.index(pair.second, pair.where)
        what = f"{pair.where}: the correlation of {names.names[i]!r} with {names.names[j]!r}"
        if is_blank(pair.value):
            continue
        notation = notations["," if "," in str(pair.value) else "."]
        value = convert(notation.read(pair.value, what), float, what)
        require(what, round(value, 10), -1, 1)
        if i == j and abs(value - 1) > 1e-10:
            raise BadInput(f"{what} is {value:g}, but it must be 1.")
        if abs(result[i, j] - value) > 1e-10:
            raise BadInput(f"{what} is {value:g} here, but {result[i, j]:g} elsewhere.")
        result[i, j] = result[j, i] = value
    np.fill_diagonal(result, 1)
    return np.where(np.isnan(result), 0, result)


def holds_correlation(sheet: Sheet, names: Names) -> bool:
    """Whether a workbook's sheet is titled as a correlation, or laid out as one."""
    if "orrel" in sheet.title.lower().replace("é", "e") or sheet.title.lower() == "corr":
        return True
    led = [row for row in sheet.rows if names.find(row.filled[0]) is not None]
    return any(names.count(row) > 1 for row in sheet.rows) and any(
        is_number(cell) for row in led for cell in row.filled[1:]
    )


def from_sheet(sheet: Sheet, names: Names) -> list[Pair]:
    """The pairs in a matrix with names along both edges, or in rows of two names and a number."""
    rows = [row for row in sheet.rows if not row.commented]
    # Titles and the headings of a list name no input and hold no number.
    while rows and not names.count(rows[0]) and not any(map(is_number, rows[0].filled)):
        del rows[0]
    if not rows:
        raise BadInput(f"{sheet.where}: no row names the inputs of a correlation.")
    headed = all(names.find(cell) is not None or not is_number(cell) for cell in rows[0].filled)
    # A first pair that lacks its number looks like headings, but the next row tells.
    second = [cell for row in rows[1:2] for cell in row.filled if not is_number(cell)]
    if headed and names.count(Row(0, second)) < 2:
        return list(_from_matrix(sheet, rows[0], rows[1:], names))
    return [_listed(row.filled, sheet.place(row), names) for row in rows]


def from_data(data: Any, where: str, names: Names) -> list[Pair]:
    """The pairs in nested lists or mappings."""
    if isinstance(data, Mapping) and is_list(data.get("matrix")):
        if extra := [key for key in data if key not in ("names", "matrix")]:
            raise unknown("key", extra[0], ["names", "matrix"], where)
        return _square(data["matrix"], data.get("names", names.names), where)
    if isinstance(data, Mapping):
        pairs = []
        for key, value in data.items():
            at = place(data, key, where)
            if isinstance(value, Mapping):
                pairs += [Pair(at, key, other, number) for other, number in value.items()]
            else:
                pairs.append(_listed(_flat([key, value]), at, names))
        return pairs
    if not is_list(data):
        raise BadInput(f"{where}: a correlation is a matrix, or a list such as [[a, b, 0.5]].")
    items = [_flat(item) for item in data]
    cells = [cell for item in items for cell in item]
    named = all(isinstance(c, str) and names.find(c) is not None for i in items for c in i[:2])
    if all(map(is_number, cells)) and not named:
        return _square(items, names.names, where)
    return [_listed(item, f"{where}, pair {k}", names) for k, item in enumerate(items, 1)]


def _from_matrix(sheet: Sheet, head: Row, rows: list[Row], names: Names) -> Iterator[Pair]:
    if not rows:
        raise BadInput(f"{sheet.place(head)}: no correlation is given for these names.")
    for row in rows:
        where = sheet.place(row)
        filled = [j for j, cell in enumerate(row.cells) if cell is not None]
        words = [j for j in filled if not is_number(row[j])] or filled[:1]
        edge = next((j for j in filled if names.find(row[j]) is not None), words[0])
        if names.find(row[edge]) is None and is_number(row[edge]):
            raise BadInput(f"{where}: each row of a matrix must hold its input's name.")
        # R leaves out the corner cell, so its headings start above the rows' names.
        shift = names.find(head[edge]) is not None
        for j in filled:
            above = head[j - shift]
            is_remark = names.find(above) is None and not is_number(row[j])
            if j != edge and not is_remark:
                if above is None:
                    raise BadInput(
                        f"{where}: {row[j]!r} stands in a column that has no input's name above it."
                    )
                yield Pair(where, row[edge], above, row[j])


def _listed(cells: list[Any], where: str, names: Names) -> Pair:
    """Two names and a number, in any order, and perhaps a remark after them."""
    values = [cell for cell in cells[:3] if is_number(cell)]
    if len(values) > 1:  # Inputs may be called by numbers.
        values = values[-1:] if all(names.find(cell) is not None for cell in cells[:2]) else []
    if len(cells) < 3 or not values or any(map(is_number, cells[3:])):
        got = ", ".join(map(str, cells[:6]))
        raise BadInput(f"{where}: got {got}, but a pair is two inputs' names and one number.")
    last = max(j for j in range(3) if cells[j] is values[0])
    first, second = cells[:last] + cells[last + 1 : 3]
    return Pair(where, first, second, values[0])


def _square(rows: Any, labels: Any, where: str) -> list[Pair]:
    rows, labels = [_flat(row) for row in rows], _flat(labels)
    lengths = [len(row) for row in rows]
    if lengths not in ([len(labels)] * len(labels), list(range(1, len(labels) + 1))):
        raise BadInput(f"{where}: the matrix must have {len(labels)} rows and columns.")
    return [
        Pair(f"{where}, row {i + 1} of the matrix", labels[i], labels[j], value)
        for i, row in enumerate(rows)
        for j, value in enumerate(row)
    ]


def _flat(item: Any) -> list[Any]:
    """The values in `[a, b, 0.5]`, `[[a, b], 0.5]` or `{between: [a, b], rho: 0.5}`."""
    parts = item.values() if isinstance(item, Mapping) else item if is_list(item) else [item]
    return [cell for part in parts for cell in (part if is_list(part) else [part])]
