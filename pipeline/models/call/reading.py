"""How whatever a model returns becomes a table of numbers."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from functions.statistics import Array
from pipeline.models.curves import MAX_VALUES, Trace, expanded, is_axis, labels_of, names_in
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


def reading(
    result: Any, n: int | None, outputs: tuple[str, ...] = (), known: tuple[str, ...] | None = None
) -> Reading:
    """What a model returned for `n` points or, if that is None, for a single one.

    Every output that is a number is read, whether it is among `outputs` or not. `known` are the
    labels that the model gave before, if it has run; empty if they were not its own.

    >>> reading({"mass": 2, "note": "fine", "cost": 3.5}, None, ("cost",))
    Reading(names=('mass', 'cost'), values=array([[2. , 3.5]]), lacking=(), aside=())
    """
    if (named := _named(result, n)) is None and known != ():
        named = _lone_curve(result, n, outputs)
    if named is not None:
        return _by_name(named, n, outputs, known or ())
    lacking: list[str] = []
    if n is None and isinstance(result, list) and len(result) > MAX_OUTPUTS:
        values = _table(_numbers(result, "its result"), n)
    elif isinstance(result, tuple) or (n is None and isinstance(result, list)):
        _check_width(len(result))
        columns = [_column(y, f"its output {k + 1}", n, lacking) for k, y in enumerate(result)]
        if len(lacking) == len(columns):
            raise EvaluationError(lacking[0])
        values = np.column_stack([np.full(n or 1, np.nan) if y is None else y for y in columns])
    else:
        values = _table(_numbers(result, "its result"), n)
    if outputs and len(outputs) != (width := values.shape[1]):
        raise EvaluationError(f"it returned {counted(width, 'output')}, not {len(outputs)}")
    _check_width(values.shape[1], MAX_VALUES)
    return Reading((), values, tuple(lacking))


def _by_name(
    named: Mapping[str, Any], n: int | None, outputs: tuple[str, ...], known: tuple[str, ...]
) -> Reading:
    aside = tuple(k for k, value in named.items() if isinstance(value, Aside) and k not in outputs)
    named = {name: value for name, value in named.items() if name not in aside} if aside else named
    _check_width(len(wanted := dict.fromkeys(_names(outputs, named) or named)))
    offered = ", ".join(named) or "nothing"
    lacking = [f"it returned no output {k!r}, only: {offered}" for k in wanted if k not in named]
    columns: dict[tuple[str, ...], Array] = {}
    for name, result in named.items():
        if name in wanted or len(columns) < MAX_OUTPUTS:
            with _noting(lacking if name in wanted else None):
                labels, values = _output(name, result, n)
                if name in names_in(known) and labels != _labels_before(name, known):
                    raise EvaluationError(_unlike(name, labels, known))
                if len(labels) == 1 or not known or name in names_in(known):
                    columns[labels] = values
    if not columns:
        raise EvaluationError(lacking[0])
    _check_width(sum(map(len, columns)), MAX_VALUES)
    labels = tuple(itertools.chain.from_iterable(columns))
    return Reading(labels, np.hstack([*columns.values()]), tuple(lacking), aside)


def _names(outputs: tuple[str, ...], named: Mapping[str, Any]) -> list[str]:
    """A model may itself name its numbers like the values of a curve, and one may be asked for."""
    if not outputs or all(label in named for label in outputs):
        return list(outputs)
    own = [label for label in outputs if label in named]
    rest = names_in(tuple(label for label in outputs if label not in named) if own else outputs)
    return own + [n.rpartition("[")[0] if n.rpartition("[")[0] in named else n for n in rest]


def _output(name: str, result: Any, n: int | None) -> tuple[tuple[str, ...], Array]:
    """The labels of a number or of a curve, and its values with a row for each point."""
    trace = result if isinstance(result, Trace) else _trace(result, n)
    values = _numbers(trace.values, what := f"its output {name!r}")
    if values.size == (n or 1) and values.squeeze().ndim <= 1:
        return (name,), values.reshape(-1, 1)
    is_curve = values.squeeze().ndim == 1 if n in (None, 1) else values.shape[:-1] == (n,)
    if not is_curve or not values.size:
        raise EvaluationError(f"{what} has the shape {values.shape} for {_points(n)}")
    _check_width(count := values.size // (n or 1), MAX_VALUES)
    if len(set(labels := labels_of(name, trace, count))) < count:
        raise EvaluationError(f"{what} is a curve whose axis has a value twice")
    return labels, values.reshape(-1, count)


def _trace(result: Any, n: int | None) -> Trace:
    """A Series or a DataArray for one point brings its axis, and so does `(times, values)`."""
    if pair := _pair(result, n):
        return pair
    if n is None and getattr(result, "ndim", 0) == 1:
        indexes = getattr(result, "indexes", None)
        index = next(iter(indexes.values()), None) if indexes is not None else None
        index = result.index if hasattr(result, "iloc") else index
        is_plain = index is None or (index.name is None and index.tolist() == [*range(len(index))])
        if index is not None and not is_plain:
            is_number = index.dtype.kind in "fiu"
            at = index.tolist() if is_number else index.astype(str).tolist()
            return Trace(result, str(index.name or ("at" if is_number else "label")), at)
    return Trace(result)


def _pair(result: Any, n: int | None) -> Trace | None:
    """With two times only, it could as well be a pair of points or of columns."""
    if not isinstance(result, tuple) or len(result) != 2 or isinstance(result[0], float):
        return None
    try:
        at, values = (_numbers(each, "a curve") for each in result)
    except EvaluationError:
        return None
    fits = np.squeeze(values).shape == at.shape if n is None else values.shape == (n, at.size)
    is_curve = fits and at.ndim == 1 and at.size > 2 and is_axis(at)
    return Trace(values, "at", at.tolist()) if is_curve else None


def _lone_curve(result: Any, n: int | None, outputs: tuple[str, ...]) -> dict[str, Trace] | None:
    """A curve with an axis, unless the user has a name for each of its parts."""
    names = names_in(outputs)
    if pair := _pair(result, n):
        return None if len(names) == 2 else {names[0].partition("[at=")[0] if names else "y": pair}
    if (trace := _trace(result, n)).at is None or len(trace.at) in (1, len(names)):
        return None
    return {"y" if result.name is None else str(result.name): trace}


@lru_cache(maxsize=MAX_OUTPUTS)
def _labels_before(name: str, known: tuple[str, ...]) -> tuple[str, ...]:
    return expanded([name], known)


def _unlike(name: str, labels: tuple[str, ...], known: tuple[str, ...]) -> str:
    before = _labels_before(name, known)
    old, new = next(
        pair for pair in zip((*before, ""), (*labels, ""), strict=False) if len({*pair}) > 1
    )
    return (
        f"its output {name!r} has {new or 'no more values'} where its first run had "
        f"{old or 'no more'}. A curve must have the same axis in every run, so interpolate it "
        "to fixed points, or leave it out of model.outputs"
    )


def _check_width(width: int, most: int = MAX_OUTPUTS) -> None:
    if not 0 < width <= most:
        things = "outputs" if most == MAX_OUTPUTS else "values"
        raise EvaluationError(f"it returned {width:,} {things}, but it must be 1 to {most:,}")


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


def _column(result: Any, what: str, n: int | None, lacking: list[str]) -> Array | None:
    with _noting(lacking):
        column = _numbers(result, what)
        if column.size != (n or 1) or column.squeeze().ndim > 1:
            advice = ". Beside other outputs, a curve needs a name: return a dict"
            raise EvaluationError(f"{what} has the shape {column.shape} for {_points(n)}{advice}")
        return column.ravel()
    return None


@contextmanager
def _noting(lacking: list[str] | None) -> Iterator[None]:
    """One output fails alone. Its reason goes to `lacking`, which an unwanted one has not."""
    try:
        yield
    except EvaluationError as error:
        if lacking is not None:
            if isinstance(error, Unusable):
                raise
            lacking.append(str(error))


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
