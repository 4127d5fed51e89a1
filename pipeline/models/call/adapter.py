"""The contract for a user's model."""

import math
from abc import ABC, abstractmethod
from bdb import BdbQuit
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from traceback import walk_tb
from typing import Any, cast

import numpy as np

from functions.statistics import Array
from pipeline.cluster import interrupts
from pipeline.models.call.reading import Reading, reading, shown
from pipeline.models.call.source import explain
from pipeline.models.errors import EvaluationError
from pipeline.models.identity.watch import Accesses
from pipeline.terminal import counted

MAX_REASON = 1500
#: A parameter or a placeholder of this name that is no input gets each run's seed.
SEED = "seed"


@dataclass(frozen=True, kw_only=True)
class Adapter(ABC):
    """A way to call a user's model.

    Attributes
    ----------
    inputs
        The names of the columns.
    integers
        The columns that hold whole numbers.
    categories
        Those of them that reach the model as text, each with the text for 0, 1, 2 and so on.
    outputs
        The named results that must be there, or the names of unnamed ones.
    named
        Whether its results have names, once that is known. One of the other kind is then an error,
        which keeps a program's error code from passing for its answer.
    known
        The labels of all its named results, once those are known.
    time_limit
        Seconds that one call may take.
    threads
        The cores of one call.
    seeded, noisy
        Whether it is given a seed, and whether its results are random.
    """

    inputs: tuple[str, ...]
    integers: tuple[int, ...] = ()
    categories: tuple[tuple[int, tuple[str, ...]], ...] = ()
    outputs: tuple[str, ...] = ()
    named: bool | None = None
    known: tuple[str, ...] | None = None
    vectorised: bool = False
    time_limit: float | None = None
    threads: int = 1
    seeded: bool = False
    noisy: bool = False

    @property
    def stops_itself(self) -> bool:
        """Whether `call` keeps to the time limit. If not, its process must be watched."""
        return False

    @abstractmethod
    def call(self, x: Array, key: int = 0) -> Any:
        """The model's own result: for (n, d) points if it is vectorised, and else for one row.

        `key` is that of the first run, from which any noise is seeded.
        """

    def random_state(self) -> bytes:
        """That of the generators which it is known to hold."""
        return b""

    def watched(self, seen: Accesses) -> AbstractContextManager[None]:
        """Inside, the files that calls are seen to use are added to `seen`."""
        return nullcontext()

    def read(self, result: Any, x: Array) -> Reading:
        """The result of `call(x)` as numbers."""
        found = reading(result, len(x) if self.vectorised else None, self.outputs, self.known)
        if self.named not in (None, bool(found.names)):
            raise EvaluationError(f"it returned {shown(result)}, unlike what it did before")
        return found

    def values(self, x: Array, key: int = 0) -> Reading | float:
        """`call` and `read`, held to the number of outputs. A lone value may come as it is."""
        result = self.call(x, key)
        is_lone = isinstance(result, float) and not self.vectorised
        if is_lone and not (self.outputs and math.isfinite(result)):
            return cast(float, result)  # The usual case, made quick; or one NaN for all outputs.
        found = self.read(result, x)
        if not self.outputs and (width := found.values.shape[1]) != 1:
            raise EvaluationError(f"it returned {counted(width, 'output')} here, and one before")
        return found

    def scalars(self, row: Array) -> list[Any]:
        """A point as Python numbers, with `int` for whole-number inputs, so that `range` works."""
        values: list[Any] = row.tolist()
        for column in self.integers:
            values[column] = int(values[column])
        for column, names in self.categories:
            values[column] = names[values[column]]
        return values

    def columns(self, x: Array) -> list[Any]:
        """A copy of each input's column, with text for categories."""
        values = list(x.T.copy())
        for column, names in self.categories:
            values[column] = np.array(names)[values[column].astype(int)]
        return values

    def array(self, x: Array) -> Any:
        """A copy of a point or of many. With categories, it holds objects: floats and text."""
        values = x.astype(object) if self.categories else x.copy()
        for column, names in self.categories:
            values[..., column] = np.array(names, object)[x[..., column].astype(int)]
        return values


def seed_of(key: int) -> int:
    """A run's seed. It fits a 32-bit integer and is never 0, which to many means the clock."""
    return 1 + key % (2**31 - 2)


def reason_for(error: BaseException) -> str:
    """Why an evaluation failed, in one line. Quitting a debugger stops the command instead."""
    # From Python 3.14 on, pdb quits by `sys.exit`.
    modules = [frame.f_globals.get("__name__") for frame, _ in walk_tb(error.__traceback__)]
    if isinstance(error, BdbQuit) or (isinstance(error, SystemExit) and modules[-1:] == ["pdb"]):
        interrupts.stop_if_immediate()
        return "it reached a breakpoint, which needs cluster=inline and no time limit"
    text = str(error) if isinstance(error, EvaluationError) else explain(error)
    return text if len(text) <= MAX_REASON else f"{text[: MAX_REASON - 3]}..."
