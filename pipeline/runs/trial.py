"""Learn from a few calls how a model wants its points, and which outputs it gives.

The points are ones that the command needs anyway, so only the checks cost anything.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from pipeline.cluster.runner import Failure, Runner
from pipeline.models.adapter import Adapter, Reading
from pipeline.models.convention import Convention, numbered
from pipeline.models.errors import ModelFailed
from pipeline.models.python_function import PythonFunction
from pipeline.models.tracker import Tracker
from pipeline.models.user_model import UserModel, points_recur
from pipeline.runs.jobs import Piece, TrialCall, job_time_limit, too_slow
from pipeline.runs.table import Batch, keys_of
from pipeline.terminal import counted
from samplers.base import Array, Stream, open_interval
from samplers.errors import unknown

#: A model that fails at this many points in a row is not run any further, by `on_failure`.
POINTS = {"fail": 8, "skip": 32}
#: The most rows in a call, which has to differ from the number of inputs and that of outputs.
_ROWS = 4


class Trial:
    """
    Attributes
    ----------
    calls, seconds
        The points that the model was given, and its time for each.
    batches
        The runs to keep.
    failed_points, reasons
        Where no call worked, and why.
    """

    def __init__(self, model: UserModel, runner: Runner, tracker: Tracker, budget: float) -> None:
        self._model, self._runner, self._tracker, self._budget = model, runner, tracker, budget
        self.calls, self.seconds = 0, math.inf
        self.batches: list[Batch] = []
        self.failed_points, self.reasons = np.empty((0, len(model.inputs))), list[str]()
        self._errors: dict[str, str] = {}
        self._runs: dict[int, Batch] = {}

    def run(self, wanted: Array) -> Convention:
        """Raises `ModelFailed` if no call works."""
        model, count = self._model, POINTS[self._model.settings.on_failure]
        u = Stream().rng("trial").random((count + _ROWS, len(model.inputs)))
        x = np.vstack([wanted, spare := model.inputs.pointwise(open_interval(u))])
        x = np.vstack([x[np.sort(np.unique(keys_of(x), return_index=True)[1])], spare])
        for k in range(count):
            self._errors = {}
            for candidate in range(len(model.candidates)):
                if found := self._attempt(candidate, x[k : k + _ROWS]):
                    return self._finish(candidate, *found, wanted)
            reason = "; ".join(
                text if len(self._errors) == 1 else f"given {how}: {text}"
                for text, how in self._errors.items()
            )
            self.reasons.append(reason)
            self.failed_points = x[: k + 1]
            self.batches.append(_piece(x[k]).failed(reason))
        raise ModelFailed(f"{model.name} failed at each of {count} trial points.")

    def _attempt(self, candidate: int, x: Array) -> tuple[bool, Reading] | None:
        """Whether it is vectorised, and the reading to keep.

        One point at a time is right whenever it works. Arrays are used only on evidence.
        """
        adapter, wanted = self._model.candidates[candidate], self._model.settings.vectorised
        one = None if wanted else self._call(adapter, x[0])
        is_function = isinstance(adapter, PythonFunction)
        if wanted is False or not is_function or (one and _style(adapter) != "array"):
            return one and (False, one)
        # With as many rows as inputs or outputs, x[0] or [a, b] could pass for a value per row.
        avoided = {x.shape[1], one.values.shape[1] if one else 0}
        m = next(m for m in itertools.count(2) if m not in avoided)
        many = self._call(adapter, x[:m])
        if one and many:
            each = itertools.chain([one], (self._call(adapter, row) for row in x[1:m]))
            if all(_agree(reading, many, k) for k, reading in enumerate(each)):
                return True, many
        if one is None:
            if many and not wanted and _style(adapter) != "array" and _is_blank(many):
                return None  # The point was to blame, where NumPy gives NaN and Python raises.
            single = many and self._call(adapter, x[:1])
            return (True, many) if many and single and _width(single) == _width(many) else None
        if _width(one) == x.shape[1] > 1 and not one.names:
            # A loop over rows, when it is handed one row, gives a value for each input.
            single = self._call(adapter, x[:1])
            if single and _width(single) != _width(one):
                return True, single
        return False, one

    def _finish(
        self, candidate: int, vectorised: bool, reading: Reading, wanted: Array
    ) -> Convention:
        model, settings, batch = self._model, self._model.settings, self._runs[id(reading)]
        noisy = bool(settings.noisy)
        if settings.noisy is None and points_recur(model.inputs):
            again = self._call(
                model.candidates[candidate], batch.x[:1] if vectorised else batch.x[0]
            )
            noisy = not _agree(again, reading, 0)
        # A noisy model's runs belong to their places in a design, which these have not.
        self.batches, self.seconds = [] if noisy else [*self.batches, batch], batch.seconds[0]
        used = sum(int(np.isin(each.keys, keys_of(wanted)).sum()) for each in self.batches)
        outputs = reading.names or settings.outputs or numbered(_width(reading))
        named = bool(reading.names)
        complete = named or not settings.outputs
        return Convention(candidate, vectorised, outputs, named, complete, noisy, self.calls - used)

    def _call(self, adapter: Adapter, x: Array) -> Reading | None:
        adapter, piece = replace(adapter, vectorised=x.ndim == 2), _piece(x)
        if self.calls + len(piece.x) > self._budget:
            raise ModelFailed(
                f"the budget of {counted(int(self._budget), 'run')} ended before a trial had found "
                f"how to call {self._model.name}. Raise estimate.budget."
            )
        ((_, result),) = self._runner.run([TrialCall(adapter, x)], job_time_limit(adapter), True)
        self.calls += len(piece.x)
        reading: Reading | str
        if isinstance(result, Failure):
            reading = too_slow(adapter) if result.kind == "timed out" else result.reason
        else:
            self._tracker.observe(result[2])
            reading = result[0] if isinstance(result[0], str) else _checked(result[0], adapter)
        if isinstance(reading, str):
            points = "several points" if adapter.vectorised else "one point"
            self._errors.setdefault(reading, f"{points} ({_style(adapter)})")
            return None
        self._runs[id(reading)] = piece.gave(reading, result[1])
        return reading


def refuse_misspelt(wanted: Sequence[str], offered: Sequence[str]) -> None:
    """An output that is missing may be so at one point only, but not if it is nearly there."""
    others = {name.lower() for name in offered if name not in wanted}
    for name in wanted:
        if name not in offered and get_close_matches(name.lower(), others, cutoff=0.75):
            raise unknown("output", name, offered, "model.outputs")


def _checked(reading: Reading, adapter: Adapter) -> Reading | str:
    if reading.lacking:
        refuse_misspelt(adapter.outputs, reading.names)
        return reading.lacking[0]
    asked = np.isin(reading.names, adapter.outputs) if reading.names and adapter.outputs else ...
    # One NaN may stand for any number of outputs.
    return (
        reading if np.isfinite(reading.values.T[asked]).any() else "the result is NaN or infinite"
    )


def _piece(x: Array) -> Piece:
    return Piece(np.empty(0, np.intp), keys_of(points := np.atleast_2d(x)), points)


def _style(adapter: Adapter) -> str:
    return adapter.arguments if isinstance(adapter, PythonFunction) else "program"


def _width(reading: Reading) -> int:
    return int(reading.values.shape[1])


def _is_blank(many: Reading) -> bool:
    return not np.isfinite(many.values[0]).any()


def _agree(one: Reading | None, many: Reading, row: int) -> bool:
    return (
        one is not None
        and one.names == many.names
        and _width(one) == _width(many)
        and np.allclose(one.values[0], many.values[row], rtol=1e-9, atol=0, equal_nan=True)
    )
