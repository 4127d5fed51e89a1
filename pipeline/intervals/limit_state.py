"""The probability of passing a limit, from a surrogate and from its errors near that limit."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri, stdtrit

from functions.statistics.probability import Probability
from pipeline.intervals.allowances import discretisation_allowance
from pipeline.intervals.goal import Goal
from pipeline.intervals.importance import ImportanceSampler, resampled
from pipeline.intervals.population import SCRAMBLES, sampling_error
from pipeline.intervals.sample import INFLATION, Interval
from pipeline.surrogates.fit import Mask, Surrogate
from pipeline.surrogates.learner import rms
from samplers.base import Array

#: An exact surrogate still cannot tell on which side of a limit an equal value lies.
_ROUNDING = 1e-10
#: The sample grows until its margin is below either share: of the whole margin, or the band.
_OF_MARGIN, _OF_BAND = 0.5, 0.7
#: The uncertainty costs more than the prediction, and its effect needs fewer points.
_MOST_DOUBTED = 2**15
#: The fewest runs that show the errors near a limit, and that lie in its tail if it is tested.
_FEWEST_NEAR, _FEWEST_IN_TAIL = 16, 4
#: A limit's tail is this many times as likely as the event itself.
_TAIL = 4
#: The sample says nothing of a probability below this, which is given as 0.
_NEGLIGIBLE = 1e-12
_LOGISTIC = math.pi / math.sqrt(3)


class _Points(NamedTuple):
    """The surrogate on an importance sample.

    `past` is how far it lies beyond the limit, and `sd` may cover only the first points.
    """

    weights: Array
    past: Array
    sd: Array
    works: Array


class LimitState:
    """One limit of an output, seen from its rarer side, in units of the runs' range.

    Parameters
    ----------
    surrogate
        Fitted to the runs at `x`, and judged by all of them.
    is_draw
        The runs that follow the inputs' distribution.

    Attributes
    ----------
    interval
        Of the statistic. It holds only if `is_usable` and `is_tested`.
    rare
        The same for the rarer side of the limit.
    is_usable
        Whether the surrogate and its sample can tell one side of the limit from the other.
    is_tested
        Whether enough runs lie near the limit to show the surrogate's errors there.
    is_reached
        Whether the rarer side is likely enough for the sample to reach it.
    is_blurred
        Whether the sample's own error is too large for the band, which no run can mend.
    failures
        How many runs near or beyond the limit failed.
    """

    def __init__(
        self,
        surrogate: Surrogate,
        x: Array,
        is_draw: Mask,
        statistic: Probability,
        goal: Goal,
        seed: int,
    ) -> None:
        self._surrogate, self._is_draw, self._worked = surrogate, is_draw, np.isfinite(surrogate.y)
        self.statistic = statistic
        self._stretch = float(ndtri((1 + goal.confidence) / 2)) / 1.96
        y, usual = surrogate.y[self._worked], surrogate.y[self._worked & is_draw]
        self._scale = float(np.ptp(y)) or 1.0
        self._limit = float(np.clip(statistic.limit, *(y[0] + self._scale * np.array([-1e9, 1e9]))))
        is_usual = len(usual) > 0 and statistic.passes(usual).mean() > 0.5
        self._sign = 1.0 if statistic.is_above != is_usual else -1.0
        if is_tied := bool((y == statistic.limit).any()):
            self._limit += self._scale * 1e4 * _ROUNDING * (1 if statistic.is_above else -1)
        self._real, self._held = self._past(surrogate.y), self._past(surrogate.held_out)

        self._sampler = ImportanceSampler(
            surrogate.inputs, lambda x: self._reach(*self._predicted(x)), seed
        )
        self._x, weights = self._sampler.points(0, self._sampler.sizes[0])
        self._first = first = self._on(self._x, weights)
        reach = self._reach(first.past, first.sd)
        self.is_reached = not self._sampler.level
        inside = first.weights * (reach >= self._sampler.level)
        self._floor = 0.0 if self.is_reached else float(inside.mean())
        self._measure(x)

        # An output that often equals its limit has predictions on both sides of it.
        is_sharp = not is_tied or self._sd < 1e3 * _ROUNDING
        is_even = inside.sum() ** 2 > 30 * (inside @ inside)
        self.is_usable = bool(is_sharp and is_even and len(y) >= 2 * _FEWEST_NEAR)
        self.rare, self.is_blurred = self._bounds(first, goal.confidence)[0], False
        tail = _TAIL * max(self.rare.high, float(weights @ (first.past > 0)) / len(weights))
        in_tail = self._real[self._worked] >= self._edge(tail) - _ROUNDING
        self.is_tested = bool(in_tail.sum() >= _FEWEST_IN_TAIL)
        if self.is_usable and self.is_tested:
            self._sharpen(goal, is_usual)
        value, low, high = self.rare
        self.interval = Interval(1 - value, 1 - high, 1 - low) if is_usual else self.rare

    def candidates(self, count: int) -> Array:
        """Points in proportion to their probability and their chance of being misjudged."""
        weights, past, sd, works = self._first
        if not self.is_reached:
            past = past - self._edge(self._floor)
        # Even an exact surrogate gets its runs, since only they can show that it is exact there.
        width = max(float(np.partition(abs(past), count)[count]), _ROUNDING)
        doubt = expit(-_LOGISTIC * abs(past) / np.maximum(sd, width))
        return self._x[np.unique(resampled(weights * doubt * np.maximum(works, 0.02), count))]

    def _past(self, y: Array) -> Array:
        return self._sign * (y - self._limit) / self._scale

    def _predicted(self, x: Array) -> tuple[Array, Array]:
        return self._past(self._surrogate.predict(x)), self._surrogate.uncertainty(x) / self._scale

    @staticmethod
    def _reach(past: Array, sd: Array) -> Array:
        return past + 2 * sd

    def _on(self, x: Array, weights: Array, with_sd: bool = True) -> _Points:
        surrogate = self._surrogate
        sd = surrogate.uncertainty(x if with_sd else x[:0]) / self._scale
        return _Points(weights, self._past(surrogate.predict(x)), sd, surrogate.works(x))

    def _edge(self, probability: float) -> float:
        """The prediction that is exceeded with this probability."""
        weights, past, *_ = self._first
        order = np.argsort(-past, kind="stable")
        count = int(np.cumsum(weights[order]).searchsorted(probability * len(past)))
        return float(past[order[min(count, len(past) - 1)]])

    def _measure(self, x: Array) -> None:
        """The surrogate's errors at the runs that were predicted near the limit, or misjudged."""
        surrogate, worked, (weights, past, *_) = self._surrogate, self._worked, self._first
        own = max(float(weights @ (past > 0)) / len(past), self._floor, 8 / len(past) ** 2)
        centre = min(self._edge(own), 0)
        distances = abs(self._held - centre)
        nearest = np.sort(distances[worked])[:_FEWEST_NEAR][-1]
        is_near = distances <= max(centre - self._edge(min(2, 1 + 0.1 / own) * own), nearest)
        rows = worked & (is_near | ((self._real > 0) != (self._held > 0)))
        fitted, stated = self._predicted(x[rows])
        unseen, seen = (self._real - self._held)[rows], self._real[rows] - fitted
        self._unseen = np.sort(unseen)
        self._count, self._bias = int(rows.sum()), float(seen.mean())
        self._sd, self._stated = max(rms(unseen), _ROUNDING), float(np.median(stated))
        # A fit shrinks a run's noise by the same factor by which leaving the run out swells it.
        self._noise = math.sqrt(max(float(np.mean((seen - self._bias) * unseen)), _ROUNDING**2))
        beyond = max(-float(self._real[worked].max()), 0)
        self._has_passed = not beyond
        self._margin = self._stretch * self._sd * max(3 / math.sqrt(self._count), 0.4)
        self._margin += min(3 * surrogate.error, 1) * beyond + float(
            discretisation_allowance(unseen)
        )

        there = is_near | (self._held > 0)
        self.failures = int((there & ~worked).sum())
        self._working, self._working_near = self._share(self._is_draw), self._share(there)

    def _share(self, rows: Mask) -> tuple[float, float]:
        """By how much more often these runs worked than was predicted, and the margin of that."""
        if not (working := self._surrogate.working) or not rows.any():
            return 0.0, 0.0
        errors = (self._worked - np.clip(working.held_out, 0, 1))[rows]
        unmet = float(abs(errors).max()) if self._worked[rows].all() else 3.0
        margin = 2.4 * rms(errors) / math.sqrt(len(errors)) + unmet / len(errors)
        return float(errors.mean()), self._stretch * margin

    def _passing(self, chances: Array, points: _Points, side: int = 0) -> Array:
        """Terms whose mean is the probability among the inputs at which the model works."""
        (bias, margin), (near_bias, near_margin) = self._working, self._working_near
        share = float(points.weights @ points.works / points.weights.sum()) + bias - side * margin
        works = np.minimum(np.clip(points.works + near_bias, 0, 1) + side * near_margin, 1)
        return points.weights * chances * works / min(max(share, 1e-3), 1)

    def _bounds(self, points: _Points, confidence: float) -> tuple[Interval, float]:
        """The interval of the rarer side, and the sample's part in its margin."""
        terms = self._passing(ndtr((points.past + self._bias) / self._noise), points)
        points = _Points(*(each[: len(points.sd)] for each in points))
        # Where the surrogate is less sure than at the runs, it may be wrong by so much more.
        excess = np.sqrt(np.maximum(points.sd**2 - min(self._stated, self._sd) ** 2, 0))
        past, shift = points.past + self._bias, np.hypot(self._margin, self._stretch * excess)
        slack = 1 + self._stretch * math.sqrt(2 / self._count)
        least = ndtr((past - shift) * slack / self._noise)
        # Errors with longer tails than a normal's let a poor surrogate pass from far away.
        most = expit(_LOGISTIC * (past + shift) / np.hypot(slack * self._sd, excess))
        # The errors that were seen may have a longer tail still.
        most = np.maximum(most, 1 - self._unseen.searchsorted(-past - shift) / self._count)
        t = INFLATION * float(stdtrit(SCRAMBLES - 1, (1 + confidence) / 2))
        value, own = float(terms.mean()), t * sampling_error(terms) + terms.max() / len(terms)
        gaps = (self._passing(c, points, s) - terms[: len(c)] for c, s in ((least, -1), (most, 1)))
        down, up = (math.hypot(abs(gap.mean()) + sampling_error(gap), own) for gap in gaps)
        # Only a run that passes, and works, shows that the event can happen at all.
        low = value - down if self.is_reached and self._has_passed and value > _NEGLIGIBLE else 0.0
        ends = value * (value > _NEGLIGIBLE), low, max(value + up, self._floor)
        return Interval(*(min(max(end, 0.0), 1.0) for end in ends)), float(own)

    def _sharpen(self, goal: Goal, is_usual: bool) -> None:
        """Grow the sample until it is not what keeps the interval wide."""
        points = self._first
        for size in self._sampler.sizes:
            if size > len(points.past):
                more = self._on(
                    *self._sampler.points(len(points.past), size), size <= _MOST_DOUBTED
                )
                points = _Points(*map(np.append, points, more))
            self.rare, sampling = self._bounds(points, goal.confidence)
            value, low, high = self.rare
            allowed = max(goal.band * (1 - value if is_usual else value), goal.absolute_band)
            if sampling <= max(_OF_MARGIN * (high - low) / 2, _OF_BAND * allowed):
                return
        self.is_blurred = sampling > allowed
