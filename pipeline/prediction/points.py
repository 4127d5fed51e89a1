"""Points as users give them, by name and with text for categories, in Python or in a file."""

from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from pipeline.external.reading import marks
from pipeline.external.reading.rows import gather
from pipeline.external.reading.source import open_source
from pipeline.external.results_file import input_columns
from pipeline.terminal import in_words
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import Marginal
from samplers.tables.sheets import usual_decimal

#: A constant may have been rounded to six digits.
_ROUNDED = 5e-6


def as_array(points: Any, inputs: Inputs, where: str = "points") -> Array:
    """A row for each point. Other columns are ignored, and a constant may be left out."""
    columns = _columns(points, inputs, where)
    lengths = {len(column) for name, column in columns.items() if np.ndim(points[name])} or {1}
    if len(lengths) > 1:
        counts = in_words([f"{length:,}" for length in sorted(lengths)])
        raise BadInput(f"{where}: the columns have {counts} values, but all must have as many.")
    x = np.empty((lengths.pop(), len(inputs)))
    labels = points.index if isinstance(points, pd.DataFrame) else range(max(len(x), 1))
    for j, (name, marginal) in enumerate(zip(inputs.names, inputs.marginals, strict=True)):
        if name not in columns:
            x[:, j] = marginal.support()[0]
            continue
        values = _numbers(columns[name], marginal)
        _refuse_unfit(values, name, marginal, lambda k: f"{where}, row {labels[k]}", columns[name])
        x[:, j] = values
    return x


def read_points(path: str, inputs: Inputs) -> pd.DataFrame:
    """The inputs' columns of a file, which is read as one of results is.

    Unlike runs, points may lie outside the inputs' ranges, or be the mean of the others.
    """
    source = open_source(path, inputs.names)
    given = input_columns(source, inputs)
    table = gather(source, given, {inputs.names[j]: texts for j, texts in inputs.categories})
    columns = {name: table.columns[j] for name, j in given.items()}
    marks.settle(columns.values(), usual_decimal(source.separator), table.place)
    points: dict[str, Any] = {}
    for name, marginal in zip(inputs.names, inputs.marginals, strict=True):
        if name in columns:
            points[name] = values = columns[name].values
            _refuse_unfit(values, name, marginal, table.place, pd.Series(values))
            if marginal.categories:
                points[name] = np.array(marginal.categories, object)[values.astype(np.intp)]
            elif marginal.is_whole and abs(values).max() < 2**53:
                points[name] = values.astype(np.int64)
    return pd.DataFrame(points)


def _refuse_unfit(
    values: Array, name: str, marginal: Marginal, place: Callable[[int], str], given: pd.Series
) -> None:
    """Values that the surrogate could not even extrapolate to. `given` are the user's own."""
    known = f"one of {in_words(marginal.categories, 20)}"
    faults = {known if marginal.categories else "a finite number": ~np.isfinite(values)}
    if marginal.distribution == "constant":
        value = marginal.support()[0]
        why = f"{value:.15g} as in every run, since the surrogate knows nothing of its effect"
        faults[why] = ~np.isclose(values, value, rtol=_ROUNDED, atol=0)
    elif marginal.is_whole:
        faults["a whole number"] = values != np.floor(values)
    for demand, faulty in faults.items():
        if faulty.any():
            row = int(faulty.argmax())
            cell = given.iloc[row]
            shown = repr(str(cell)) if isinstance(cell, str) else str(cell)
            raise BadInput(
                f"{place(row)}: the input {name!r} is {shown:.60}, but it must be {demand}."
            )


def _columns(points: Any, inputs: Inputs, where: str) -> dict[str, pd.Series]:
    if not isinstance(points, Mapping | pd.DataFrame | pd.Series):
        raise BadInput(
            f"{where}: got a {type(points).__name__}, but they must be a DataFrame, or a mapping "
            f"from the inputs' names ({in_words(inputs.names, 10)}) to their values."
        )
    columns = {}
    for name, marginal in zip(inputs.names, inputs.marginals, strict=True):
        if name in points:
            try:
                if np.ndim(points[name]) > 1:
                    raise ValueError
                columns[name] = pd.Series(points[name])
            except (TypeError, ValueError):
                raise BadInput(f"{where}: {name!r} must be one value, or one column.") from None
        elif marginal.distribution != "constant":
            given = [str(key) for key in points.keys()]  # noqa: SIM118  # A Series gives values.
            spare = {key.lower(): key for key in given if key not in inputs.names}
            near = [f" Is it {spare[key]!r}?" for key in get_close_matches(name.lower(), spare, 1)]
            raise BadInput(
                f"{where}: there is no column for the input {name!r}.{''.join(near)} "
                f"The columns are {in_words(given, 20) or 'missing'}."
            )
    return columns


def _numbers(column: pd.Series, marginal: Marginal) -> Array:
    """NaN for whatever is no number, or no category."""
    if marginal.categories:
        codes = pd.Index(marginal.categories).get_indexer(column.astype(str))
        return np.where((codes < 0) | column.isna(), np.nan, codes)
    if column.dtype.kind not in "fiub":
        # By way of text, so that no date, duration or complex number passes for a real one.
        return np.array([_number(str(cell)) for cell in column], np.float64)
    return np.asarray(column.to_numpy(np.float64, na_value=np.nan))


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
