"""Read a table of runs that were made elsewhere, as people really save it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pipeline.external.reading import marks, names, netlogo, roles
from pipeline.external.reading.cells import SCIENTIFIC, Column
from pipeline.external.reading.footers import without_summaries
from pipeline.external.reading.outcomes import outcomes
from pipeline.external.reading.repeats import refuse_disagreement
from pipeline.external.reading.rounding import rounding
from pipeline.external.reading.rows import ResultsTable, gather
from pipeline.external.reading.source import Source, open_source
from pipeline.models.input_table import integer_columns
from pipeline.runs.run_set import Origin, RunSet
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.tables.sheets import usual_decimal


def read_results(
    source: Any,
    inputs: Inputs,
    outputs: Sequence[str] = (),
    failure_codes: Sequence[float] | None = None,
) -> RunSet:
    """The runs in a table with a column for each input and each output.

    Parameters
    ----------
    source
        The path of a CSV, other delimited text or xlsx file, or a pandas DataFrame.
    inputs
        The model's inputs, which the columns must match by name and by range.
    outputs
        The columns to read; by default, all that hold numbers and are not bookkeeping.
    failure_codes
        The numbers that mark a failed output. With None, one that looks like such is refused.

    Raises
    ------
    BadInput
        For a table that is ambiguous, too large or unlike the inputs, with its file, row and cause.

    Examples
    --------
    >>> import pandas as pd
    >>> from samplers.marginals import UNIT
    >>> frame = pd.DataFrame({"Run": [1, 2], "y": [3.5, "diverged"], "X1 (m)": [0.125, 0.5]})
    >>> results = read_results(frame, Inputs.identical(UNIT, 1))
    >>> results.outputs, results.y.tolist(), results.reasons
    (('y',), [[3.5], [nan]], {1: 'diverged'})
    """
    return _read(source, inputs, outputs, failure_codes, is_noisy=False)


def read_noisy_results(
    source: Any, inputs: Inputs, outputs: Sequence[str], failure_codes: Sequence[float] | None
) -> RunSet:
    """`read_results` for a random model, which may give one point several results."""
    return _read(source, inputs, outputs, failure_codes, is_noisy=True)


def _read(
    source: Any,
    inputs: Inputs,
    outputs: Sequence[str],
    failure_codes: Sequence[float] | None,
    is_noisy: bool,
) -> RunSet:
    opened = open_source(source, inputs.names)
    if is_netlogo := netlogo.is_table(opened):
        opened = replace(opened, above=())  # The size of its world would pass for a run.
    given = input_columns(opened, inputs)
    asked = roles.asked_for(opened, given, outputs)
    table = gather(opened, given, {inputs.names[j]: texts for j, texts in inputs.categories})
    if is_netlogo:
        table = netlogo.final_steps(table, {*given.values(), *asked.values()})
    # Sums and spreads of huge numbers overflow, and then simply match nothing.
    with np.errstate(all="ignore"):
        role = roles.assign(table, given, asked)
        measured = [*given.values(), *role.outputs.values()]
        used = [table.columns[j] for j in measured]
        marks.settle(used, usual_decimal(opened.separator), table.place)
        table = without_summaries(table, measured)
        x, bounds = _points(table, inputs, given)
    y, reasons = outcomes(table, role, failure_codes)
    seconds = np.full(len(table), np.nan)
    if role.seconds is not None:
        seconds = _seconds(table.columns[role.seconds], usual_decimal(opened.separator))
    weights = None if role.weight is None else table.columns[role.weight].values.copy()
    points = replace(RunSet.at(x, Origin.IMPORTED, label=opened.where), rounding=bounds)
    if role.origin is not None:
        points = replace(points, origin=roles.origins(table, role.origin))
    runs = replace(points, weights=weights).with_results(tuple(role.outputs), y, seconds, reasons)
    if not is_noisy:
        others = [
            j for j, column in enumerate(table.columns) if column.heading and j not in measured
        ]
        with np.errstate(all="ignore"):
            refuse_disagreement(table, runs, inputs, role.outputs, others)
    return runs


def input_columns(source: Source, inputs: Inputs) -> dict[str, int]:
    found = names.match(inputs.names, source.named, source.head_place)
    for name, marginal in zip(inputs.names, inputs.marginals, strict=True):
        if name not in found and (marginal.distribution != "constant" or not found):
            raise BadInput(
                f"{source.head_place}: there is no column for the input {name!r}. "
                f"The columns are {source.listed()}."
            )
    return found


def _seconds(column: Column, usual: str) -> Array:
    """A time in doubt is unknown, and no reason to refuse the runs."""
    try:
        marks.settle([column], usual, str)
    except BadInput:
        return np.full(len(column.values), np.nan)
    return column.values.copy()


def _points(table: ResultsTable, inputs: Inputs, given: dict[str, int]) -> tuple[Array, Array]:
    """The inputs' values and their rounding, once each fits its distribution."""
    x, bounds = np.zeros((2, len(table), len(inputs)))
    integers = set(integer_columns(inputs))
    for k, (name, marginal) in enumerate(zip(inputs.names, inputs.marginals, strict=True)):
        low, high = marginal.support()
        if name not in given:
            x[:, k] = low
            continue
        column = table.columns[given[name]]
        values, bound = column.values, rounding(column)
        faults = {}
        if k in integers:
            faults["a whole number"] = values % 1 != 0
            bound[(bound < 1) | ~column.has(SCIENTIFIC)] = 0  # 1.23457e+08 has lost digits.
        allowed = f"{low:.15g}" if low == high else f"from {low:.15g} to {high:.15g}"
        faults[allowed] = (values + bound < low) | (values - bound > high)
        for demand, faulty in faults.items():
            if faulty.any():
                row = int(faulty.argmax())
                raise BadInput(
                    f"{table.place(row)}: the input {name!r} is {column.text(row)}, but its "
                    f"distribution says that it must be {demand}. Check that the runs belong to "
                    "these inputs, in the same units."
                )
        x[:, k], bounds[:, k] = values, bound
    return x, bounds
