"""One round's estimates with surrogates, and how many more runs the goal would take."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from functions.statistics import Statistic
from pipeline.estimation.active_learning import RARE
from pipeline.estimation.rounds import Round, rounded_up
from pipeline.intervals.control_variate import ControlVariate
from pipeline.intervals.goal import Goal
from pipeline.intervals.limit_state import LimitState
from pipeline.intervals.multivariate import OneOutput
from pipeline.intervals.probability import WithLimitStates, sample_of
from pipeline.intervals.shared import shared
from pipeline.intervals.verdicts import (
    NEAR_ZERO_NOTE,
    Estimate,
    Verdict,
    estimate_of,
    estimates_of,
    excess_width,
    is_by_count,
    unanswered,
    with_requirements,
)
from pipeline.surrogates.archive import Data
from pipeline.surrogates.fit import Mask, one_thread
from pipeline.surrogates.part import of_single
from pipeline.surrogates.quality import Fit
from samplers.base import Array
from samplers.inputs import Inputs

_NO_RUNS = "too few runs follow the inputs to check the surrogate, so it gives no interval"


class Findings(NamedTuple):
    """A round, its probabilities with their limits, and whether it needs a longer sequence.

    `parts` are its surrogates as plain data. They are no part of the round, which is kept longer.
    """

    round: Round
    limits: list[tuple[Estimate, LimitState]]
    needs_sequence: bool
    parts: list[Data]


def findings(inputs: Inputs, x: Array, y: Array, is_draw: Mask, goal: Goal, seed: int) -> Findings:
    estimates: list[Estimate] = []
    fits: list[Fit] = []
    parts: list[Data] = []
    limits: list[tuple[Estimate, LimitState]] = []
    more: list[float] = []
    needs_sequence = False
    together: dict[int, Fit] = {}
    for group in shared(inputs, x, y, is_draw, goal, seed):
        together |= dict.fromkeys(group.columns, group.fit)
        parts.append(group.part)
        estimates += group.estimates
        for e, own_sample in group.hardest:
            growths = _growths([e], own_sample, group.fit.error, goal)
            more += [int(is_draw.sum()) * (growth - 1) for growth in growths]
        needs_sequence |= bool(unanswered(group.estimates))
    for k, column in enumerate(y.T):
        if k in together:
            fits.append(together[k])
            continue
        if not goal.of(k) or not np.isfinite(column).any():
            estimates += estimates_of(k, column, column, goal)
            fits.append(Fit("none", math.nan, 1.0))
            continue
        with one_thread():
            surrogate, sample = sample_of(inputs, x, column, is_draw, goal, k, seed)
            for label in goal.of(k):
                if (e := _estimate(k, label, sample, goal)).settled and e.undecided:
                    # The surrogate was sampled only as finely as the band needs.
                    finest = WithLimitStates(surrogate, sample.limits, replace(goal, band=0), seed)
                    e = _estimate(k, label, finest, goal)
                estimates.append(e)
                if limit := sample.limits.get(label):
                    limits.append((e, limit))
                more += _more_runs(e, sample, surrogate.error, goal, is_draw)
                # Placed runs are the better way to narrow a rare event's interval, or a good one.
                is_placed = limit and (limit.rare.value < RARE or label not in sample.counted)
                needs_sequence |= not (e.is_answered or (is_placed and e.is_too_wide))
        fits.append(Fit(surrogate.name, surrogate.error, sample.unseen))
        parts.append(of_single(k, surrogate))
    estimates.sort(key=lambda e: e.output)
    failures = int((~np.isfinite(y)).any(axis=1).sum())
    most = rounded_up(max(more, default=math.inf))
    found = Round(len(x), 1, failures, tuple(estimates), tuple(fits), most)
    return Findings(found, limits, needs_sequence, parts)


def _more_runs(
    e: Estimate, sample: WithLimitStates, error: float, goal: Goal, is_draw: Mask
) -> list[float]:
    """How many more runs an estimate needs, for each reason that it has not settled."""
    limit, count = sample.limits.get(e.statistic), int(is_draw.sum())
    if limit and e.is_too_wide:
        if limit.is_blurred or not (limit.is_reached or goal.absolute_band):
            return [math.inf]
        if limit.is_usable and not limit.is_tested:
            return [math.inf]  # Only runs near the limit can show how good the surrogate is there.
        count = len(is_draw)
    return [count * (growth - 1) for growth in _growths([e], sample, error, goal)]


def _estimate(output: int, label: str, sample: WithLimitStates, goal: Goal) -> Estimate:
    found = estimate_of(output, sample, Statistic(label), goal)
    if label in sample.limits:
        found = sample.explained(found)
    if not sample.has_runs:
        ends = found.value, math.nan, math.nan
        return with_requirements(
            Estimate(output, label, *ends, Verdict.NO_INTERVAL, _NO_RUNS), goal
        )
    if goal.rarest_is_given and sample.unseen > goal.rarest:
        note = f"there are too few runs to have met an event with a probability of {goal.rarest:g}"
        return found.doubted(note)
    return found


def _growths(
    estimates: Sequence[Estimate], sample: ControlVariate | OneOutput, error: float, goal: Goal
) -> Iterator[float]:
    """By what factor the runs must grow, for each reason that the goal is not met."""
    # An average gains as the square root. The surrogate is taken to go on gaining as it has so far.
    rate = 0.5 + min(-math.log(min(max(error, 1e-9), 1)) / math.log(max(sample.count, 8)), 1)
    for e in estimates:
        if e.is_answered:
            continue
        needs_rarest = e.needs_band or not all(map(is_by_count, e.undecided))
        if goal.rarest_is_given or (e.verdict is Verdict.CONSTANT_SO_FAR and needs_rarest):
            yield sample.unseen / goal.rarest if goal.rarest and sample.has_runs else math.inf
        if e.verdict in (Verdict.CONSTANT, Verdict.CONSTANT_SO_FAR):
            yield from (sample.unseen / replace(each, relation="=").tail for each in e.undecided)
        elif e.undecided and (e.settled or e.verdict is Verdict.TOO_WIDE):
            yield max(min(excess_width(e, goal), 1e100) ** (1 / rate), 1.1)
        if e.verdict is Verdict.TOO_WIDE and e.needs_band:
            if isinstance(sample, ControlVariate) and sample.is_blurred(Statistic(e.statistic)):
                yield math.inf
            reaches = [r for r in (e.value - e.low, e.high - e.value) if math.isfinite(r)]
            is_near_zero = e.note == NEAR_ZERO_NOTE and not goal.absolute_band
            scale = sample.interval(Statistic("sd")).value if is_near_zero else abs(e.value)
            allowed = max(goal.band * scale, goal.absolute_band)
            ratio = max(reaches) / allowed if reaches and allowed else math.inf
            yield max(min(ratio, 1e100) ** (1 / rate), 1.1 if len(reaches) == 2 else 2)
