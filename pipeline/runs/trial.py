"""Learn from a few calls how a model wants its points, and which outputs it gives.

The points are ones that the command needs anyway, so only the checks cost anything.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pipeline.cluster.runner import Failure, Runner
from pipeline.models.call.adapter import Adapter
from pipeline.models.call.python_function import PythonFunction
from pipeline.models.call.reading import Reading
from pipeline.models.convention import Convention, numbered
from pipeline.models.curves import curves_in, expanded, names_in
from pipeline.models.errors import ModelFailed, Unusable
from pipeline.models.identity.watch import Accesses
from pipeline.models.tracker import Tracker
from pipeline.models.user_model import UserModel, points_recur
from pipeline.runs.jobs import (
    WORTH_KEEPING,
    TrialCall,
    Tried,
    failed,
    fault_of,
    gave,
    job_time_limit,
    too_slow,
)
from pipeline.runs.run_set import Origin, RunSet, distribution_key, keys_of
from pipeline.runs.signs import (
    agree,
    is_blank,
    is_sure,
    refuse_misspelt,
    sign_of_noise,
    style_of,
    width_of,
)
from pipeline.terminal import counted, in_words
from samplers.base import Array, Stream, open_interval
from samplers.errors import BadInput, unknown

#: A model that fails at this many points in a row is not run any further, by `on_failure`.
POINTS = {"fail": 8, "skip": 32}
#: The most rows in a call, which has to differ from the number of inputs and that of outputs.
_ROWS = 4
#: A value may move by this share of the spread between points when its batch changes, as it does
#: in single precision.
_BATCH_SLACK = 1e-3


class Trial:
    """
    Attributes
    ----------
    calls, seconds
        The points that the model was given, and its time for each.
    kept
        The runs to keep.
    failed_points, reasons
        Where no call gave every output, and why.
    remarks
        What the user should know of the model's noise, and of numbers that were passed over.
    accesses, called
        The files that it used, and the points of each call.
    """

    def __init__(
        self,
        model: UserModel,
        runner: Runner,
        tracker: Tracker,
        budget: float,
        save: Callable[[RunSet, Convention], None],
    ) -> None:
        """`save` takes slow runs at once, with as much of the convention as each shows."""
        self._save = save
        self._model, self._runner, self._tracker, self._budget = model, runner, tracker, budget
        self.calls, self.seconds = 0, math.inf
        self.kept: list[RunSet] = []
        self.accesses, self.called = Accesses(), list[RunSet]()
        self.failed_points, self.reasons = np.empty((0, len(model.inputs))), list[str]()
        self._errors: dict[str, str] = {}
        self.remarks: list[str] = []
        self._noise = ""
        self._runs: dict[int, RunSet] = {}
        self._partial: RunSet | None = None
        self._drew = False
        self._is_told_noisy = bool(model.settings.noisy or model.candidates[0].seeded)
        self._checks_noise = model.settings.noisy is None and not self._is_told_noisy

    def run(self, design: RunSet) -> Convention:
        """Raises `ModelFailed` if no call works."""
        wanted, self._design = design.x, design
        model, count = self._model, POINTS[self._model.settings.on_failure]
        u = Stream().rng("trial").random((count + _ROWS, len(model.inputs)))
        x = np.vstack([wanted, spare := model.inputs.pointwise(open_interval(u))])
        x = np.vstack([x[np.sort(np.unique(keys_of(x), return_index=True)[1])], spare])
        for k in range(count):
            self._errors, self._partial, self._noise = {}, None, ""
            for candidate in range(len(model.candidates)):
                if found := self._attempt(candidate, x[k : k + _ROWS]):
                    return self._finish(candidate, *found)
                if self._partial:  # The call was right, but some outputs failed at this point.
                    break
            reason = "; ".join(
                text if len(self._errors) == 1 else f"given {how}: {text}"
                for text, how in self._errors.items()
            )
            self.reasons.append(reason)
            self.failed_points = x[: k + 1]
            self.kept.append(self._partial or failed(self._points(x[k]), reason))
        raise ModelFailed(f"{model.name} failed at each of {count} trial points.")

    def summary(self, convention: Convention) -> list[str]:
        passed = (
            f"The trial skipped {counted(len(self.reasons), 'point')} at which the model failed."
        )
        return [passed] * bool(self.reasons) + [self._model.introduction(convention), *self.remarks]

    def _attempt(self, candidate: int, x: Array) -> tuple[bool, Reading] | None:
        """Whether it is vectorised, and the reading to keep.

        One point at a time is right whenever it works. Arrays are used only on evidence.
        """
        adapter, wanted = self._model.candidates[candidate], self._model.settings.vectorised
        one = None if wanted else self._call(adapter, x[0], repeats=self._checks_noise)
        is_function = isinstance(adapter, PythonFunction)
        is_plain = one and style_of(adapter) != "array"
        if wanted is False or not is_function or is_plain or self._partial:
            return one and (False, one)
        # With as many rows as inputs or outputs, x[0] or [a, b] could pass for a value per row.
        avoided = {x.shape[1], width_of(one) if one else 0}
        x = x[: next(m for m in itertools.count(2) if m not in avoided)]
        if one is None:
            many = self._call(adapter, x)
            if many and not wanted and style_of(adapter) != "array" and is_blank(many):
                return None  # The point was to blame, where NumPy gives NaN and Python raises.
            return many and self._by_rows(adapter, x, many)
        # A loop over rows, when it is handed one row, gives a value for each input.
        lengths = [len(each.at) for each in curves_in(one.names)] if one.names else [width_of(one)]
        may_loop = x.shape[1] > 1 and x.shape[1] in lengths
        is_noisy = self._is_told_noisy or self._noise
        many = self._call(adapter, x) if may_loop or not is_noisy else None
        if many and may_loop and width_of(many) != width_of(one):
            return self._by_rows(adapter, x, many) or (False, one)
        if many and agree(one, many, 0) and agree(self._call(adapter, x[-1]), many, -1):
            return True, many
        return False, one

    def _by_rows(self, adapter: Adapter, x: Array, many: Reading) -> tuple[bool, Reading] | None:
        """For a function that takes only arrays: each row's value must be its own."""
        is_alone = self._model.settings.batch == 1
        # The last row goes first, so that a generator in a fresh worker cannot repeat its draws.
        rows = [0] if self._is_told_noisy or self._noise or is_alone else [len(x) - 1, 0]
        alone = {k: self._call(adapter, x[k : k + 1]) for k in rows}
        if not (first := alone[0]) or width_of(first) != width_of(many):
            return None
        is_exact = all(agree(each, many, k) for k, each in alone.items())
        if self._checks_noise and not self._noise and (self._drew or not is_exact):
            self._call(adapter, x[:1], repeats=True)
        if self._is_told_noisy or self._noise or is_alone:
            return True, first
        if not is_exact:
            self._refuse_coupling(alone, many)
        return True, many

    def _refuse_coupling(self, alone: dict[int, Reading | None], many: Reading) -> None:
        spread = np.ptp(np.nan_to_num(many.values, posinf=0, neginf=0), axis=0)
        for k, reading in alone.items():
            together = many.values[k]
            own = reading.values[0] if reading and width_of(reading) == width_of(many) else np.nan
            is_close = np.isclose(own, together, 1e-9, _BATCH_SLACK * spread, equal_nan=True)
            if not (is_close | ~(np.isfinite(own) | np.isfinite(together))).all():
                j = int(is_close.argmin())
                raise BadInput(
                    f"model.target: {self._model.name} gave {together[j]:.9g} for a point among "
                    f"others, but {np.resize(own, len(together))[j]:.9g} for the same point alone. "
                    "The value of a row must not depend on the other rows. Mend the function, or "
                    "pass it one row at a time with model.vectorised=true model.batch=1."
                )

    def _finish(self, candidate: int, vectorised: bool, reading: Reading) -> Convention:
        model, settings, last = self._model, self._model.settings, self._runs[id(reading)]
        adapter = model.candidates[candidate]
        noisy = bool(self._noise) or (self._is_told_noisy and settings.noisy is not False)
        # These runs have no places in a design, and a function's had no seeds if it was not known.
        is_unseeded = self._noise and isinstance(adapter, PythonFunction)
        is_lost = noisy and (points_recur(model.inputs) or is_unseeded)
        self.kept, self.seconds = [] if is_lost else [*self.kept, last], last.seconds[0]
        self.remarks += filter(None, [self._noise])
        if adapter.seeded:
            self.remarks.append(f"{model.name} takes a seed, so each run gets one of its own.")
        if reading.names and (
            strangers := {*expanded(settings.outputs, reading.names)} - {*reading.names}
        ):
            raise unknown("output", min(strangers), reading.names[:20], "model.outputs")
        if reading.aside and not settings.outputs:
            self.remarks.append(
                "These lines of the program's output do not look like results, and are ignored: "
                f"{in_words(reading.aside, 20)}. To use any of them, name it in model.outputs."
            )
        used = sum(int(np.isin(each.keys, self._design.keys).sum()) for each in self.kept)
        outputs = reading.names or settings.outputs or numbered(width_of(reading))
        named = bool(reading.names)
        complete = not settings.outputs or named
        found = candidate, vectorised, outputs, named, complete, noisy
        return Convention(*found, self.calls - used, adapter.seeded)

    def _call(self, adapter: Adapter, x: Array, repeats: bool = False) -> Reading | None:
        adapter = replace(adapter, vectorised=x.ndim == 2, noisy=self._is_told_noisy)
        piece, name = self._points(x), self._model.name
        if self.calls + len(piece.x) + repeats > self._budget:
            raise ModelFailed(
                f"the budget of {counted(int(self._budget), 'run')} ended before a trial had found "
                f"how to call {name}. Raise estimate.budget."
            )
        # Only where points recur would noise that goes unseen change a number.
        may_pause = style_of(adapter) == "program" or not points_recur(self._model.inputs)
        tried = self._tried(job := TrialCall(adapter, x, int(piece.keys[0]), repeats, may_pause))
        self.called.append(piece)
        if isinstance(first := tried.outcome, Reading) and not fault_of(first, adapter):
            if tried.seconds > WORTH_KEEPING and not tried.drew and is_sure(adapter, first):
                outputs = first.names or adapter.outputs or numbered(width_of(first))
                so_far = Convention(outputs=outputs, named=bool(first.names))
                self._save(gave(piece, first, tried.seconds), so_far)
            if repeats and tried.again is None:
                again = self._tried(replace(job, repeats=False))
                tried.again, tried.drew = again.outcome, again.drew
        self.calls += len(piece.x) + (tried.again is not None)
        self._drew = tried.drew
        if isinstance(reading := tried.outcome, Unusable):
            raise BadInput(f"model: {name} cannot be used, because {reading}.")
        if fault := fault_of(reading, adapter):
            points = "several points" if adapter.vectorised else "one point"
            self._errors.setdefault(fault, f"{points} ({style_of(adapter)})")
            if isinstance(reading, Reading) and reading.lacking:
                refuse_misspelt(adapter.outputs, names_in(reading.names))
                is_run = not adapter.vectorised and style_of(adapter) != "array"
                self._partial = gave(piece, reading, tried.seconds) if is_run else None
            return None
        assert isinstance(reading, Reading)
        if tried.again is not None:
            self._noise = sign_of_noise(name, adapter, reading, tried)
        self._runs[id(reading)] = gave(piece, reading, tried.seconds)
        return reading

    def _tried(self, job: TrialCall) -> Tried:
        ((_, tried),) = self._runner.run([job], job_time_limit(job.adapter, 1 + job.repeats), True)
        if isinstance(tried, Failure):
            reason = too_slow(job.adapter) if tried.kind == "timed out" else tried.reason
            return Tried(reason, math.nan, Accesses())
        assert isinstance(tried, Tried)
        self._tracker.observe(tried.accesses)
        self.accesses.update(tried.accesses)
        return tried

    def _points(self, x: Array) -> RunSet:
        """They are the design's, or else spare ones that only serve as checks."""
        points = RunSet.at(np.atleast_2d(x), Origin.CHECK, distribution_key(self._model.inputs))
        for k, key in enumerate(points.keys):
            for j in np.flatnonzero(self._design.keys == key)[:1]:
                points.origin[k] = self._design.origin[j]
                points.distribution[k] = self._design.distribution[j]
        return points
