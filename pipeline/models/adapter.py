"""The contract for a user's model, and how whatever it returns becomes a table of numbers."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from functions.statistics import Array
from pipeline.models.source import explain

MAX_OUTPUTS = 1000
MAX_REASON = 500


class EvaluationError(Exception):
    """An evaluation that gave no numbers. The message is meant for the user."""


class Reading(NamedTuple):
    """Values, with a row for each point. `names` is empty if the model gives none."""

    names: tuple[str, ...]
    values: Array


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
        Picks among named results, or names unnamed ones. Empty takes them as they come.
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

    def read(self, result: Any, x: Array) -> Reading:
        """The result of `call(x)` as numbers."""
        found = reading(result, len(x) if self.vectorised else None, self.outputs)
        if self.named not in (None, bool(found.names)):
            raise EvaluationError(f"it returned {_shown(result)}, unlike what it did before")
        return found

    def values(self, x: Array) -> Array | float:
        """`call` and `read`, held to the number of outputs. A lone value may come as it is."""
        result = self.call(x)
        is_lone = isinstance(result, float) and not self.vectorised
        if is_lone and not (self.outputs and math.isfinite(result)):
            return cast(float, result)  # The usual case, made quick; or one NaN for all outputs.
        values = self.read(result, x).values
        if not self.outputs and values.shape[1] != 1:
            raise EvaluationError(f"it returned {values.shape[1]} outputs here, and one before")
        return values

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

    >>> reading({"mass": 2, "note": "fine", "cost": 3.5}, None, ["cost", "mass"])
    Reading(names=('cost', 'mass'), values=array([[3.5, 2. ]]))
    """
    if (named := _named(result, n)) is not None:
        if missing := [name for name in outputs if name not in named]:
            offered = ", ".join(named) or "nothing"
            raise EvaluationError(f"it returned no output {missing[0]!r}, only: {offered}")
        names = tuple(outputs or named)
        values = _columns({f"its output {name!r}": named[name] for name in names}, n)
    elif isinstance(result, tuple) or (n is None and isinstance(result, list)):
        names, values = (), _columns({f"its output {k + 1}": y for k, y in enumerate(result)}, n)
    else:
        names, values = (), _table(_numbers(result, "its result"), n)
    if outputs and len(outputs) != values.shape[1]:
        raise EvaluationError(f"it returned {values.shape[1]} outputs, not {len(outputs)}")
    if not 0 < values.shape[1] <= MAX_OUTPUTS:
        raise EvaluationError(f"it returned {values.shape[1]:,} outputs, not 1 to {MAX_OUTPUTS:,}")
    return Reading(names, values)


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


def _columns(results: Mapping[str, Any], n: int | None) -> Array:
    values = np.empty((n or 1, len(results)))
    for k, (what, result) in enumerate(results.items()):
        column = _numbers(result, what)
        if column.size != len(values) or column.squeeze().ndim > 1:
            raise EvaluationError(f"{what} has the shape {column.shape} for {_points(n)}")
        values[:, k] = column.ravel()
    return values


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
