"""Intervals for very many outputs at once, such as the values of a curve.

Surrogates are fitted to the leading principal components. Each output is regressed on those, and
its real runs correct the result, as in `control.py` but for all outputs in one array.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
from scipy.linalg import orth
from scipy.special import bdtrik, stdtrit

from functions.statistics import Kind, Statistic
from pipeline.estimation.intervals import INFLATION, Interval, Sample
from pipeline.estimation.surrogate.fit import FEWEST_RUNS, MOST_RUNS, PLAIN, Mask, Surrogate, fit
from pipeline.estimation.surrogate.member import (
    crosses_from_afar,
    doubt_beyond,
    doubt_of_correction,
    doubt_of_steps,
)
from pipeline.estimation.surrogate.population import SCRAMBLES, Population
from pipeline.terminal import counted
from samplers.base import Array
from samplers.inputs import Inputs

#: The most components, the runs that each needs, and the share of the variance that may be left.
COMPONENTS, RUNS_FOR_EACH, REMAINDER = 12, 8, 1e-7
POPULATION = 2**15

#: Outputs are taken so many values at a time.
_CHUNK = 2**22
#: So many points of the population are searched for predictions beyond all runs.
_OUTERMOST = 2_048


class Joint:
    """Outputs that all failed in the same runs. At least two that follow the inputs worked.

    Attributes
    ----------
    name, error
        As for one `Surrogate`, with the error over all the outputs together.
    """

    def __init__(
        self,
        inputs: Inputs,
        x: Array,
        y: Array,
        follows: Mask,
        confidence: float,
        seed: int,
        components: int = COMPONENTS,
    ) -> None:
        worked = np.isfinite(y[:, 0])
        self._confidence, self._worked = confidence, worked[follows]
        self._centre = np.median(y[worked], axis=0)
        self._scale = np.ptp(y[worked], axis=0)
        self._scale[self._scale == 0] = 1
        z = np.where(worked[:, None], (y - self._centre) / self._scale, 0)
        self.sorted = np.sort(y[follows & worked], axis=0)
        self.unseen = min(-math.log(1 - confidence) / len(self.sorted), 1)
        self._t, self._population_t = (
            INFLATION * float(stdtrit(count - 1, (1 + confidence) / 2))
            for count in (len(self.sorted), SCRAMBLES)
        )
        fits = [
            fit(inputs, x, np.where(worked, scores, np.nan), follows, seed)
            for scores in _scores(z, worked, components).T
        ]
        fits = [each for each in fits if each.error < 0.9]
        self._real = z[follows]
        self._regress(fits, z, worked, follows)
        self._populate(fits, follows, seed)
        real, held = self._real[self._worked], self._held[self._worked]
        squares, spreads = ((real - held) ** 2).mean(axis=0), real.var(axis=0)
        self.error = math.sqrt(squares.sum() / spreads.sum()) if spreads.any() else 0.0
        self._errors = np.sqrt(squares / np.maximum(spreads, 1e-30))
        self.name = f"fitted to {counted(len(fits), 'principal component')}" if fits else PLAIN
        self.intervals = cache(self._intervals)

    def _regress(self, fits: list[Surrogate], z: Array, worked: Mask, follows: Mask) -> None:
        """Each run's prediction leaves it out of this regression too."""
        features = np.column_stack([np.ones(len(z)), *(each.held_out for each in fits)])
        self._slopes = np.linalg.pinv(features[worked]) @ z[worked]
        held = features @ self._slopes
        spare = np.maximum(1 - (orth(features[worked]) ** 2).sum(axis=1, keepdims=True), 1e-12)
        held[worked] = z[worked] - (z[worked] - held[worked]) / spare
        self._held = held[follows] if fits else np.broadcast_to(self._slopes, self._real.shape)

    def _populate(self, fits: list[Surrogate], follows: Mask, seed: int) -> None:
        self._features, self._weights = np.ones((SCRAMBLES, 1)), np.ones(SCRAMBLES)
        self._works = np.ones(len(self._real))
        if fits:
            size = min(POPULATION, Population(fits[0], seed).sizes[-1])
            x = Population(fits[0], seed).points(size)
            self._features = np.column_stack([np.ones(size), *(each.predict(x) for each in fits)])
            self._weights = (works := np.maximum(fits[0].works(x), 1e-12)) / works.mean()
            if fits[0].working:
                self._works = np.clip(fits[0].working.held_out[follows], 0, 1)
        apart = self._features - self._features.mean(axis=0)
        distances = ((apart @ (self._slopes @ self._slopes.T)) * apart).sum(axis=1)
        self._outermost = np.argsort(-distances, kind="stable")[:_OUTERMOST]

    def _intervals(self, statistic: Statistic) -> Array:
        """The value, the lower and the upper end, each with a column for each output."""
        if statistic.kind is Kind.SD:
            return np.sqrt(self.intervals(Statistic("variance")))
        found = np.hstack([self._of_part(statistic, part) for part in self._parts()])
        if statistic.kind is Kind.PROBABILITY:
            return np.asarray(np.clip(found, 0, 1))
        if statistic.kind is Kind.VARIANCE:
            return np.asarray(np.maximum(found, 0) * self._scale**2)
        return np.asarray(self._centre + self._scale * found)

    def _parts(self) -> Iterator[slice]:
        step = max(1, _CHUNK // max(len(self._features), len(self._real)))
        return (slice(k, k + step) for k in range(0, len(self._scale), step))

    def _of_part(self, statistic: Statistic, part: slice) -> Array:
        real, held, slopes = self._real[:, part], self._held[:, part], self._slopes[:, part]
        if (level := statistic.probability) is not None:
            return self._quantile(level, part)
        if statistic.kind is Kind.PROBABILITY:
            limit = (statistic.limit - self._centre[part]) / self._scale[part]
            compare = np.greater if statistic.is_above else np.less
            passing = compare(self._features @ slopes, limit) * self._weights[:, None]
            means = passing.reshape(-1, SCRAMBLES, len(limit)).mean(axis=0)
            return self._corrected(compare(real, limit), compare(held, limit), means, part, 1.0)
        # The surrogates are linear in the features, so their moments follow from the features'.
        by_scramble = [
            (self._features[k::SCRAMBLES], self._weights[k::SCRAMBLES]) for k in range(SCRAMBLES)
        ]
        firsts = np.array([w @ f / w.sum() for f, w in by_scramble])
        mean = self._corrected(real, held, firsts @ slopes, part)
        mean += self._beyond(lambda z: z, part)
        if statistic.kind is Kind.MEAN:
            return mean
        centred = slopes - np.eye(len(slopes), 1) * mean[0]
        seconds = [(f.T * w) @ f / w.sum() for f, w in by_scramble]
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
        return np.outer([0, -1, 1], doubt_beyond(self._errors[part]) * reach)

    def _corrected(
        self, real: Array, held: Array, means: Array, part: slice, jump: float = 0.0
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
        biased = -control.mean(axis=0) / share * doubt_of_correction(self._errors[part])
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
        margin += doubt_beyond(self._errors[part]) * beyond + doubt_of_steps(residuals)
        value = centre + residuals.mean(axis=0)
        is_better = (sd < abs(centre - inside)) & (2 * margin < by_count[2] - by_count[1])
        is_better &= near * size >= 20
        is_better &= ~crosses_from_afar(self._real[:, part], held, centre, sd + 1e-6)
        return np.where(is_better, [value, value - margin, value + margin], by_count)


class Column(Sample):
    """One of the outputs, with the face of any other sample."""

    has_runs = True

    def __init__(self, joint: Joint, k: int) -> None:
        self._joint, self._k = joint, k
        self.sorted, self.count, self.unseen = joint.sorted[:, k], len(joint.sorted), joint.unseen
        self._centre = float(self.sorted[self.count // 2])

    def interval(self, statistic: Statistic) -> Interval:
        return Interval(*self._joint.intervals(statistic)[:, self._k].tolist())


def _scores(z: Array, worked: Mask, most: int) -> Array:
    """Each run's place along the leading principal components."""
    rows = z[worked][:MOST_RUNS]
    rows = rows - rows.mean(axis=0)
    variances, vectors = np.linalg.eigh(rows @ rows.T)
    left = np.cumsum(np.maximum(variances, 0))
    count = min(most, len(rows) // RUNS_FOR_EACH, int((left > REMAINDER * left[-1]).sum()))
    return np.asarray(z @ (rows.T @ vectors[:, len(left) - count :][:, ::-1]))
