"""The figures at a design, from runs that had no part in choosing it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from functions.statistics import Statistic
from pipeline.intervals.goal import Goal
from pipeline.intervals.requirements import Measure, Outcome
from pipeline.intervals.validation import FEWEST_RUNS, validated
from pipeline.intervals.verdicts import Estimate, Verdict, estimates_of
from pipeline.optimisation.criterion import Criterion
from pipeline.optimisation.landscape import Landscape, nearest_to_tail
from pipeline.optimisation.settings import RAREST
from pipeline.terminal import counted
from samplers.base import Array

#: A surrogate that misses by a larger share of the output's sd cannot tell what lies in a tail.
_LARGEST_ERROR = 0.6
#: Nor can it if a larger share of the runs there failed.
_MOST_FAILED = 0.25
_ROUND_OFF = 1e-9


@dataclass(frozen=True, eq=False)
class Confirmation:
    """`estimates` are the objective's and then each requirement's, which has its `outcomes`.

    `failures` counts, for each of the problem's outputs, the `runs` that lack it.
    """

    design: Array
    estimates: list[Estimate]
    outcomes: list[Outcome]
    runs: int
    failures: list[int]

    @property
    def is_met(self) -> bool:
        has_objective = math.isfinite(self.estimates[0].value)
        return has_objective and all(each is Outcome.MET for each in self.outcomes)


def confirm(
    landscape: Landscape,
    criteria: Sequence[Criterion],
    design: Array,
    x: Array,
    y: Array,
    draws: int,
) -> Confirmation:
    """The first `draws` of the runs are plain draws at the design, and the rest lie in its tails.

    None of them has trained the `landscape`.
    """
    problem, settings, estimates = landscape.problem, landscape.problem.settings, []
    for measure, criterion in zip(problem.measures, criteria, strict=False):
        k = problem.outputs.index(measure.output)
        goal = Goal(
            (measure.statistic.label,), problem.band, settings.absolute_band, settings.confidence
        )
        found = _estimate(landscape, criterion, measure, design, x, y[:, k], draws, goal)
        estimates.append(replace(found, output=k))
    outcomes = [
        Outcome.UNDECIDED
        if e.verdict is Verdict.IN_DOUBT
        else each.outcome(e.low, e.high, problem.band, settings.absolute_band)
        for each, e in zip(problem.requirements, estimates[1:], strict=True)
    ]
    return Confirmation(design, estimates, outcomes, len(x), np.isnan(y).sum(axis=0).tolist())


def _estimate(
    landscape: Landscape,
    criterion: Criterion,
    measure: Measure,
    design: Array,
    x: Array,
    y: Array,
    draws: int,
    goal: Goal,
) -> Estimate:
    statistic, link = measure.statistic, criterion.link

    def by_counting(why: str) -> Estimate:
        (found,) = estimates_of(0, y[:draws, None], np.ones((draws, 1)), goal)
        note = f"{why}, so the interval rests on {counted(draws, 'plain draw')} alone"
        # So few equal values say nothing of a tail.
        is_blind = found.verdict is Verdict.CONSTANT_SO_FAR and not statistic.is_probability
        return replace(found, verdict=Verdict.IN_DOUBT if is_blind else found.verdict, note=note)

    sample, predicted = criterion.sample(design), criterion.predict(x)
    worked = np.isfinite(y)
    rows = worked & (np.arange(len(y)) < draws)
    # An average needs plain draws, unless these hide what the other runs show.
    if criterion.level is not None or link.is_censoring or len(set(y[rows])) == 1:
        rows = worked
    if rows.sum() < FEWEST_RUNS:
        found = by_counting("too many runs failed")
        return (
            found if found.verdict is Verdict.FAILED else replace(found, verdict=Verdict.IN_DOUBT)
        )
    is_constant = not np.ptp(y[rows])
    if is_constant and not link.is_censoring and landscape.is_plateau(measure.output, y[rows][0]):
        return by_counting("every run gave the same value, as runs of other designs did")
    if np.isnan(link.latent(y[rows])).any():
        return by_counting("the output was fitted as a positive one, and it is not")
    rows &= link.informs(y, predicted)
    pairs = np.array([predicted[rows], link.latent(y[rows])])
    if rows.sum() < FEWEST_RUNS:  # The others lay at the floor, as was predicted.
        pairs = np.hstack([pairs, landscape.held_out(measure.output, design)])
    discrepancy = landscape.discrepancy(criterion, sample, *pairs)
    if criterion.level is not None:
        if np.isnan(y[nearest_to_tail(criterion, sample, predicted)]).mean() > _MOST_FAILED:
            found = by_counting("the model fails in the tail that decides it")
            return replace(found, verdict=Verdict.IN_DOUBT)
        spread = sample.of(Statistic("sd"), discrepancy(sample.values, sample.noise))
        error = math.hypot(discrepancy.sd, min(discrepancy.slope, 0) * spread)
        if not is_constant and error > _LARGEST_ERROR * spread:
            return by_counting("the surrogate is not accurate enough in the tail")
    value, low, high = validated(statistic, sample, discrepancy, goal.confidence, link)
    if is_constant and not link.is_censoring:  # The design alone seems to decide it.
        value = statistic.of_constant(y[worked], 0.0)[0]
        is_exact = high - low <= _ROUND_OFF * abs(value)
        low, high = (value, value) if is_exact else (min(low, value), max(high, value))
    if statistic.is_probability:  # So far out, a surrogate is a guess.
        low, high = min(low, 1 - RAREST / 10), max(high, RAREST / 10)
    allowed = max(goal.band * max(low, -high, 0), goal.absolute_band)
    verdict = Verdict.IN_BAND if max(value - low, high - value) <= allowed else Verdict.TOO_WIDE
    return Estimate(0, statistic.label, value, low, high, verdict)
