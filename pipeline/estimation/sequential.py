"""Evaluate a model until the confidence intervals of its statistics fit a band."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from functions.statistics import Kind, Statistic
from pipeline.estimation.intervals import Interval, Sample
from pipeline.estimation.levels import Level, is_worth_waiting, levels_of, unmet
from pipeline.estimation.replicates import rounds
from pipeline.estimation.settings import Goal
from samplers.base import Array, Sampler, too_large
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.registry import make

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
    """One statistic of the output in column `output`. `note` says what the numbers cannot."""

    output: int
    statistic: str
    value: float
    low: float
    high: float
    verdict: Verdict
    note: str = ""

    @property
    def settled(self) -> bool:
        return self.verdict in (Verdict.IN_BAND, Verdict.NEAR_ZERO, Verdict.CONSTANT)


@dataclass(frozen=True)
class Fit:
    """The surrogate of one output.

    `error` is its rms error on runs that it has not seen, as a share of the output's sd. An event
    with a probability below `unseen` may have been missed.
    """

    name: str
    error: float
    unseen: float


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
        return [Estimate(output, s, *nothing, Verdict.FAILED, note) for s in goal.of(output)]
    sample = sample_of(y, weights, goal.confidence)
    return [Estimate(output, s, *judged(sample, Statistic(s), goal)) for s in goal.of(output)]


def judged(
    sample: Sample, statistic: Statistic, goal: Goal
) -> tuple[float, float, float, Verdict, str]:
    """The fields of an `Estimate` that follow its output and statistic."""
    is_spread = statistic.kind in (Kind.VARIANCE, Kind.SD)
    value, low, high = _interval(sample, statistic)
    if sample.constant:
        verdict = Verdict.CONSTANT if sample.unseen <= goal.rarest else Verdict.CONSTANT_SO_FAR
        note = f"an event with a probability below {min(sample.unseen, 1):.2g} may have been missed"
        return value, low, high, verdict, note
    reach = max(value - low, high - value)
    # The end nearer to zero, so that the band holds for any true value in the interval.
    if reach <= max(goal.band * max(low, -high, 0), goal.absolute_band) and math.isfinite(high):
        return value, low, high, Verdict.IN_BAND, ""
    if statistic.kind is Kind.PROBABILITY:
        note = "" if statistic.passes(sample.sorted).any() else "no run has passed the limit"
        return value, low, high, Verdict.TOO_WIDE, note
    if is_spread or not low <= 0 <= high or not sample.sorted[0] < 0 < sample.sorted[-1]:
        return value, low, high, Verdict.TOO_WIDE, ""
    # No share of zero can be met, so the output's spread stands in as its scale.
    if not goal.absolute_band and reach <= goal.band * sample.interval(Statistic("sd")).low:
        note = f"{NEAR_ZERO_NOTE}, so the band was taken as a share of the sd"
        return value, low, high, Verdict.NEAR_ZERO, note
    return value, low, high, Verdict.TOO_WIDE, NEAR_ZERO_NOTE


def _interval(sample: Sample, statistic: Statistic) -> Interval:
    """An output of only 0 and 1 is taken for an event, whose mean is a probability."""
    kind, first = statistic.kind, float(sample.sorted[sample.count // 2])
    if kind is Kind.PROBABILITY and sample.constant:
        is_passed, unseen = statistic.passes(sample.sorted[:1])[0], min(sample.unseen, 1)
        return Interval(1.0, 1 - unseen, 1.0) if is_passed else Interval(0.0, 0.0, unseen)
    if kind in (Kind.MEAN, Kind.VARIANCE, Kind.SD) and np.isin(sample.sorted, (0, 1)).all():
        p, low, high = _interval(sample, Statistic("p_above_0.5"))
        if kind is Kind.MEAN:
            return Interval(p, low, high)
        shares = p, low if low < 1 - high else high, min(max(low, 0.5), high)
        return Interval(*((q * (1 - q)) ** (0.5 if kind is Kind.SD else 1) for q in shares))
    if sample.constant:
        return Interval(*[0.0 if kind in (Kind.VARIANCE, Kind.SD) else first] * 3)
    return sample.interval(statistic)
