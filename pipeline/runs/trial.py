"""Learn from a few calls how a model wants its points, and which outputs it gives."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from pipeline.cluster.runner import Failure, Runner
from pipeline.models.adapter import Adapter, Reading
from pipeline.models.errors import ModelFailed
from pipeline.models.python_function import PythonFunction
from pipeline.models.user_model import Form, UserModel
from pipeline.runs.failures import Failures
from pipeline.runs.jobs import TrialCall, job_time_limit, too_slow
from samplers.base import Array, Stream, open_interval

#: A model that fails at this many points in a row is not run any further, by `on_failure`.
POINTS = {"fail": 8, "skip": 32}
#: The most rows in a call, which has to differ from the number of inputs and that of outputs.
_ROWS = 4


@dataclass(frozen=True)
class Finding:
    """A model's form, its seconds for each point, and the evaluations that it took to learn."""

    form: Form
    seconds: float
    evaluations: int


def try_out(model: UserModel, runner: Runner, failures: Failures) -> Finding:
    """Raises `ModelFailed` if no call works, with the points in `failures`."""
    trial, count = _Trial(model, runner), POINTS[model.settings.on_failure]
    u = Stream().rng("trial").random((count, _ROWS, len(model.inputs)))
    for x in map(model.inputs.pointwise, open_interval(u)):
        trial.reasons = {}
        for way in range(len(model.ways)):
            if found := trial.attempt(way, x):
                return found
        reasons = trial.reasons
        reason = "; ".join(
            text if len(reasons) == 1 else f"given {how}: {text}" for text, how in reasons.items()
        )
        failures.add("trial", x[:1], [reason])
    raise ModelFailed(f"{model.name} failed at each of {count} trial points.\n{failures.summary()}")


class _Trial:
    def __init__(self, model: UserModel, runner: Runner) -> None:
        self._model, self._runner = model, runner
        self._evaluations = 0
        self._seconds = {False: np.inf, True: np.inf}
        self.reasons: dict[str, str] = {}

    def attempt(self, way: int, x: Array) -> Finding | None:
        """One point at a time is right whenever it works. Arrays are used only on evidence."""
        adapter, wanted = self._model.ways[way], self._model.settings.vectorised
        one = None if wanted else self._call(adapter, x[0])
        is_function = isinstance(adapter, PythonFunction)
        if wanted is False or not is_function or (one and _style(adapter) != "array"):
            return self._finding(way, False, one)
        # With as many rows as inputs or outputs, x[0] or [a, b] could pass for a value per row.
        avoided = {x.shape[1], one.values.shape[1] if one else 0}
        m = next(m for m in itertools.count(2) if m not in avoided)
        many = self._call(adapter, x[:m])
        if one and many:
            each = itertools.chain([one], (self._call(adapter, row) for row in x[1:m]))
            if all(_agree(reading, many, k) for k, reading in enumerate(each)):
                return self._finding(way, True, many)
        if one is None:
            if many and not wanted and _style(adapter) != "array" and _is_blank(many):
                return None  # The point was to blame, where NumPy gives NaN and Python raises.
            single = many and self._call(adapter, x[:1])
            is_steady = many and single and _width(single) == _width(many)
            return self._finding(way, True, many if is_steady else None)
        if _width(one) == x.shape[1] > 1 and not one.names:
            # A loop over rows, when it is handed one row, gives a value for each input.
            single = self._call(adapter, x[:1])
            if single and _width(single) != _width(one):
                return self._finding(way, True, single)
        return self._finding(way, False, one)

    def _call(self, adapter: Adapter, x: Array) -> Reading | None:
        adapter, n = replace(adapter, vectorised=x.ndim == 2), len(np.atleast_2d(x))
        ((_, result),) = self._runner.run([TrialCall(adapter, x)], job_time_limit(adapter), True)
        self._evaluations += n
        if isinstance(result, Failure):
            result = too_slow(adapter) if result.kind == "timed out" else result.reason
        elif not isinstance(result, str) and not np.isfinite(result[0].values).any():
            # One NaN may stand for any number of outputs.
            result = "the result is NaN or infinite"
        if isinstance(result, str):
            points = "several points" if adapter.vectorised else "one point"
            self.reasons.setdefault(result, f"{points} ({_style(adapter)})")
            return None
        reading: Reading = result[0]
        self._seconds[adapter.vectorised] = min(self._seconds[adapter.vectorised], result[1] / n)
        return reading

    def _finding(self, way: int, vectorised: bool, reading: Reading | None) -> Finding | None:
        if reading is None:
            return None
        numbered = tuple(f"y{k + 1}" for k in range(_width(reading)) if _width(reading) > 1)
        outputs = self._model.settings.outputs or reading.names or numbered
        form = Form(way, vectorised, outputs, named=bool(reading.names))
        return Finding(form, self._seconds[vectorised], self._evaluations)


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
