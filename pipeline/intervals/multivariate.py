"""Intervals for very many outputs at once, such as the values of a curve.

The real runs correct a surrogate, as in `control_variate.py` but for all outputs in one array.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy.special import bdtrik, stdtrit

from functions.statistics import Statistic
from pipeline.intervals.allowances import (
    correction_bias,
    crosses_from_afar,
    discretisation_allowance,
    extrapolation_allowance,
    tail_residual,
)
from pipeline.intervals.population import SCRAMBLES, Population
from pipeline.intervals.sample import INFLATION, Interval, Sample
from pipeline.surrogates.components import PrincipalComponents
from pipeline.surrogates.fit import FEWEST_RUNS, Mask, Surrogate
from samplers.base import Array

POPULATION = 2**15

#: Outputs are taken so many values at a time.
_CHUNK = 2**22
#: So many points of the population are searched for predictions beyond all runs.
_OUTERMOST = 2_048


class MultivariateControlVariate:
    """Outputs that all failed in the same runs. At least two that follow the inputs worked."""

    def __init__(
        self, surrogate: PrincipalComponents, y: Array, is_draw: Mask, confidence: float, seed: int
    ) -> None:
        worked, fits = np.isfinite(y[:, 0]), surrogate.components
        self._confidence, self._worked = confidence, worked[is_draw]
        self._centre, self._scale, self._slopes = (
            surrogate.centre,
            surrogate.scale,
            surrogate.slopes,
        )
        self.sorted = np.sort(y[is_draw & worked], axis=0)
        self.unseen = min(-math.log(1 - confidence) / len(self.sorted), 1)
        self._t, self._population_t = (
            INFLATION * float(stdtrit(count - 1, (1 + confidence) / 2))
            for count in (len(self.sorted), SCRAMBLES)
        )
        self._real, self._held = surrogate.scaled[is_draw], surrogate.held_out[is_draw]
        self._errors = surrogate.errors
        self._populate(fits, is_draw, seed)
        self.intervals = cache(self._intervals)

    def _populate(self, fits: list[Surrogate], is_draw: Mask, seed: int) -> None:
        self._features, self._weights = np.ones((SCRAMBLES, 1)), np.ones(SCRAMBLES)
        self._works = np.ones(len(self._real))
        if fits:
            size = min(POPULATION, Population(fits[0], seed).sizes[-1])
            x = Population(fits[0], seed).points(size)
            self._features = np.column_stack([np.ones(size), *(each.predict(x) for each in fits)])
            self._weights = (works := np.maximum(fits[0].works(x), 1e-12)) / works.mean()
            if fits[0].working:
                self._works = np.clip(fits[0].working.held_out[is_draw], 0, 1)
        apart = self._features - self._features.mean(axis=0)
        distances = ((apart @ (self._slopes @ self._slopes.T)) * apart).sum(axis=1)
        self._outermost = np.argsort(-distances, kind="stable")[:_OUTERMOST]

    def _intervals(self, statistic: Statistic) -> Array:
        """The value, the lower and the upper end, each with a column for each output."""
        return np.asarray(statistic.interval(self))

    def mean(self) -> Array:
        return np.asarray(self._centre + self._scale * self._in_parts(self._mean))

    def variance(self) -> Array:
        return self._variances

    def sd(self) -> Array:
        return np.sqrt(self._variances)

    def quantile(self, level: float) -> Array:
        found = self._in_parts(partial(self._quantile, level))
        return np.asarray(self._centre + self._scale * found)

    def probability(self, limit: Array | float, above: bool) -> Array:
        compare, limits = np.greater if above else np.less, (limit - self._centre) / self._scale
        found = self._in_parts(lambda k: self._expected(lambda z: compare(z, limits[k]), k, 1.0))
        return np.asarray(np.clip(found, 0, 1))

    def excess(self, limit: Array | float, above: bool) -> Array:
        sign = 1 if above else -1
        edges = sign * (limit - self._centre) / self._scale

        def of_part(part: slice) -> Array:
            def beyond(z: Array) -> Array:
                return np.asarray(np.maximum(sign * z - edges[part], 0))

            real, held = (sign * z[self._worked, part] for z in (self._real, self._held))
            residual = tail_residual(real, held, edges[part])
            return self._expected(beyond, part, residual) + self._beyond(beyond, part)

        return np.asarray(self._scale * np.maximum(self._in_parts(of_part), 0))

    @cached_property
    def _variances(self) -> Array:
        return np.asarray(np.maximum(self._in_parts(self._variance), 0) * self._scale**2)

    def _in_parts(self, find: Callable[[slice], Array]) -> Array:
        step = max(1, _CHUNK // max(len(self._features), len(self._real)))
        return np.hstack([find(slice(k, k + step)) for k in range(0, len(self._scale), step)])

    def _expected(self, of: Callable[[Array], Any], part: slice, jump: Array | float) -> Array:
        """The mean of any function of the outputs."""
        values = of(self._features @ self._slopes[:, part]) * self._weights[:, None]
        means = values.reshape(-1, SCRAMBLES, values.shape[1]).mean(axis=0)
        return self._corrected(of(self._real[:, part]), of(self._held[:, part]), means, part, jump)

    def _by_scramble(self) -> list[tuple[Array, Array]]:
        return [
            (self._features[k::SCRAMBLES], self._weights[k::SCRAMBLES]) for k in range(SCRAMBLES)
        ]

    def _mean(self, part: slice) -> Array:
        # The surrogates are linear in the features, so their moments follow from the features'.
        means = np.array([w @ f / w.sum() for f, w in self._by_scramble()]) @ self._slopes[:, part]
        mean = self._corrected(self._real[:, part], self._held[:, part], means, part)
        return mean + self._beyond(lambda z: z, part)

    def _variance(self, part: slice) -> Array:
        real, held, slopes = self._real[:, part], self._held[:, part], self._slopes[:, part]
        mean = self._mean(part)
        centred = slopes - np.eye(len(slopes), 1) * mean[0]
        seconds = [(f.T * w) @ f / w.sum() for f, w in self._by_scramble()]
        squares = np.array([((second @ centred) * centred).sum(axis=0) for second in seconds])
        found = self._corrected((real - mean[0]) ** 2, (held - mean[0]) ** 2, squares, part)
        found += self._beyond(lambda z: (z - mean[0]) ** 2, part)
        found[2] += (mean[2] - mean[0]) ** 2  # Squares about an estimated mean fall short.
        return found

    def _beyond(self, power: Callable[[Array], Array], part: slice) -> Array:
        """What a moment's value and ends gain from the doubt of predictions beyond all runs."""
        z, real = self._features[self._outermost] @ self._slopes[:, part], self._real[:, part]
        excess = abs(power(z) - power(np.clip(z, real.min(axis=0), real.max(axis=0))))
        reach = self._weights[self._outermost] @ excess / len(self._weights)
        return np.outer([0, -1, 1], extrapolation_allowance(self._errors[part]) * reach)

    def _corrected(
        self, real: Array, held: Array, means: Array, part: slice, jump: Array | float = 0.0
    ) -> Array:
        """The mean of `real`, given its predictions and their mean on each scramble."""
        known, share = means.mean(axis=0), self._worked.mean()
        worked, control = self._worked[:, None], self._works[:, None] * (held - known)
        value = real[self._worked].mean(axis=0) - control.mean(axis=0) / share
        terms = (worked * (real - value) - control) / share
        margin = self._t * terms.std(axis=0, ddof=1) / math.sqrt(len(terms))
        # A run that has not been met may differ from its prediction by as much as any so far.
        margin += self.unseen * np.maximum(abs(terms).max(axis=0), jump)
        margin = np.hypot(margin, self._population_t * means.std(axis=0, ddof=1) / SCRAMBLES**0.5)
        biased = -control.mean(axis=0) / share * correction_bias(self._errors[part])
        low, high = value - margin - np.maximum(biased, 0), value + margin - np.minimum(biased, 0)
        return np.array([value - biased, low, high])

    def _quantile(self, level: float, part: slice) -> Array:
        """The narrower of two: from the runs' order statistics, and from their residuals nearby."""
        z = (self.sorted[:, part] - self._centre[part]) / self._scale[part]
        n, tail = len(z), (1 - self._confidence) / 2
        ends = np.vstack([np.full_like(z[:1], -np.inf), z, np.full_like(z[:1], np.inf)])
        low, high = (
            math.floor(bdtrik(tail, n, p)) + 1 if (1 - p) ** n <= tail else 0
            for p in (level, 1 - level)
        )
        by_count = np.array([np.quantile(z, level, axis=0), ends[low], ends[n + 1 - high]])
        if len(self._slopes) == 1 or n < 2 * FEWEST_RUNS or not self._worked.all():
            return by_count
        values = np.sort((self._features @ self._slopes[:, part]).T.astype(np.float32), axis=1).T
        size, near = len(values), min(level, 1 - level)
        # The population is taken for a random sample, which errs on the wide side.
        doubt = 2 * math.sqrt(level * (1 - level) / size)
        inner = level + math.copysign(min(near, 0.3), 0.5 - level)
        below, centre, above, inside = (
            values[min(max(round(p * size - 0.5), 0), size - 1)]
            for p in (level - doubt, level, level + doubt, inner)
        )
        held, count = self._held[:, part], min(max(8, n // 10), 256)
        nearest = np.argpartition(abs(held - centre), count - 1, axis=0)[:count]
        residuals = np.take_along_axis(self._real[:, part] - held, nearest, axis=0)
        sd = np.sqrt((residuals**2).mean(axis=0))
        beyond = np.maximum(np.maximum(z[0] - centre, centre - z[-1]), 0)
        margin = self._t / 2.4 * np.hypot(sd, (above - below) / 2) + 1e-6
        margin += extrapolation_allowance(self._errors[part]) * beyond + discretisation_allowance(
            residuals
        )
        value = centre + residuals.mean(axis=0)
        is_better = (sd < abs(centre - inside)) & (2 * margin < by_count[2] - by_count[1])
        is_better &= near * size >= 20
        is_better &= ~crosses_from_afar(self._real[:, part], held, centre, sd + 1e-6)
        return np.where(is_better, [value, value - margin, value + margin], by_count)


class OneOutput(Sample):
    """One of the outputs, with the face of any other sample."""

    has_runs = True

    def __init__(self, joint: MultivariateControlVariate, k: int) -> None:
        self._joint, self._k = joint, k
        self.sorted, self.count, self.unseen = joint.sorted[:, k], len(joint.sorted), joint.unseen
        self._centre = float(self.sorted[self.count // 2])

    def interval(self, statistic: Statistic) -> Interval:
        return Interval(*self._joint.intervals(statistic)[:, self._k].tolist())
