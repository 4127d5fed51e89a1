"""How whatever a model returns becomes a table of numbers."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from functions.statistics import Array
from pipeline.models.errors import EvaluationError, Unusable
from pipeline.terminal import counted

MAX_OUTPUTS = 1000
#: How pint, Astropy and unyt, then quantities, then OpenMM convert a number with a unit.
_CONVERSIONS = ("to", "rescale", "in_units_of")


class Aside(float):
    """A number that a program printed about itself. It is an output only if it is asked for."""


class Reading(NamedTuple):
    """Values, with a row for each point. `names` is empty if the model gives none.

    `lacking` says, for each output that was asked for and is not among them, why not. `aside`
    names the numbers that were passed over.
    """

    names: tuple[str, ...]
    values: Array
    lacking: tuple[str, ...] = ()
    aside: tuple[str, ...] = ()


def reading(result: Any, n: int | None, outputs: Sequence[str] = ()) -> Reading:
    """What a model returned for `n` points or, if that is None, for a single one.

    Every output that is a number is read, whether it is among `outputs` or not.

    >>> reading({"mass": 2, "note": "fine", "cost": 3.5}, None, ["cost"])
    Reading(names=('mass', 'cost'), values=array([[2. , 3.5]]), lacking=(), aside=())
    """
    if (named := _named(result, n)) is not None:
        return _by_name(named, n, outputs)
    lacking: list[str] = []
    if isinstance(result, tuple) or (n is None and isinstance(result, list)):
        _check_width(len(result))
        columns = [_column(y, f"its output {k + 1}", n, lacking) for k, y in enumerate(result)]
        if len(lacking) == len(columns):
            raise EvaluationError(lacking[0])
        values = np.column_stack([np.full(n or 1, np.nan) if y is None else y for y in columns])
    else:
        values = _table(_numbers(result, "its result"), n)
    if outputs and len(outputs) != (width := values.shape[1]):
        raise EvaluationError(f"it returned {counted(width, 'output')}, not {len(outputs)}")
    _check_width(values.shape[1])
    return Reading((), values, tuple(lacking))


def _by_name(named: Mapping[str, Any], n: int | None, outputs: Sequence[str]) -> Reading:
    aside = tuple(k for k, value in named.items() if isinstance(value, Aside) and k not in outputs)
    named = {name: value for name, value in named.items() if name not in aside} if aside else named
    _check_width(len(wanted := dict.fromkeys(outputs or named)))
    offered = ", ".join(named) or "nothing"
    lacking = [f"it returned no output {k!r}, only: {offered}" for k in wanted if k not in named]
    columns: dict[str, Array] = {}
    for name, result in named.items():
        if name in wanted or len(columns) < MAX_OUTPUTS:
            column = _column(result, f"its output {name!r}", n, lacking if name in wanted else None)
            if column is not None:
                columns[name] = column
    if not columns:
        raise EvaluationError(lacking[0])
    return Reading(tuple(columns), np.column_stack([*columns.values()]), tuple(lacking), aside)


def _check_width(width: int) -> None:
    if not 0 < width <= MAX_OUTPUTS:
        raise EvaluationError(f"it returned {width:,} outputs, not 1 to {MAX_OUTPUTS:,}")


def _named(result: Any, n: int | None) -> dict[str, Any] | None:
    if isinstance(result, Mapping) or hasattr(result, "columns"):
        return {str(name): result[name] for name in getattr(result, "columns", result)}
    if hasattr(result, "_asdict"):
        return dict(result._asdict())
    if dataclasses.is_dataclass(result):
        return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    if fields := getattr(getattr(result, "dtype", None), "names", None):
        return {name: result[name] for name in fields}
    is_series = n is None and hasattr(result, "to_dict") and hasattr(result, "index")
    if is_series and all(isinstance(name, str) for name in result.index):
        return dict(result.to_dict())
    return None


def _column(result: Any, what: str, n: int | None, lacking: list[str] | None) -> Array | None:
    """One output, or None with the reason added to `lacking`, which an unwanted one has not."""
    try:
        column = _numbers(result, what)
        if column.size != (n or 1) or column.squeeze().ndim > 1:
            raise EvaluationError(f"{what} has the shape {column.shape} for {_points(n)}")
    except EvaluationError as error:
        if lacking is not None:
            if isinstance(error, Unusable):
                raise
            lacking.append(str(error))
        return None
    return column.ravel()


def _table(values: Array, n: int | None) -> Array:
    if n is None and values.squeeze().ndim <= 1:
        return values.reshape(1, -1)
    if n is not None and values.ndim <= 2 and len(np.atleast_1d(values)) == n:
        return values.reshape(n, -1)
    advice = "" if n is None else "; return a row for each point, or a tuple or dict of columns"
    raise EvaluationError(f"it returned the shape {values.shape} for {_points(n)}{advice}")


def _numbers(result: Any, what: str) -> Array:
    if isinstance(result, EvaluationError):  # A program's own account of a missing output.
        raise result
    if (unit := _unit(result)) is not None:
        raise Unusable(
            f"{what} is a quantity with the unit {unit}, which would be dropped unconverted. "
            "Return a plain number in the unit that you want, as in result.to('mm').magnitude"
        )
    try:
        values = np.asanyarray(result)
        # NumPy would turn None into NaN, and parse text.
        is_object = values.dtype.hasobject and all(hasattr(v, "__float__") for v in values.flat)
        if values.dtype.kind in "fiub" or is_object:
            return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))
    except (TypeError, ValueError, OverflowError):
        pass
    raise EvaluationError(f"{what} is {shown(result)}, but it must hold real numbers only")


def _unit(result: Any, depth: int = 3) -> Any:
    """That of a quantity, or of one in a container."""
    if isinstance(result, float | int | str) or not depth:
        return None
    if any(hasattr(type(result), name) for name in _CONVERSIONS):
        return getattr(result, "units", getattr(result, "unit", None))
    parts: Any = ()
    if isinstance(result, list | tuple):
        parts = result
    elif isinstance(result, np.ndarray):
        parts = result.flat if result.dtype.hasobject else ()
    elif hasattr(result, "dims"):  # A DataArray may wrap a quantity.
        parts = [getattr(result, "data", None)]
    elif hasattr(result, "iloc"):  # So may a Series.
        parts = result.iloc[:1]
    found = (_unit(each, depth - 1) for each in {type(part): part for part in parts}.values())
    return next((unit for unit in found if unit is not None), None)


def shown(result: Any) -> str:
    return " ".join(repr(result).split())[:60]


def _points(n: int | None) -> str:
    return "one point" if n in (None, 1) else f"{n:,} points"
