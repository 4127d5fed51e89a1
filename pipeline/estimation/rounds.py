"""What is known after a round of runs, and whether another would serve."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pipeline.intervals.goal import Goal
from pipeline.intervals.levels import Level, is_worth_waiting
from pipeline.intervals.requirements import Outcome
from pipeline.intervals.verdicts import Estimate, Verdict, unanswered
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
        """Whether the band is met where it was asked for, and every requirement is decided."""
        return not unanswered(self.estimates)

    @property
    def has_failed(self) -> bool:
        return all(estimate.verdict is Verdict.FAILED for estimate in self.estimates)

    def is_final(self, missing: list[Level], goal: Goal) -> bool:
        """Whether more runs would serve neither an estimate nor the `missing` values of inputs."""
        is_done = all(e.verdict is Verdict.FAILED for e in unanswered(self.estimates))
        return self.has_failed or (is_done and not is_worth_waiting(missing, goal))

    def lacking(self, missing: list[Level]) -> "Round":
        """No estimate can count as settled while these values of the inputs have had no run."""
        if not missing:
            return self
        note = missing[-1].note

        def doubted(e: Estimate) -> Estimate:
            if (found := e.doubted(note)) is not e:
                return found
            return replace(e, note="; ".join(filter(None, [e.note, note])))

        is_known = self.settled or self.more_runs is not None
        more = max(self.more_runs or 0, missing[-1].runs - self.evaluations) if is_known else 0
        return replace(
            self, estimates=tuple(map(doubted, self.estimates)), more_runs=rounded_up(more)
        )

    def failing(self, failed: NDArray[np.bool_], confidence: float) -> tuple["Round", bool]:
        """No requirement is met while the cases that fail may be enough to break it.

        A solver tends to fail in just the extreme cases that a requirement is about. `failed` is
        by run and output. This also tells whether more runs are likely to lift such a doubt.
        """
        from scipy.special import betaincinv

        n, counts = len(failed), failed.sum(axis=0)
        estimates, may_lift = list(self.estimates), False
        for place, e in enumerate(self.estimates):
            tails = [each.tail for each, outcome in e.outcomes.items() if outcome is Outcome.MET]
            count = counts[e.output]
            # The upper end of Clopper and Pearson's interval for the share that fails.
            if tails and count and betaincinv(count + 1, n - count, confidence) >= min(tails):
                estimates[place] = e.doubted(
                    f"{count:,} of {n:,} runs failed, which may be enough to break the requirement "
                    "if they are the extreme cases"
                )
                may_lift |= count / n < min(tails)
        return replace(self, estimates=tuple(estimates)), may_lift


def rounded_up(count: float) -> int | None:
    """Upwards, to two digits."""
    if not 0 < count < 1e15:
        return None
    step = 10 ** max(int(math.log10(count)) - 1, 0)
    return int(math.ceil(count / step) * step)
