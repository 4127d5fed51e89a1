"""Evaluate a model until the confidence intervals of its statistics fit a band."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.estimation.replicates import rounds
from pipeline.intervals.goal import Goal
from pipeline.intervals.levels import Level, is_worth_waiting, levels_of, unmet
from pipeline.intervals.verdicts import Estimate, Verdict, along_curves, estimates_of
from pipeline.surrogates.quality import Fit
from samplers.base import Array, Sampler, too_large
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.registry import make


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


def estimate(
    evaluate: Callable[[Array], Array],
    inputs: Inputs,
    goal: Goal,
    sampler: Sampler | None = None,
    seed: int = 0,
) -> list[Round]:
    """Grow replicates until the `goal` is met or its budget is spent. The last round is the answer.

    `evaluate` maps (n, d) points to (n,) or (n, outputs) values, NaN where it failed. It is called
    once a round, with new points only; they depend on the inputs, the sampler (by default
    `scrambled_sobol`), the seed and, in the last round or a very short first, the budget.

    >>> from samplers.marginals import UNIT
    >>> goal = Goal(("mean",), band=0.01)
    >>> answer = estimate(lambda x: x.sum(axis=1), Inputs.identical(UNIT, 4), goal)[-1]
    >>> answer.evaluations, round(answer.estimates[0].value, 1), answer.settled
    (256, 2.0, True)
    """
    return list(growing(evaluate, inputs, goal, sampler or make("scrambled_sobol"), seed))


def growing(
    evaluate: Callable[[Array], Array],
    inputs: Inputs,
    goal: Goal,
    sampler: Sampler,
    seed: int,
    reserve: int = 0,
) -> Iterator[Round]:
    """The rounds of `estimate`, one by one. `reserve` of the budget is left unspent."""
    d, missing = len(inputs), levels_of(inputs, goal.given_rarest)
    if reason := too_large(goal.budget // 2, d):
        raise BadInput(f"budget: its last round is too large, since {reason}.")
    for turn, (axis, u, w) in enumerate(rounds(sampler, d, goal.budget, seed, reserve)):
        missing = unmet(missing, x := inputs.pointwise(u.reshape(-1, d)))
        new = np.asarray(evaluate(x), dtype=np.float64)
        if new.shape[:1] != (w.size,) or new.ndim > 2 or not new.size:
            raise BadInput(f"the model returned the shape {new.shape} for {w.size:,} points.")
        new = new.reshape(*w.shape, -1)
        if turn == 0:
            y, weights = new.copy(), w
        else:
            y, weights = np.concatenate([y, new], axis), np.concatenate([weights, w], axis)
        estimates = [
            e for k in range(y.shape[2]) for e in estimates_of(k, y[..., k], weights, goal)
        ]
        estimates = list(along_curves(estimates, goal))
        failures = int((~np.isfinite(y)).any(axis=2).sum())
        found = Round(weights.size, len(weights), failures, tuple(estimates))
        yield found.lacking(missing)
        if found.is_final(missing, goal):
            break
