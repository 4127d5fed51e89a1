"""The outputs of each run, and why those that failed have none."""

import warnings
from collections.abc import Sequence

import numpy as np

from pipeline.external.reading import names, words
from pipeline.external.reading.cells import Column, Mask
from pipeline.external.reading.roles import ERROR_TEXT, STATUS, WENT_BADLY, Roles
from pipeline.external.reading.rows import ResultsTable
from pipeline.runs import codes
from samplers.base import Array
from samplers.errors import BadInput
from samplers.tables.numbers import is_blank


def outcomes(
    table: ResultsTable, roles: Roles, failure_codes: Sequence[float] | None
) -> tuple[Array, dict[int, str]]:
    """The outputs, with NaN where a run failed, and the reasons by row."""
    outputs = {name: table.columns[j] for name, j in roles.outputs.items()}
    for name, column in outputs.items():
        _refuse_odd_numbers(table, name, column)
    written = np.column_stack([column.values for column in outputs.values()])
    y = codes.without_codes(written, failure_codes)
    has_numbers = np.asarray(~np.isnan(y).all(axis=1))
    verdicts = [(table.columns[j], _failed(table, j, has_numbers)) for j in roles.statuses]
    unexplained = has_numbers & ~np.any([failed for _, failed in verdicts], axis=0)
    for j in roles.remarks:
        _refuse_hints_of_failure(table, table.columns[j], unexplained)
    # Our own export leaves blank just the outputs that failed. Elsewhere no number can be trusted.
    partial = np.any([~table.columns[j].numeric for j in roles.exported], axis=0)
    for _, failed in verdicts:
        y[failed & ~partial] = np.nan
    _doubt_codes(table, [*outputs], y, failure_codes)

    def reason(row: int) -> str:
        given = None if roles.reason is None else table.columns[roles.reason].text(row)
        if given and not (is_blank(given) and not roles.exported):
            return words.plain(given)
        lacking = {name: c.text(row) for name, c in outputs.items() if np.isnan(c.values[row])}
        if said := [text for text in lacking.values() if text]:
            return words.plain(said[0])
        for column, failed in verdicts:
            if failed[row]:
                return f"{column.heading} is {column.text(row)}"
        coded = codes.reason([*outputs], written[row], failure_codes)
        return coded or f"{next(iter(lacking))} is blank"

    return y, {row: reason(row) for row in np.flatnonzero(np.isnan(y).any(axis=1)).tolist()}


def _doubt_codes(
    table: ResultsTable, outputs: list[str], y: Array, given: Sequence[float] | None
) -> None:
    """Once some codes are given, no key is left to call another number real: so only warn."""
    if (given is None or given) and (place := codes.suspect(y)):
        doubt = (
            f"{table.place(place[0])}: the output {outputs[place[1]]!r} is "
            f"{codes.written(y[place])}. {codes.advice(y[place], given)}"
        )
        if given is None:
            raise BadInput(doubt)
        warnings.warn(doubt, stacklevel=2)


def _refuse_odd_numbers(table: ResultsTable, name: str, column: Column) -> None:
    odd = column.says(lambda text: not words.stands_for_failure(text))
    if odd.any():
        row = int(odd.argmax())
        text = column.text(row)
        hint = " A spreadsheet may have made a date of it." if words.is_date(text) else ""
        raise BadInput(
            f"{table.place(row)}: the output {name!r} is {words.quoted(text)}, which is neither a "
            f"plain number nor a known sign of a failed run.{hint} Write the number alone, or "
            "leave the cell blank if the run failed. If the column is not an output, name the "
            "real outputs in model.outputs."
        )


def _failed(table: ResultsTable, j: int, has_numbers: Mask) -> Mask:
    """The runs that a column of statuses calls failed. It must be clear beside every number."""
    column = table.columns[j]
    stem, values = names.stem(column.heading), column.values
    yes = column.says(lambda text: text.lower().rstrip(".!") in words.SUCCESS)
    no = column.says(lambda text: text.lower() in words.NO)
    blank = column.says(is_blank)
    failed = column.says(words.says_failed) | (column.says(words.is_error_value) & ~blank)
    if WENT_BADLY.fullmatch(stem):
        affirmed = column.says(lambda text: text.lower() in words.YES)
        failed |= affirmed | (column.numeric & (values != 0))
        well = yes | no | (values == 0)
    elif STATUS.fullmatch(stem):
        # Programs disagree on whether 0 or 1 means success, so a code counts only if it is alone.
        codes = set(values[has_numbers & column.numeric].tolist())
        failed |= no
        well = yes | (column.numeric & (codes in ({0}, {1})))
    else:
        failed |= no | (values == 0)
        well = yes | (values == 1)
    unclear = has_numbers & ~(failed | well | blank)
    if unclear.any():
        row = int(unclear.argmax())
        raise BadInput(
            f"{table.place(row)}: {column.heading} is {words.quoted(column.text(row))}, which does "
            "not say whether the run's numbers can be used. Write done or failed, or remove the "
            "column."
        )
    return failed


def _refuse_hints_of_failure(table: ResultsTable, column: Column, among: Mask) -> None:
    """FAIL beside a number may mean that the solver failed, or that the part did."""
    if ERROR_TEXT.fullmatch(names.stem(column.heading)):
        hints = among & column.says(
            lambda text: not is_blank(text) and text.lower() not in words.NO
        )
    else:
        hints = among & column.says(words.says_failed)
    if hints.any():
        row = int(hints.argmax())
        raise BadInput(
            f"{table.place(row)}: {column.heading} is {words.quoted(column.text(row))}, yet the "
            "run has numbers. Leave its outputs blank if it failed; if not, remove that column."
        )
