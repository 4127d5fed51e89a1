"""Independent replicates of a design, which double until the intervals fit the band."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeline.estimation.estimator import Estimator
from pipeline.estimation.replicate_points import rounds
from pipeline.estimation.rounds import Round
from pipeline.estimation.settings import USUAL_SAMPLER
from pipeline.intervals.goal import Goal
from pipeline.intervals.levels import levels_of, unmet
from pipeline.intervals.verdicts import along_curves, estimates_of
from pipeline.models.recipes import one_sampler
from pipeline.runs.run_set import RunSet
from samplers.base import Array, too_large
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.rules.registry import RULES


class Replicates(Estimator):
    """The points depend on the budget only in the last round, or in a very short first.

    >>> from pipeline.loop import drive, plainly
    >>> from samplers.marginals import UNIT
    >>> strategy = Replicates(Inputs.identical(UNIT, 4), Goal(("mean",), band=0.01))
    >>> last = drive(strategy, plainly(lambda x: x.sum(axis=1)), 1000).rounds[-1]
    >>> last.evaluations, round(last.estimates[0].value, 1), last.settled
    (256, 2.0, True)
    """

    method = "replicates"

    def __init__(self, inputs: Inputs, goal: Goal, seed: int = 0, sampler: Any = None) -> None:
        if isinstance(sampler, str) and sampler in RULES:
            raise BadInput(
                f"estimate.sampler: {sampler} is a quadrature rule, not a sampler; give "
                f"estimate.rule={sampler}."
            )
        if reason := too_large(goal.budget // 2, len(inputs)):
            raise BadInput(f"budget: its last round is too large, since {reason}.")
        named = one_sampler(USUAL_SAMPLER if sampler is None else sampler, "estimate.sampler")
        super().__init__(inputs, goal, repr(named.describe()), seed)
        self.plan = f"At most {goal.budget:,} evaluations, in rounds that double their number."
        self._sampler, self._seed, self._is_final = named.sampler, seed, False
        self._missing = levels_of(inputs, goal.given_rarest)
        self._designs: Iterator[tuple[int, Array, Array]] | None = None
        #: By replicate and point.
        self._y: Array
        self._weights: Array

    def ask(self, room: int) -> RunSet | None:
        d, budget = len(self._inputs), self._goal.budget
        self._designs = self._designs or rounds(self._sampler, d, budget, self._seed, budget - room)
        is_final = self._is_final and not self._awaits_failures
        if is_final or not (design := next(self._designs, None)):
            return None
        self._axis, u, self._new_weights = design
        u = self._inputs.coupled(u.reshape(-1, d))
        if not self._rounds:
            self.least_design = u
        return self._points(self._inputs.ppf(u))

    def _round(self, new: RunSet) -> Round:
        weights, goal = self._new_weights, self._goal
        y = new.y.reshape(*weights.shape, -1)
        if self._rounds:
            y = np.concatenate([self._y, y], self._axis)
            weights = np.concatenate([self._weights, weights], self._axis)
        self._y, self._weights, self._missing = y, weights, unmet(self._missing, new.x)
        estimates = [
            e for k in range(y.shape[2]) for e in estimates_of(k, y[..., k], weights, goal)
        ]
        failures = int((~np.isfinite(y)).any(axis=2).sum())
        found = Round(weights.size, len(weights), failures, along_curves(estimates, goal))
        self._is_final = found.is_final(self._missing, goal)
        return found.lacking(self._missing)
