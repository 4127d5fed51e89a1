"""Rows that have a number for every input and yet are no runs: means, totals and comments."""

from collections.abc import Collection

import numpy as np

from pipeline.external.reading import words
from pipeline.external.reading.cells import Column, Mask
from pipeline.external.reading.rows import ResultsTable
from samplers.base import Array
from samplers.errors import BadInput

#: How many rows of statistics a table may end in.
_MOST = 12


def without_summaries(table: ResultsTable, measured: Collection[int]) -> ResultsTable:
    """Drop the rows that are labelled as statistics of the others, and are. Refuse doubtful ones.

    `measured` are the columns of the inputs and outputs.
    """
    _refuse_comments(table)
    labels = [column.says(words.is_summary) for column in table.columns]
    # A column with "min" or "max" in row after row names load cases.
    most = min(len(table) - 1, max(_MOST, len(table) // 2))
    labelled = np.any([mask & (mask.sum() <= most) for mask in labels], axis=0)
    columns = [table.columns[j] for j in measured]
    for count, row in enumerate(np.flatnonzero(labelled).tolist()):
        if count == _MOST or not all(_is_statistic(column, row, ~labelled) for column in columns):
            label = next(c.text(row) for c, m in zip(table.columns, labels, strict=True) if m[row])
            raise BadInput(
                f"{table.place(row)}: the row marked {words.quoted(label)} could be a run or a "
                "summary of the others. Remove the row, or mark it otherwise."
            )
    if labelled.any():
        table = table.take(~labelled)
    _refuse_unlabelled(table, measured)
    return table


def _refuse_comments(table: ResultsTable) -> None:
    commented = table.columns[0].says(words.is_comment)
    # If every row starts so, they are numbered #1, #2 and so on.
    if commented.any() and not commented.all():
        row = int(commented.argmax())
        raise BadInput(
            f"{table.place(row)}: {words.quoted(table.columns[0].text(row))} could start a comment "
            "or a run. Remove the row, or the #."
        )


def _is_statistic(column: Column, row: int, runs: Mask) -> bool:
    values = column.values[runs & column.numeric]
    if not column.numeric[row] or not values.size:
        return runs.any().item()
    spread = [np.var(values, ddof=ddof) for ddof in range(min(2, len(values)))]
    known = [values.sum(), values.mean(), len(values), *np.quantile(values, [0, 0.5, 1])]
    gaps = abs(np.array([*known, *spread, *np.sqrt(spread)]) - column.values[row])
    # The statistic may have been taken before the runs were rounded.
    slack = 10.0 ** float(np.median(column.cells["place"][runs & column.numeric]))
    return bool((gaps <= _half_unit(column, row) + slack * np.sqrt(len(values))).any())


def _refuse_unlabelled(table: ResultsTable, measured: Collection[int]) -> None:
    """A last row that is every column's mean, or every column's sum."""
    columns = [table.columns[j] for j in measured]
    for row in range(max(4, len(table) - _MOST), len(table)):
        for name in ("mean", "sum"):
            if _summarises(columns, row, name):
                raise BadInput(
                    f"{table.place(row)}: each number is the {name} of those above it. Remove the "
                    "row if it is a summary, or move it to the top if it is a run."
                )


def _summarises(columns: list[Column], row: int, name: str) -> bool:
    chance = 1.0
    for column in columns:
        above: Array = column.values[:row][column.numeric[:row]]
        if not column.numeric[row] or not above.size:
            continue
        slack = _half_unit(column, row) * 2
        if not abs(getattr(above, name)() - column.values[row]) <= slack:
            return False
        # Coarse digits can agree by chance, and so can one column of a symmetric design.
        chance *= np.clip(slack / above.std(), 1e-3, 1)
    return bool(chance < 1e-4)


def _half_unit(column: Column, row: int) -> float:
    unit = 10.0 ** min(int(column.cells["place"][row]), 300)
    return float(unit / 2 + 1e-12 * abs(column.values[row]))
