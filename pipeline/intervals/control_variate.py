"""Intervals from a surrogate as a control variate.

The surrogate's statistic is taken on a large population. The real runs correct it by how they
differ from their held-out predictions, and the spread of those differences gives the interval.

If runs fail, the statistics describe the inputs at which the model works. The population is then
weighted by a second surrogate, of where it works, whose errors enter the same differences.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from functions.settling import BAND
from functions.statistics import Statistic
from pipeline.intervals.allowances import (
    correction_bias,
    crosses_from_afar,
    discretisation_allowance,
    extrapolation_allowance,
    tail_residual,
)
from pipeline.intervals.empirical import EmpiricalDistribution
from pipeline.intervals.population import (
    SCRAMBLES,
    Population,
    sampling_error,
    sequence_error,
)
from pipeline.intervals.sample import INFLATION, Interval, Sample
from pipeline.surrogates.fit import FEWEST_RUNS, Surrogate
from pipeline.surrogates.learner import rms
from samplers.base import Array

#: An exact surrogate still cannot tell on which side of a limit an equal value lies.
_ROUNDING = 1e-10
#: The population grows until its margin is below either share: of the whole margin, or the band.
_OF_MARGIN, _OF_BAND = 0.4, 0.3


class _Found(NamedTuple):
    """An interval, and the part of its margin that a larger population would remove."""

    value: float
    low: float
    high: float
    sampling: float = 0.0

    @property
    def width(self) -> float:
        return self.high - self.low


class ControlVariate(Sample):
    """One output's runs with their surrogate. The population is grown to suit `band`.

    The runs that follow the inputs are taken as independent, which errs on the wide side for a
    Sobol sequence or a Latin hypercube. If fewer than two of them worked, `has_runs` is false, the
    values are the surrogate's own, and the intervals have no ends.
    """

    def __init__(
        self, surrogate: Surrogate, confidence: float = 0.95, seed: int = 0, band: float = BAND
    ) -> None:
        from scipy.special import stdtrit

        worked, is_draw = np.isfinite(surrogate.y), surrogate.is_draw
        self.has_runs = bool((worked & is_draw).sum() >= 2)
        y = surrogate.y[is_draw if self.has_runs else worked, None]
        super().__init__(y, np.ones_like(y), confidence)
        self.unseen = min(self.unseen, 1.0) if self.has_runs else 1.0
        self._surrogate, self._confidence, self._band = surrogate, confidence, band
        self._population = Population(surrogate, seed)
        self._population_t = INFLATION * float(stdtrit(SCRAMBLES - 1, (1 + confidence) / 2))
        self._worked, self._is_draw = worked, is_draw
        self._scale = float(np.ptp(surrogate.y[worked])) or abs(self._centre) or 1.0
        self._real = self._scaled(np.where(worked, surrogate.y, self._centre))
        self._held = self._scaled(surrogate.held_out)
        self._seen = float(self._real.min()), float(self._real.max())
        working = surrogate.working
        self._works = np.clip(working.held_out, 0, 1) if working else np.ones(len(worked))
        #: From 0 for an exact surrogate to 1 for a poor one.
        self._poorness = min(3 * surrogate.error, 1.0)
        self._doubt = float(extrapolation_allowance(surrogate.error))
        self._is_useful = self.count >= FEWEST_RUNS and surrogate.error < 1
        self._parts: list[_Found] = []

    @property
    def constant(self) -> bool:
        spread = np.ptp(self._surrogate.y[self._worked])
        return self.has_runs and bool(spread <= 4 * np.spacing(abs(self._centre)))

    def is_blurred(self, statistic: Statistic) -> bool:
        """Whether the population makes nearly all of the margin, which no run can narrow."""
        self._parts.clear()
        statistic.interval(self)
        return bool(self._parts) and all(p.sampling > 0.9 * p.width / 2 for p in self._parts)

    def mean(self) -> Interval:
        return self._located(lambda size: self._moment(lambda z: z, size))

    def sd(self) -> Interval:
        return Interval(
            *(self._scale * math.sqrt(max(end, 0)) for end in self._part(self._variance))
        )

    def quantile(self, level: float) -> Interval:
        return self._located(lambda size: self._quantile_from(level, size))

    def excess(self, limit: float, above: bool) -> Interval:
        sign = 1 if above else -1
        edge = sign * self._scaled(limit)
        real, held = (sign * z[self._worked] for z in (self._real, self._held))
        residual = float(tail_residual(real, held, edge))
        # The band is a share of the tail's own values, and not of what they exceed the limit by.
        share = float((sign * self._sampled(self._population.sizes[0])[0] > edge).mean())
        ends = self._part(
            lambda size: self._moment(lambda z: np.maximum(sign * z - edge, 0), size, residual),
            -sign * share * limit / self._scale,
        )
        return Interval(*(self._scale * max(end, 0.0) for end in ends))

    def probability(self, limit: float, above: bool = True) -> Interval:
        """The probability that the output is strictly above `limit`, or strictly below it.

        The interval is that from counting the runs. A `LimitState` gives one that can be narrower.
        """
        threshold = min(max((limit - self._centre) / self._scale, -1e100), 1e100)
        found = self._grown(lambda size: self._probability_from(threshold, above, size))
        return Interval(*(min(max(end, 0.0), 1.0) for end in found[:3]))

    def _scaled(self, y: Any) -> Any:
        return (y - self._centre) / self._scale

    def _sampled(self, size: int) -> tuple[Array, Array]:
        values, weights = self._population.first(size)
        return self._scaled(values), weights

    def _located(self, find: Callable[[int], _Found]) -> Interval:
        ends = self._part(find, -self._centre / self._scale)
        return Interval(*(self._centre + self._scale * end for end in ends))

    def _part(self, find: Callable[[int], _Found], origin: float = 0.0) -> tuple[float, ...]:
        """An interval, which is noted for `is_blurred`. A count never is: runs always narrow it."""
        self._parts.append(found := self._grown(find, origin))
        return found[:3]

    def _grown(self, find: Callable[[int], _Found], origin: float = 0.0) -> _Found:
        *smaller, largest = self._population.sizes
        for size in [*(size for size in smaller if size >= 8 * self.count), largest]:
            found = find(size)
            band = self._band * abs(found.value - origin)
            if found.sampling <= max(_OF_MARGIN * found.width / 2, _OF_BAND * band):
                break
        return found

    def _corrected(
        self,
        real: Array,
        held: Array,
        values: Array,
        weights: Array,
        jump: float | None = None,
        in_tail: float | None = None,
    ) -> _Found:
        """The mean of `real`, given its predictions for the runs and `values` on the population.

        The margin allows for a run, not yet met, that differs from its prediction by `jump`; by
        default, it adds the largest difference so far, or the residual `in_tail` if that is larger.
        """
        known = float(weights @ values) / len(values)
        if not self.has_runs:
            return _Found(known, -math.inf, math.inf)
        deviations = weights * (values - known)
        sampling = self._sampling(deviations, jump is not None)
        is_draw, share = self._is_draw, float(self._worked[self._is_draw].mean())
        plain = float(real[is_draw & self._worked].mean())
        terms, control = self._worked * (real - plain) / share, self._works * (held - known) / share
        weight = self._weight(terms[is_draw], control[is_draw], sampling)
        if (
            in_tail is not None
        ):  # A coefficient fitted to a tail's few runs would hide their errors.
            weight = float(self._is_useful)
        value = plain - weight * float(control[is_draw].mean())
        terms = self._worked * (real - value) / share - weight * control
        column = terms[is_draw, None]
        _, low, high = Sample(column, np.ones_like(column), self._confidence).mean()
        if jump is None:
            unmet = max(float(abs(terms).max()), in_tail or 0.0) * self.unseen
            # The two add in full where the surrogate is poor or runs fail, and else in squares.
            overlap = 1.0 if self._surrogate.working else self._poorness
            down, up = (math.sqrt(unmet**2 + m * m + 2 * overlap * unmet * m) for m in (-low, high))
        else:
            down, up = max(-low, jump * self.unseen), max(high, jump * self.unseen)
        sampling *= weight
        down, up = math.hypot(down, sampling), math.hypot(up, sampling)
        # A Sobol sequence averages some functions so well that the correction is mostly noise.
        noise, change = float(column.std()) / math.sqrt(len(column)), value - plain
        signal = max(sequence_error(deviations, len(column)) ** 2, change**2 - 6 * noise**2)
        trust = 1 - noise**2 / max(signal, noise**2) if noise**2 else 1.0
        biased = change * float(correction_bias(self._surrogate.error))
        low, high = value - down - max(biased, 0), value + up - min(biased, 0)
        return _Found(min(max(plain + (change - biased) * trust, low), high), low, high, sampling)

    def _weight(self, terms: Array, control: Array, sampling: float) -> float:
        """The control's coefficient: 1 for a perfect surrogate, and 0 for a useless one."""
        if not self._is_useful:
            return 0.0
        control = control - control.mean()
        if not (squares := float(control @ control)):
            return float(not terms.any())
        # Very many runs can know a mean better than the population does.
        is_many = 8 * len(terms) > self._population.sizes[-1]
        if is_many and sampling * len(terms) > 2 * math.sqrt(squares):
            return 0.0
        return min(max(float(terms @ control) / squares, 0.0), 1.0)

    def _moment(
        self, power: Callable[[Array], Array], size: int, in_tail: float | None = None
    ) -> _Found:
        z, weights = self._sampled(size)
        values, held = power(z), power(self._held)
        beyond, held_beyond = (power(v) - power(np.clip(v, *self._seen)) for v in (z, self._held))
        # The value leaves out what a poor surrogate says beyond all runs. The interval keeps it.
        cut = self._poorness**2
        found = self._corrected(
            power(self._real),
            held - cut * held_beyond,
            values - cut * beyond,
            weights,
            in_tail=in_tail,
        )
        shift, doubt = (
            float(weights @ v) / size for v in (cut * beyond, self._doubt * abs(beyond))
        )
        return found._replace(low=found.low + shift - doubt, high=found.high + shift + doubt)

    def _variance(self, size: int) -> _Found:
        mean = self._moment(lambda z: z, size)
        found = self._moment(lambda z: (z - mean.value) ** 2, size)
        # Squares about an estimated mean fall short by that mean's variance.
        shortfall = (mean.width / 2) ** 2 if self.has_runs else 0.0
        return found._replace(high=found.high + shortfall)

    def _quantile_from(self, level: float, size: int) -> _Found:
        """The narrower of two: from counting the runs, and from their residuals nearby."""
        z, weights = self._sampled(size)
        predicted = EmpiricalDistribution(z, weights)
        centre = predicted.quantile(level)
        if not self.has_runs:
            return _Found(centre, -math.inf, math.inf)
        controls = (self._held <= centre).astype(float), (z <= centre).astype(float), weights

        def at(p: float) -> float:
            edge = -math.inf if p <= 0 else math.inf
            return (self._at(p) - self._centre) / self._scale if 0 < p < 1 else edge

        # Woodruff's interval, with the control of Hesterberg and Nelson (1998).
        lows, highs, plain = [], [], at(level)
        for below in (self._real < plain, self._real <= plain):
            found = self._corrected(below.astype(float), *controls, jump=1.0)
            counted = float(below[self._is_draw & self._worked].mean())
            lows.append(level + counted - found.high)
            highs.append(level + counted - found.low)
        middle = min(max(level + counted - found.value, 1e-12), 1 - 1e-12)
        by_count = _Found(at(middle), at(min(*lows, middle)), at(max(*highs, middle)))
        if not (nearby := self._nearby(centre, predicted, size)):
            return by_count
        residuals, margin = nearby
        found = self._share(*controls)
        own = float(weights @ controls[1]) / size
        value, low, high = (
            predicted.quantile(level + own - end, residuals)
            for end in (found.value, found.high, found.low)
        )
        sampling = (high - low) / found.width * found.sampling
        # The allowance for steps is a worst case, so it does not decide which value is better.
        is_closer = sum(math.hypot(end - value, margin) for end in (low, high)) < by_count.width
        margin += float(discretisation_allowance(residuals))
        down, up = math.hypot(value - low, margin), math.hypot(high - value, margin)
        if down + up < by_count.width:
            return _Found(value, value - down, value + up, sampling)
        is_closer &= by_count.low <= value <= by_count.high
        return by_count._replace(value=value) if is_closer else by_count

    def _probability_from(self, limit: float, above: bool, size: int) -> _Found:
        z, weights = self._sampled(size)
        real, held, values = (
            (v > limit if above else v < limit).astype(float) for v in (self._real, self._held, z)
        )
        return self._corrected(real, held, values, weights, jump=1.0)

    def _share(self, held: Array, values: Array, weights: Array) -> _Found:
        """The share of the working inputs at which the surrogate itself gives 1 and not 0."""
        if self._surrogate.working:
            return self._corrected(held, held, values, weights, jump=1.0)
        own = float(values.mean())
        margin = self._sampling(values - own, is_count=True)
        return _Found(own, own - margin, own + margin, margin)

    def _sampling(self, deviations: Array, is_count: bool) -> float:
        """The margin of the population's mean."""
        unmet = (3.0 if is_count else float(abs(deviations).max())) / len(deviations)
        return math.hypot(self._population_t * sampling_error(deviations, is_count), unmet)

    def _nearby(
        self, value: float, predicted: EmpiricalDistribution, size: int
    ) -> tuple[Array, float] | None:
        """The residuals of the runs predicted nearest to `value`, and how far off it may be there.

        None if they are too large for the surrogate to tell what lies on either side, or if other
        runs show that they are not the whole story.
        """
        if self.count < 2 * FEWEST_RUNS:
            return None
        draws = np.flatnonzero(self._is_draw & self._worked)
        count = min(max(8, len(draws) // 10), 256)
        rows = draws[np.argsort(abs(self._held[draws] - value), kind="stable")[:count]]
        residuals = self._real[rows] - self._held[rows]
        x = self._population.points(size)[predicted.nearest(value, 64)]
        sd = max(rms(residuals), rms(self._surrogate.uncertainty(x) / self._scale), _ROUNDING)
        is_crossed = crosses_from_afar(self._real[draws], self._held[draws], value, sd)
        if is_crossed or not sd < predicted.tail_length(value):
            return None
        beyond = max(self._seen[0] - value, value - self._seen[1], 0)
        stretch = self._t / 2.4  # 1 at 95% confidence.
        return residuals, stretch * sd * max(3 / math.sqrt(count), 0.5) + self._doubt * beyond
