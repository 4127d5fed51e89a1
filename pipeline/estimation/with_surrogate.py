"""Run a model in rounds, until its surrogates' intervals fit the band.

A round goes on along one Sobol sequence, or else places a batch of runs for the probabilities.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from functions.statistics import Statistic
from pipeline.estimation.active_learning import FEWEST_PLACED, MOST_PLACED, RARE, ActiveLearner
from pipeline.estimation.sequential import Round, rounded_up
from pipeline.intervals.control_variate import ControlVariate
from pipeline.intervals.goal import Goal
from pipeline.intervals.levels import levels_of, unmet
from pipeline.intervals.limit_state import LimitState
from pipeline.intervals.multivariate import OneOutput
from pipeline.intervals.probability import WithLimitStates, sample_of
from pipeline.intervals.shared import shared
from pipeline.intervals.verdicts import NEAR_ZERO_NOTE, Estimate, Verdict, estimates_of, judged
from pipeline.surrogates.fit import Mask, one_thread
from pipeline.surrogates.quality import Fit
from samplers.base import Array, Stream, too_large
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.registry import make

#: Points, their values with a column for each output, and which follow the inputs' distribution.
Runs: TypeAlias = tuple[Array, Array, Mask]

FIRST_SIZE = 32
#: Fewer runs can miss a regime that is far from rare, however narrow their intervals are.
FEWEST_TO_STOP = 128
#: The surrogate that places the first batch has seen this many runs that follow the inputs.
FEWEST_TO_PLACE = 64

_NO_RUNS = "too few runs follow the inputs to check the surrogate, so it gives no interval"


class _Found(NamedTuple):
    """A round, its probabilities with their limits, and whether it needs a longer sequence."""

    round: Round
    limits: list[tuple[Estimate, LimitState]]
    needs_sequence: bool


def first_points(inputs: Inputs, goal: Goal, seed: int) -> Array:
    """The points of the first round."""
    return _sequence(inputs, min(FIRST_SIZE, goal.budget), seed)


def rounds(
    evaluate: Callable[[Array], Array],
    inputs: Inputs,
    goal: Goal,
    seed: int = 0,
    reserve: int = 0,
    elsewhere: Runs | None = None,
    evaluate_placed: Callable[[Array], Array] | None = None,
) -> Iterator[Round]:
    """Yield the estimates after each round, until the goal is met or its budget is spent.

    Parameters
    ----------
    evaluate
        Maps (n, d) new points to (n,) or (n, outputs) values, NaN where a run failed.
    reserve
        How much of the budget to leave unspent.
    elsewhere
        Runs made elsewhere. They make up the first round, and count towards the budget.
    evaluate_placed
        Stands in for `evaluate` at points that do not follow the inputs' distribution.

    Examples
    --------
    >>> from samplers.marginals import UNIT
    >>> *_, answer = rounds(lambda x: x.sum(axis=1), Inputs.identical(UNIT, 4), Goal(budget=500))
    >>> answer.evaluations, round(answer.estimates[1].value, 3), answer.settled
    (128, 0.333, True)
    """
    runs = elsewhere if elsewhere and len(elsewhere[0]) else None
    room, size, last = goal.budget - reserve - (len(runs[0]) if runs else 0), 0, None
    if reason := too_large(room, len(inputs)):
        raise BadInput(f"estimate.budget: it is too large, since {reason}.")
    if room < 1 and not runs:
        raise BadInput(f"estimate.budget: the trial took {reserve}, which leaves too few.")
    # Runs from elsewhere may be points of this very sequence, which need no second run.
    can_repeat = all(marginal.is_discrete for marginal in inputs.marginals)
    known = {row.tobytes() for row in runs[0]} if runs and room > 0 and not can_repeat else set()
    learner, placed, missing = ActiveLearner(inputs, seed), 0, levels_of(inputs, goal.given_rarest)
    while True:
        x = np.empty((0, len(inputs)))
        if runs:
            found, following = _found(inputs, *runs, goal, seed), int(runs[2].sum())
            last, missing = replace(found.round, placed=placed), unmet(missing, runs[0])
            yield last.lacking(missing)
            limits = _wanting(found, learner.count)
            fewest = FIRST_SIZE if last.has_failed else FEWEST_TO_STOP
            if room < 1 or (not limits and following >= fewest and last.is_final(missing, goal)):
                return
            # The sequence comes first, since the model's trial has paid for some of its points.
            most = following * (1 if found.needs_sequence else 3)
            if limits and size and following >= FEWEST_TO_PLACE and learner.count < most:
                with one_thread():
                    x = learner.batch(limits, runs[0])[:room]
        is_draw, placed = not len(x), placed + len(x)
        while not len(x):
            start, size = size, _next_size(size, last.more_runs if last else None)
            x = _sequence(inputs, min(size, start + room + len(known)), seed)[start:]
            x = (x[[row.tobytes() not in known for row in x]] if known else x)[:room]
        room -= len(x)
        y = (evaluate if is_draw else evaluate_placed or evaluate)(x.copy())
        runs = _joined(runs, x, np.asarray(y, dtype=np.float64), is_draw)


def estimate_from(
    inputs: Inputs, x: Array, y: Array, is_draw: Mask | None, goal: Goal, seed: int = 0
) -> Round:
    """The estimates from runs that have been made: `y` has a column for each output.

    The runs that `is_draw` marks, or all if it is None, must be a design for the inputs'
    distribution with equal weights. `goal.budget` is not used.
    """
    is_draw = np.ones(len(x), bool) if is_draw is None else np.asarray(is_draw, bool)
    missing = unmet(levels_of(inputs, goal.given_rarest), x)
    return _found(inputs, x, y, is_draw, goal, seed).round.lacking(missing)


def _found(inputs: Inputs, x: Array, y: Array, is_draw: Mask, goal: Goal, seed: int) -> _Found:
    y = np.asarray(y, dtype=np.float64).reshape(len(x), -1)
    estimates: list[Estimate] = []
    fits: list[Fit] = []
    limits: list[tuple[Estimate, LimitState]] = []
    more: list[float] = []
    needs_sequence = False
    together: dict[int, Fit] = {}
    for group in shared(inputs, x, y, is_draw, goal, seed):
        together |= dict.fromkeys(group.columns, group.fit)
        estimates += group.estimates
        for e, own_sample in group.hardest:
            growths = _growths([e], own_sample, group.fit.error, goal)
            more += [int(is_draw.sum()) * (growth - 1) for growth in growths]
        needs_sequence |= not all(e.settled for e in group.estimates)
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
                estimates.append(e := _estimate(k, label, sample, goal))
                if limit := sample.limits.get(label):
                    limits.append((e, limit))
                more += _more_runs(e, sample, surrogate.error, goal, is_draw)
                # Placed runs are the better way to narrow a rare event's interval, or a good one.
                is_placed = limit and (limit.rare.value < RARE or label not in sample.counted)
                needs_sequence |= not (e.settled or (is_placed and e.verdict is Verdict.TOO_WIDE))
        fits.append(Fit(surrogate.name, surrogate.error, sample.unseen))
    estimates.sort(key=lambda e: e.output)
    failures = int((~np.isfinite(y)).any(axis=1).sum())
    most = rounded_up(max(more, default=math.inf))
    found = Round(len(x), 1, failures, tuple(estimates), tuple(fits), most)
    return _Found(found, limits, needs_sequence)


def _wanting(found: _Found, placed: int) -> list[LimitState]:
    """The limits that need more runs."""
    return [
        limit
        for e, limit in (found.limits if placed < MOST_PLACED else ())
        if e.verdict is Verdict.TOO_WIDE or (limit.rare.value < RARE and placed < FEWEST_PLACED)
    ]


def _more_runs(
    e: Estimate, sample: WithLimitStates, error: float, goal: Goal, is_draw: Mask
) -> list[float]:
    """How many more runs an estimate needs, for each reason that it has not settled."""
    limit, count = sample.limits.get(e.statistic), int(is_draw.sum())
    if limit and e.verdict is Verdict.TOO_WIDE:
        if limit.is_blurred or not (limit.is_reached or goal.absolute_band):
            return [math.inf]
        if limit.is_usable and not limit.is_tested:
            return [math.inf]  # Only runs near the limit can show how good the surrogate is there.
        count = len(is_draw)
    return [count * (growth - 1) for growth in _growths([e], sample, error, goal)]


def _sequence(inputs: Inputs, n: int, seed: int) -> Array:
    return inputs.ppf(design(inputs, n, seed))


def design(inputs: Inputs, n: int, seed: int) -> Array:
    """The first `n` points, in the unit cube."""
    return inputs.coupled(make("scrambled_sobol").draw(n, len(inputs), Stream(seed, 0)))


def _next_size(size: int, more_runs: int | None) -> int:
    """The next power of two; or half way there, if that may well be enough."""
    if size < FIRST_SIZE:
        return FIRST_SIZE
    power = 1 << size.bit_length()
    is_near = size >= FEWEST_TO_STOP and more_runs is not None and more_runs <= 0.75 * size
    return 3 * power // 4 if is_near and 2 * size == power else power


def _joined(runs: Runs | None, x: Array, y: Array, are_draws: bool) -> Runs:
    if y.shape[:1] != (len(x),) or y.ndim > 2 or not y.size:
        raise BadInput(f"the model returned the shape {y.shape} for {len(x):,} points.")
    y, is_draw = y.reshape(len(x), -1), np.full(len(x), are_draws)
    if not runs:
        return x, y.copy(), is_draw
    earlier = runs[1].reshape(len(runs[0]), -1)
    if earlier.shape[1] != y.shape[1]:
        raise BadInput(
            f"the model returned {y.shape[1]} outputs, but earlier runs have {earlier.shape[1]}."
        )
    return np.vstack([runs[0], x]), np.vstack([earlier, y]), np.append(runs[2], is_draw)


def _estimate(output: int, label: str, sample: WithLimitStates, goal: Goal) -> Estimate:
    found = Estimate(output, label, *judged(sample, Statistic(label), goal))
    if label in sample.limits:
        found = sample.explained(found)
    if not sample.has_runs:
        return Estimate(
            output, label, found.value, math.nan, math.nan, Verdict.NO_INTERVAL, _NO_RUNS
        )
    if found.settled and goal.rarest_is_given and sample.unseen > goal.rarest:
        note = f"there are too few runs to have met an event with a probability of {goal.rarest:g}"
        return replace(found, verdict=Verdict.IN_DOUBT, note=note)
    return found


def _growths(
    estimates: Sequence[Estimate], sample: ControlVariate | OneOutput, error: float, goal: Goal
) -> Iterator[float]:
    """By what factor the runs must grow, for each reason that the goal is not met."""
    # An average gains as the square root. The surrogate is taken to go on gaining as it has so far.
    rate = 0.5 + min(-math.log(min(max(error, 1e-9), 1)) / math.log(max(sample.count, 8)), 1)
    for e in estimates:
        if e.settled:
            continue
        if goal.rarest_is_given or e.verdict is Verdict.CONSTANT_SO_FAR:
            yield sample.unseen / goal.rarest if goal.rarest and sample.has_runs else math.inf
        if e.verdict is Verdict.TOO_WIDE:
            if isinstance(sample, ControlVariate) and sample.is_blurred(Statistic(e.statistic)):
                yield math.inf
            reaches = [r for r in (e.value - e.low, e.high - e.value) if math.isfinite(r)]
            is_near_zero = e.note == NEAR_ZERO_NOTE and not goal.absolute_band
            scale = sample.interval(Statistic("sd")).value if is_near_zero else abs(e.value)
            allowed = max(goal.band * scale, goal.absolute_band)
            ratio = max(reaches) / allowed if reaches and allowed else math.inf
            yield max(min(ratio, 1e100) ** (1 / rate), 1.1 if len(reaches) == 2 else 2)
