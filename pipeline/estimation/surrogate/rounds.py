"""Run a model along one Sobol sequence, in rounds, until its surrogates' intervals fit the band."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from functions.statistics import Statistic
from pipeline.estimation.sequential import (
    NEAR_ZERO_NOTE,
    Estimate,
    Fit,
    Round,
    Verdict,
    estimates_of,
    judged,
)
from pipeline.estimation.settings import Goal
from pipeline.estimation.surrogate.control import ControlVariate
from pipeline.estimation.surrogate.fit import Mask, fit, one_thread
from pipeline.estimation.surrogate.joint import Column
from pipeline.estimation.surrogate.many import shared
from samplers.base import Array, Stream, too_large
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.registry import make

#: Points, their values with a column for each output, and which follow the inputs' distribution.
Runs: TypeAlias = tuple[Array, Array, Mask]

FIRST_SIZE = 32
#: Fewer runs can miss a regime that is far from rare, however narrow their intervals are.
FEWEST_TO_STOP = 128

_NO_RUNS = "too few runs follow the inputs to check the surrogate, so it gives no interval"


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
    while True:
        if runs:
            yield (last := estimate_from(inputs, *runs, goal, seed))
            if room < 1 or _is_over(last, int(runs[2].sum())):
                return
        x = np.empty((0, len(inputs)))
        while not len(x):
            start, size = size, _next_size(size, last.more_runs if last else None)
            x = _sequence(inputs, min(size, start + room + len(known)), seed)[start:]
            x = (x[[row.tobytes() not in known for row in x]] if known else x)[:room]
        room -= len(x)
        runs = _joined(runs, x, np.asarray(evaluate(x.copy()), dtype=np.float64))


def estimate_from(
    inputs: Inputs, x: Array, y: Array, follows: Mask | None, goal: Goal, seed: int = 0
) -> Round:
    """The estimates from runs that have been made: `y` has a column for each output.

    The runs that `follows` marks, or all if it is None, must be a design for the inputs'
    distribution with equal weights. `goal.budget` is not used.
    """
    y = np.asarray(y, dtype=np.float64).reshape(len(x), -1)
    estimates: list[Estimate] = []
    fits: list[Fit] = []
    growths: list[float] = []
    together: dict[int, Fit] = {}
    for group in shared(inputs, x, y, follows, goal, seed):
        together |= dict.fromkeys(group.columns, group.fit)
        estimates += group.estimates
        for e, own_sample in group.hardest:
            growths += _growths([e], own_sample, group.fit.error, goal)
    for k, column in enumerate(y.T):
        if k in together:
            fits.append(together[k])
            continue
        if not goal.of(k) or not np.isfinite(column).any():
            estimates += estimates_of(k, column, column, goal)
            fits.append(Fit("none", math.nan, 1.0))
            continue
        surrogate = fit(inputs, x, column, follows, seed)
        sample = ControlVariate(surrogate, goal.confidence, seed, goal.band)
        with one_thread():
            estimates += (own := [_estimate(k, label, sample, goal) for label in goal.of(k)])
            growths += _growths(own, sample, surrogate.error, goal)
        fits.append(Fit(surrogate.name, surrogate.error, sample.unseen))
    estimates.sort(key=lambda e: e.output)
    failures = int((~np.isfinite(y)).any(axis=1).sum())
    count = len(x) if follows is None else int(np.count_nonzero(follows))
    more = count * (max(growths, default=math.inf) - 1)
    return Round(len(x), 1, failures, tuple(estimates), tuple(fits), _rounded(more))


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


def _is_over(last: Round, following: int) -> bool:
    is_done = all(e.settled or e.verdict is Verdict.FAILED for e in last.estimates)
    nothing_works = all(e.verdict is Verdict.FAILED for e in last.estimates)
    return is_done and following >= (FIRST_SIZE if nothing_works else FEWEST_TO_STOP)


def _joined(runs: Runs | None, x: Array, y: Array) -> Runs:
    if y.shape[:1] != (len(x),) or y.ndim > 2 or not y.size:
        raise BadInput(f"the model returned the shape {y.shape} for {len(x):,} points.")
    y, follows = y.reshape(len(x), -1), np.ones(len(x), bool)
    if not runs:
        return x, y.copy(), follows
    earlier = runs[1].reshape(len(runs[0]), -1)
    if earlier.shape[1] != y.shape[1]:
        raise BadInput(
            f"the model returned {y.shape[1]} outputs, but earlier runs have {earlier.shape[1]}."
        )
    return np.vstack([runs[0], x]), np.vstack([earlier, y]), np.append(runs[2], follows)


def _estimate(output: int, label: str, sample: ControlVariate, goal: Goal) -> Estimate:
    found = Estimate(output, label, *judged(sample, Statistic(label), goal))
    if not sample.has_runs:
        return Estimate(
            output, label, found.value, math.nan, math.nan, Verdict.NO_INTERVAL, _NO_RUNS
        )
    if found.settled and goal.rarest_is_given and sample.unseen > goal.rarest:
        note = f"there are too few runs to have met an event with a probability of {goal.rarest:g}"
        return replace(found, verdict=Verdict.IN_DOUBT, note=note)
    return found


def _growths(
    estimates: Sequence[Estimate], sample: ControlVariate | Column, error: float, goal: Goal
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


def _rounded(count: float) -> int | None:
    """Upwards, to two digits."""
    if not 0 < count < 1e15:
        return None
    step = 10 ** max(int(math.log10(count)) - 1, 0)
    return int(math.ceil(count / step) * step)
