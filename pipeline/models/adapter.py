"""The contract for a user's model, and how whatever it returns becomes a table of numbers."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from functions.statistics import Array
from pipeline.models.source import explain
from pipeline.models.watch import Accesses

MAX_OUTPUTS = 1000
MAX_REASON = 500


class EvaluationError(Exception):
    """An evaluation that gave no numbers. The message is meant for the user."""


class Reading(NamedTuple):
    """Values, with a row for each point. `names` is empty if the model gives none.

    `lacking` says, for each output that was asked for and is not among them, why not.
    """

    names: tuple[str, ...]
    values: Array
    lacking: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Adapter(ABC):
    """A way to call a user's model.

    Attributes
    ----------
    inputs
        The names of the columns.
    integers
        The columns that hold whole numbers.
    outputs
        The named results that must be there, or the names of unnamed ones.
    named
        Whether its results have names, once that is known. One of the other kind is then an error,
        which keeps a program's error code from passing for its answer.
    time_limit
        Seconds that one call may take.
    """

    inputs: tuple[str, ...]
    integers: tuple[int, ...] = ()
    outputs: tuple[str, ...] = ()
    named: bool | None = None
    vectorised: bool = False
    time_limit: float | None = None

    @property
    def stops_itself(self) -> bool:
        """Whether `call` keeps to the time limit. If not, its process must be watched."""
        return False

    @abstractmethod
    def call(self, x: Array) -> Any:
        """The model's own result: for (n, d) points if it is vectorised, and else for one row."""

    def watched(self, seen: Accesses) -> AbstractContextManager[None]:
        """Inside, the files that calls are seen to use are added to `seen`."""
        return nullcontext()

    def read(self, result: Any, x: Array) -> Reading:
        """The result of `call(x)` as numbers."""
        found = reading(result, len(x) if self.vectorised else None, self.outputs)
        if self.named not in (None, bool(found.names)):
            raise EvaluationError(f"it returned {_shown(result)}, unlike what it did before")
        return found

    def values(self, x: Array) -> Reading | float:
        """`call` and `read`, held to the number of outputs. A lone value may come as it is."""
        result = self.call(x)
        is_lone = isinstance(result, float) and not self.vectorised
        if is_lone and not (self.outputs and math.isfinite(result)):
            return cast(float, result)  # The usual case, made quick; or one NaN for all outputs.
        found = self.read(result, x)
        if not self.outputs and (width := found.values.shape[1]) != 1:
            raise EvaluationError(f"it returned {width} outputs here, and one before")
        return found

    def scalars(self, row: Array) -> list[float]:
        """A point as Python numbers, with `int` for whole-number inputs, so that `range` works."""
        values: list[float] = row.tolist()
        for column in self.integers:
            values[column] = int(values[column])
        return values


def reason_for(error: BaseException) -> str:
    """Why an evaluation failed, in one line."""
    text = str(error) if isinstance(error, EvaluationError) else explain(error)
    return text if len(text) <= MAX_REASON else f"{text[: MAX_REASON - 3]}..."


def reading(result: Any, n: int | None, outputs: Sequence[str] = ()) -> Reading:
    """What a model returned for `n` points or, if that is None, for a single one.

    Every output that is a number is read, whether it is among `outputs` or not.

    >>> reading({"mass": 2, "note": "fine", "cost": 3.5}, None, ["cost"])
    Reading(names=('mass', 'cost'), values=array([[2. , 3.5]]), lacking=())
    """
    if (named := _named(result, n)) is not None:
        return _by_name(named, n, outputs)
    if isinstance(result, tuple) or (n is None and isinstance(result, list)):
        _check_width(len(result))
        values = np.column_stack(
            [_column(y, f"its output {k + 1}", n) for k, y in enumerate(result)]
        )
    else:
        values = _table(_numbers(result, "its result"), n)
    if outputs and len(outputs) != values.shape[1]:
        raise EvaluationError(f"it returned {values.shape[1]} outputs, not {len(outputs)}")
    _check_width(values.shape[1])
    return Reading((), values)


def _by_name(named: Mapping[str, Any], n: int | None, outputs: Sequence[str]) -> Reading:
    _check_width(len(wanted := dict.fromkeys(outputs or named)))
    offered = ", ".join(named) or "nothing"
    lacking = [f"it returned no output {k!r}, only: {offered}" for k in wanted if k not in named]
    columns: dict[str, Array] = {}
    for name, result in named.items():
        if name in wanted or len(columns) < MAX_OUTPUTS:
            try:
                columns[name] = _column(result, f"its output {name!r}", n)
            except EvaluationError as error:
                lacking += [str(error)] * (name in wanted)
    if not columns:
        raise EvaluationError(lacking[0])
    return Reading(tuple(columns), np.column_stack(list(columns.values())), tuple(lacking))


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


def _column(result: Any, what: str, n: int | None) -> Array:
    column = _numbers(result, what)
    if column.size != (n or 1) or column.squeeze().ndim > 1:
        raise EvaluationError(f"{what} has the shape {column.shape} for {_points(n)}")
    return column.ravel()


def _table(values: Array, n: int | None) -> Array:
    if n is None and values.squeeze().ndim <= 1:
        return values.reshape(1, -1)
    if n is not None and values.ndim <= 2 and len(np.atleast_1d(values)) == n:
        return values.reshape(n, -1)
    advice = "" if n is None else "; return a row for each point, or a tuple or dict of columns"
    raise EvaluationError(f"it returned the shape {values.shape} for {_points(n)}{advice}")


def _numbers(result: Any, what: str) -> Array:
    try:
        values = np.asanyarray(result)
        # NumPy would turn None into NaN, and parse text.
        is_object = values.dtype.hasobject and all(hasattr(v, "__float__") for v in values.flat)
        if values.dtype.kind in "fiub" or is_object:
            return np.asarray(np.ma.filled(values.astype(np.float64), np.nan))
    except (TypeError, ValueError, OverflowError):
        pass
    raise EvaluationError(f"{what} is {_shown(result)}, but it must hold real numbers only")


def _shown(result: Any) -> str:
    return " ".join(repr(result).split())[:60]


def _points(n: int | None) -> str:
    return "one point" if n in (None, 1) else f"{n:,} points"
