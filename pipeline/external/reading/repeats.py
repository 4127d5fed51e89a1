"""Rows that have the same point and other results, so that the inputs cannot be the whole story."""

from collections.abc import Collection, Mapping

import numpy as np

from pipeline.external.designs.boxes import Boxes, Indices
from pipeline.external.reading import words
from pipeline.external.reading.rows import ResultsTable
from pipeline.models.user_model import points_recur
from pipeline.runs.run_set import Origin, RunSet
from samplers.errors import BadInput
from samplers.inputs import Inputs

#: Results may differ by this share of an output's sd, as a solver's do between machines.
_ROUND_OFF = 1e-3
_FALSE_ALARM = 1e-3


def refuse_disagreement(
    table: ResultsTable,
    runs: RunSet,
    inputs: Inputs,
    outputs: Mapping[str, int],
    others: Collection[int],
) -> None:
    """Unless points that were rounded may well have met by chance.

    `others` are the columns that might say what else differed.
    """
    rows = np.flatnonzero(runs.origin != Origin.CHECK)
    rows = rows[np.argsort(runs.keys[rows], kind="stable")]
    is_twin = runs.keys[rows[1:]] == runs.keys[rows[:-1]]
    if points_recur(inputs) or not is_twin.any():
        return
    rows = rows[np.append(is_twin, False) | np.append(False, is_twin)]
    for y, (name, j) in zip(runs.y.T, outputs.items(), strict=True):
        column, given = table.columns[j], rows[np.isfinite(y[rows])]
        first, second = given[:-1], given[1:]
        place = np.maximum(column.cells["place"][first], column.cells["place"][second])
        slack = 10.0 ** np.minimum(place, 300) / 2 + _ROUND_OFF * np.nanstd(y) if len(first) else 0
        differs = (runs.keys[first] == runs.keys[second]) & (abs(y[first] - y[second]) > slack)
        first, second = first[differs], second[differs]
        if len(first) and not _is_chance(len(first), runs, inputs):
            a, b = int(first.min()), int(second[first.argmin()])
            raise BadInput(
                f"{table.place(b)}: this is the point of row {table.numbers[a]}, but {name!r} is "
                f"{column.text(b)} here and {column.text(a)} there."
                f"{_cause(table, others, first, second)} Keep the rows of one case, or add what "
                "differs to the inputs. If the model is random, say so with model.noisy=true."
            )


def _is_chance(count: int, runs: RunSet, inputs: Inputs) -> bool:
    from scipy.special import gammainc

    expected = len(runs) * Boxes.around(runs.x, runs.rounding, inputs).volumes.sum() / 2
    return bool(gammainc(count, expected) > _FALSE_ALARM)


def _cause(table: ResultsTable, others: Collection[int], first: Indices, second: Indices) -> str:
    """The column with the fewest values among those that tell each such pair of rows apart."""
    k, found = int(first.argmin()), []
    for column in (table.columns[j] for j in others):
        cells = np.where(column.numeric, column.values, column.cells["text"] + 0.5j)
        if (cells[first] != cells[second]).all() and (count := len(np.unique(cells))) < len(cells):
            here, there = (words.quoted(column.text(int(rows[k]))) for rows in (second, first))
            found.append(
                (count, f" The column {column.heading!r} differs too: {here} and {there}.")
            )
    return min(found)[1] if found else ""
