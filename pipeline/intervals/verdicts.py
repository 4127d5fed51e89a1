"""Estimates with their intervals, and how those stand to the goal."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from functions.statistics import Statistic
from pipeline.intervals.goal import Goal
from pipeline.intervals.requirements import Outcome, Requirement
from pipeline.intervals.sample import Interval, Sample
from samplers.base import Array

NEAR_ZERO_NOTE = "cannot be told from zero"


class Verdict(StrEnum):
    """How an interval stands to the goal."""

    IN_BAND = "in band"
    NEAR_ZERO = "near zero"
    CONSTANT = "constant"
    CONSTANT_SO_FAR = "constant so far"
    TOO_WIDE = "too wide"
    IN_DOUBT = "in doubt"
    FAILED = "failed"
    NO_INTERVAL = "no interval"


@dataclass(frozen=True)
class Estimate:
    """One statistic of the output in column `output`. `note` says what the numbers cannot.

    `by_interval` has the requirements on it, as they stand if its interval can be trusted.
    """

    output: int
    statistic: str
    value: float
    low: float
    high: float
    verdict: Verdict
    note: str = ""
    by_interval: tuple[tuple[Requirement, Outcome], ...] = ()
    needs_band: bool = True

    @property
    def settled(self) -> bool:
        return self.verdict in (Verdict.IN_BAND, Verdict.NEAR_ZERO, Verdict.CONSTANT)

    @property
    def outcomes(self) -> dict[Requirement, Outcome]:
        is_trusted = self.settled or self.verdict is Verdict.TOO_WIDE
        is_constant = self.verdict is Verdict.CONSTANT_SO_FAR
        return {
            each: own if is_trusted or (is_constant and is_by_count(each)) else Outcome.UNDECIDED
            for each, own in self.by_interval
        }

    @property
    def undecided(self) -> list[Requirement]:
        return [each for each, outcome in self.outcomes.items() if outcome is Outcome.UNDECIDED]

    @property
    def is_answered(self) -> bool:
        """Whether it is all that was asked of it."""
        return (self.settled or not self.needs_band) and not self.undecided

    @property
    def is_too_wide(self) -> bool:
        """For the band, or for a requirement."""
        return self.verdict in (Verdict.TOO_WIDE, Verdict.IN_BAND) and not self.is_answered

    def doubted(self, note: str) -> "Estimate":
        """In doubt, if it would otherwise settle or decide something."""
        if self.settled or len(self.undecided) < len(self.by_interval):
            return replace(self, verdict=Verdict.IN_DOUBT, note=note)
        return self


def is_by_count(requirement: Requirement) -> bool:
    """Whether it matters only how often the output passes a value, and not by how much."""
    statistic = requirement.measure.statistic
    return statistic.is_probability or statistic.probability is not None


def unanswered(estimates: Sequence[Estimate]) -> list[Estimate]:
    """One value of a curve that breaks a requirement decides it for the others too."""
    broken = {each for e in estimates for each, own in e.outcomes.items() if own is Outcome.NOT_MET}
    return [e for e in estimates if (e.needs_band and not e.settled) or set(e.undecided) - broken]


def with_requirements(e: Estimate, goal: Goal, unseen: float = 0.0) -> Estimate:
    """`unseen` is the share of all cases that its runs may have missed."""
    if not (requirements := goal.requirements_on.get((e.output, e.statistic))):
        return e
    is_constant = e.verdict in (Verdict.CONSTANT, Verdict.CONSTANT_SO_FAR)

    def outcome(each: Requirement) -> Outcome:
        found = each.outcome(e.low, e.high, goal.band, goal.absolute_band)
        if not is_constant or each.measure.statistic.is_probability:
            return found
        # Equal values give an interval of no width, which holds only if they reach into the tail.
        return found if unseen <= replace(each, relation="=").tail else Outcome.UNDECIDED

    needs_band = (e.output, e.statistic) not in goal.only_required
    by_interval = tuple((each, outcome(each)) for each in requirements)
    return replace(e, by_interval=by_interval, needs_band=needs_band)


def excess_width(e: Estimate, goal: Goal) -> float:
    """How many times too wide its interval is to decide its requirements, if the value stays."""
    ends = (end for each in e.undecided for end in each.allowed(goal.band, goal.absolute_band))
    ratios = [
        (e.high - e.value if end > e.value else e.value - e.low) / abs(end - e.value)
        if end != e.value
        else math.inf
        for end in ends
        if math.isfinite(end)
    ]
    return max(ratios, default=0.0)


def along_curves(estimates: Sequence[Estimate], goal: Goal) -> tuple[Estimate, ...]:
    """Judge each value of a curve by the largest that its statistic takes along that curve.

    A share of its own value could never be met where a curve starts from zero, decays or crosses.
    """
    curve_of = {k: number for number, columns in enumerate(goal.curves) for k in columns}
    scales: dict[tuple[int, str], float] = {}
    for e in estimates:
        if e.output in curve_of and e.verdict in (Verdict.IN_BAND, Verdict.TOO_WIDE):
            key = curve_of[e.output], e.statistic
            scales[key] = max(scales.get(key, 0.0), e.low, -e.high)

    def relaxed(e: Estimate) -> Estimate:
        scale = scales.get((curve_of.get(e.output, -1), e.statistic))
        if scale is None or e.verdict not in (Verdict.TOO_WIDE, Verdict.CONSTANT_SO_FAR):
            return e
        is_met = max(e.value - e.low, e.high - e.value) <= goal.band * scale
        return replace(e, verdict=Verdict.IN_BAND, note="") if is_met else e

    return tuple(map(relaxed, estimates)) if scales else tuple(estimates)


def estimates_of(
    output: int,
    y: Array,
    weights: Array,
    goal: Goal,
    sample_of: Callable[[Array, Array, float], Sample] = Sample,
) -> Sequence[Estimate]:
    """The goal's statistics of one output, whose values `y` have a replicate in each row."""
    if not goal.of(output) or not np.isfinite(y).any():
        nothing = Interval(math.nan, math.nan, math.nan)
        note = "every evaluation failed"
        failed = (Estimate(output, s, *nothing, Verdict.FAILED, note) for s in goal.of(output))
        return [with_requirements(e, goal) for e in failed]
    sample = sample_of(y, weights, goal.confidence)
    return [estimate_of(output, sample, Statistic(s), goal) for s in goal.of(output)]


def estimate_of(output: int, sample: Sample, statistic: Statistic, goal: Goal) -> Estimate:
    found = Estimate(output, statistic.label, *judged(sample, statistic, goal))
    return with_requirements(found, goal, sample.unseen)


def judged(
    sample: Sample, statistic: Statistic, goal: Goal
) -> tuple[float, float, float, Verdict, str]:
    """The fields of an `Estimate` that follow its output and statistic."""
    value, low, high = _interval(sample, statistic)
    if sample.constant:
        verdict = Verdict.CONSTANT if sample.unseen <= goal.rarest else Verdict.CONSTANT_SO_FAR
        note = f"an event with a probability below {min(sample.unseen, 1):.2g} may have been missed"
        return value, low, high, verdict, note
    reach = max(value - low, high - value)
    # The end nearer to zero, so that the band holds for any true value in the interval.
    if reach <= max(goal.band * max(low, -high, 0), goal.absolute_band) and math.isfinite(high):
        return value, low, high, Verdict.IN_BAND, ""
    note = statistic.why_wide(sample.sorted, low, high)
    is_near_zero = low <= 0 <= high and sample.sorted[0] < 0 < sample.sorted[-1]
    if note or not (statistic.is_location and is_near_zero):
        return value, low, high, Verdict.TOO_WIDE, note
    # No share of zero can be met, so the output's spread stands in as its scale.
    if not goal.absolute_band and reach <= goal.band * sample.interval(Statistic("sd")).low:
        note = f"{NEAR_ZERO_NOTE}, so the band was taken as a share of the sd"
        return value, low, high, Verdict.NEAR_ZERO, note
    return value, low, high, Verdict.TOO_WIDE, NEAR_ZERO_NOTE


def _interval(sample: Sample, statistic: Statistic) -> Interval:
    """An output of only 0 and 1 is taken for an event, whose mean is a probability."""
    ends = None
    if np.isin(sample.sorted, (0, 1)).all():
        ends = statistic.of_event(lambda: _interval(sample, Statistic("p_above_0.5")))
    if ends is None and sample.constant:
        ends = statistic.of_constant(sample.sorted, min(sample.unseen, 1))
    return sample.interval(statistic) if ends is None else Interval(*map(float, ends))
