"""What is known after a round of runs, and whether another would serve."""

import math
from dataclasses import dataclass, replace

from pipeline.intervals.goal import Goal
from pipeline.intervals.levels import Level, is_worth_waiting
from pipeline.intervals.verdicts import Estimate, Verdict
from pipeline.surrogates.quality import Fit


@dataclass(frozen=True)
class Round:
    """All that is known after `evaluations`, of which `failures` lack an output or more.

    With surrogates, `fits` has one for each output, and `more_runs` is about how many more runs
    the goal would take. It is None if the goal is met, or if no number can be given.
    `placed` of the runs were chosen for the probabilities, and do not follow the inputs.
    """

    evaluations: int
    replicates: int
    failures: int
    estimates: tuple[Estimate, ...]
    fits: tuple[Fit, ...] = ()
    more_runs: int | None = None
    placed: int = 0

    @property
    def settled(self) -> bool:
        return all(estimate.settled for estimate in self.estimates)

    @property
    def has_failed(self) -> bool:
        return all(estimate.verdict is Verdict.FAILED for estimate in self.estimates)

    def is_final(self, missing: list[Level], goal: Goal) -> bool:
        """Whether more runs would serve neither an estimate nor the `missing` values of inputs."""
        is_done = all(e.settled or e.verdict is Verdict.FAILED for e in self.estimates)
        return self.has_failed or (is_done and not is_worth_waiting(missing, goal))

    def lacking(self, missing: list[Level]) -> "Round":
        """No estimate can count as settled while these values of the inputs have had no run."""
        if not missing:
            return self
        note = missing[-1].note

        def doubted(e: Estimate) -> Estimate:
            if e.settled:
                return replace(e, verdict=Verdict.IN_DOUBT, note=note)
            return replace(e, note="; ".join(filter(None, [e.note, note])))

        is_known = self.settled or self.more_runs is not None
        more = max(self.more_runs or 0, missing[-1].runs - self.evaluations) if is_known else 0
        return replace(
            self, estimates=tuple(map(doubted, self.estimates)), more_runs=rounded_up(more)
        )


def rounded_up(count: float) -> int | None:
    """Upwards, to two digits."""
    if not 0 < count < 1e15:
        return None
    step = 10 ** max(int(math.log10(count)) - 1, 0)
    return int(math.ceil(count / step) * step)
