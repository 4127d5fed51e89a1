"""Probabilities with a surrogate: from counting the runs, narrowed where the surrogate may."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from functions.statistics import Statistic
from functions.statistics.probability import Probability
from pipeline.intervals.control_variate import ControlVariate
from pipeline.intervals.goal import Goal
from pipeline.intervals.limit_state import LimitState
from pipeline.intervals.sample import Interval
from pipeline.intervals.verdicts import Estimate, Verdict
from pipeline.surrogates.fit import Mask, Surrogate, fit
from pipeline.surrogates.learner import rms
from pipeline.terminal import counted
from samplers.base import Array
from samplers.inputs import Inputs

#: A count of fewer events says less about their probability than even a poor surrogate.
_FEWEST_COUNTED = 5


class WithLimitStates(ControlVariate):
    """One output's runs with their surrogate, and a `LimitState` for each probability's label."""

    def __init__(
        self, surrogate: Surrogate, limits: Mapping[str, LimitState], goal: Goal, seed: int
    ) -> None:
        super().__init__(surrogate, goal.confidence, seed, goal.band)
        self.limits = limits
        #: The labels of the probabilities whose interval is only that from counting.
        self.counted: set[str] = set()

    def interval(self, statistic: Statistic) -> Interval:
        count = super().interval(statistic)
        if not (limit := self.limits.get(statistic.label)):
            return count
        value, low, high = limit.interval
        low, high = max(low, count.low), min(high, count.high)
        if limit.is_usable and limit.is_tested and low <= value <= high and low < high:
            if (high - low) > 0.5 * (count.high - count.low):
                self.counted.add(statistic.label)
            return Interval(value, low, high)
        self.counted.add(statistic.label)
        passed = int(limit.statistic.passes(self.sorted).sum())
        is_few = min(passed, self.count - passed) < _FEWEST_COUNTED
        is_guide = is_few and limit.is_usable and count.low <= value <= count.high
        return count._replace(value=value) if is_guide else count

    def explained(self, found: Estimate) -> Estimate:
        """A probability, with a note on what its interval rests on."""
        limit = self.limits[found.statistic]
        if self.constant or not self.has_runs:
            return found
        passed = limit.statistic.passes(self._surrogate.y[self._worked])
        notes = [] if passed.any() else ["no run has passed the limit"]
        if found.verdict is Verdict.TOO_WIDE and not found.is_answered:
            notes.append(self._why_wide(limit, found.statistic in self.counted))
        if limit.failures:
            notes.append(
                f"{counted(limit.failures, 'run')} near or beyond the limit failed, and the "
                "probability leaves out the inputs at which the model fails"
            )
        return replace(found, note="; ".join(filter(None, notes)))

    @staticmethod
    def _why_wide(limit: LimitState, is_counted: bool) -> str:
        if is_counted:
            why = (
                "too few runs lie near the limit to test the surrogate there"
                if limit.is_usable and not limit.is_tested
                else "the surrogate is not accurate enough near the limit"
            )
            return f"{why}, so the interval rests on counting the runs that follow the inputs"
        if not limit.is_reached:
            return (
                "the surrogate finds one side of the limit too rare to measure, so read the "
                "interval as a bound, and give estimate.absolute_band to stop on it"
            )
        if limit.is_blurred:
            return "the band is finer than the surrogate can be sampled, so more runs will not help"
        return ""


def sample_of(
    inputs: Inputs, x: Array, y: Array, is_draw: Mask, goal: Goal, output: int, seed: int
) -> tuple[Surrogate, WithLimitStates]:
    """One output's surrogate, judged by the runs that follow the inputs, and its sample."""
    asked = [Statistic(label) for label in goal.of(output)]
    if not (probabilities := [each for each in asked if isinstance(each, Probability)]):
        surrogate = fit(inputs, x, y, is_draw, seed)
        return surrogate, WithLimitStates(surrogate, {}, goal, seed)
    # The runs that follow the inputs would choose a blend for the bulk, and not for the tails.
    surrogate = of_tails = fit(inputs, x, y, None, seed)
    limits = {s.label: LimitState(of_tails, x, is_draw, s, goal, seed) for s in probabilities}
    if not is_draw.all():
        judges = of_tails.is_draw & is_draw
        real, held = (each[judges & np.isfinite(y)] for each in (y, of_tails.held_out))
        if len(asked) == len(probabilities) and len(real) > 1 and (unit := np.ptp(real)):
            error = rms((real - held) / unit) / float((real / unit).std())
            surrogate = replace(of_tails, is_draw=judges, error=error, is_for_tails=True)
        else:
            surrogate = fit(inputs, x, y, is_draw, seed)
    return surrogate, WithLimitStates(surrogate, limits, goal, seed)
