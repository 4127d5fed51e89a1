"""One statistic of a surrogate as a function of the design, on fixed draws of the inputs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import logit, ndtri

from functions.statistics import Statistic
from functions.statistics.sample import WeightedSample
from pipeline.intervals.importance import ImportanceSampler, resampled
from pipeline.intervals.population import scrambles
from pipeline.intervals.validation import Predicted, shares
from pipeline.optimisation.problem import level_of
from pipeline.optimisation.space import DesignSpace
from pipeline.runs.run_set import Rows
from pipeline.surrogates.link import IDENTITY, Link
from samplers.base import Array, Stream, open_interval
from samplers.inputs import Inputs
from samplers.marginals import normal

Function: TypeAlias = Callable[[Array], Array]

#: A rarer tail gets an importance sample.
_RARE = 0.03
#: The width, in the logit of the level, over which a quantile is smoothed.
_WINDOW = 0.5


class Draws(NamedTuple):
    """Draws from the uncertain inputs, each with a normal number for the model's own noise."""

    x: Array
    noise: Array
    weights: Array

    def take(self, rows: Rows | slice) -> "Draws":
        return Draws(self.x[rows], self.noise[rows], self.weights[rows])


@lru_cache(maxsize=4)
def plain_draws(inputs: Inputs, size: int, seed: int) -> Draws:
    z = ndtri(open_interval(scrambles(size, len(inputs) + 1, Stream(seed, replicate=2**28))))
    return Draws(inputs.from_normal(z[:, :-1]), z[:, -1], np.ones(size))


@dataclass(frozen=True, eq=False)
class Criterion:
    """The `statistic` of a surrogate's predictions, with scatter of `sd` and through a `link`.

    Attributes
    ----------
    low, high
        The values that it may have.
    uncertainty
        About the sd of a prediction's error, in the output's unit.
    """

    space: DesignSpace
    predict: Function
    uncertainty: Function
    statistic: Statistic
    sd: float
    draws: Draws
    link: Link = IDENTITY
    low: float = -math.inf
    high: float = math.inf

    @cached_property
    def level(self) -> float | None:
        return level_of(self.statistic)

    @property
    def side(self) -> float:
        """1 for an upper tail, and -1 for a lower one."""
        return 1.0 if (self.level or 1) >= 0.5 else -1.0

    def sample(self, design: Array, draws: Draws | None = None) -> Predicted:
        x, noise, weights = draws or self.draws
        return Predicted(self.predict(self.space.points(design, x)), noise, weights)

    def value(
        self, design: Array, statistic: Statistic | None = None, draws: Draws | None = None
    ) -> float:
        sample = self.sample(design, draws)
        y = self.link(sample.values + self.sd * sample.noise)
        return sample.of(statistic or self.statistic, y)

    def spread(self, design: Array) -> float:
        """The output's sd, if it had no floor or ceiling."""
        return replace(self, link=self.link.uncensored).value(design, Statistic("sd"))

    def aimed(self, design: Array, size: int, seed: int) -> "Criterion":
        """With so many draws, of which most lie in its tail at this design if that is rare."""
        inputs, level = self.space.uncertain, self.level
        plain = plain_draws(inputs, size, seed)
        if level is None or (tail := min(level, 1 - level)) >= _RARE:
            return replace(self, draws=plain)

        def outwards(z: Array) -> Array:
            x = self.space.points(design, inputs.from_normal(z[:, :-1]))
            return self.side * (self.predict(x) + self.sd * z[:, -1])

        pilot = self.sample(design, plain.take(slice(2048)))
        y = self.side * (pilot.values + self.sd * pilot.noise)
        middle, far = np.quantile(y, [0.5, 0.99])
        if not far > middle:
            return replace(self, draws=plain)
        # As if the output were normal, and a little inside the tail, which it must cover.
        edge = middle + (far - middle) * ndtri(2 * tail) / ndtri(0.01)
        scores = Inputs.identical(normal(0, 1), len(inputs) + 1)
        z, weights = ImportanceSampler(scores, lambda z: outwards(z) - edge, seed).points(0, size)
        return replace(self, draws=Draws(inputs.from_normal(z[:, :-1]), z[:, -1], weights))

    def deciding(self, design: Array, count: int, rng: np.random.Generator) -> Array:
        """Draws from the part of its tail that decides it."""
        sample = self.sample(design)
        order, weights, beyond = self._ranked(sample.values, sample.weights)
        if self.statistic.probability is None:
            chances = weights * (beyond <= self._tail)
        else:
            chances = weights / (beyond * (1 - beyond)) * _kernel(beyond, self._tail)
        # A run at the output's floor tells little, so half of them lie well off it.
        is_seen = (self.link(sample.values) == self.link.uncensored(sample.values))[order]
        further = weights / np.maximum(beyond, self._tail / 50) * is_seen * (beyond < self._tail)
        if further.any() and not is_seen[beyond < 4 * self._tail].all():
            chances = chances / chances.sum() + further / further.sum()
        chances = np.maximum(chances, 1e-300)
        rows = rng.choice(order, count, replace=False, p=chances / chances.sum())
        return np.asarray(self.draws.x[rows])

    def near(self, design: Array, size: int) -> Function:
        """A cheap function of rows of designs, from few draws. It is exact at this design.

        A quantile goes on past the output's floor, so that it keeps a slope.
        """
        sample = self.sample(design)
        y = sample.values + self.sd * sample.noise
        if self.level is None:
            few = self.draws.take(slice(4 * size))
        else:
            order, weights, beyond = self._ranked(y, sample.weights)
            # Evenly in the logarithm of the tail's probability, which ranks may move through.
            boost = 1 / np.maximum(beyond, self._tail / 4)
            picks = resampled(weights * boost, size)
            few = self.draws.take(order[picks])._replace(weights=1 / boost[picks])
        weights = few.weights / few.weights.sum()

        def rough(designs: Array) -> Array:
            x = self.space.points(designs[:, None], few.x)
            rows = self.predict(x.reshape(-1, x.shape[-1])).reshape(x.shape[:2])
            rows = rows + self.sd * few.noise
            if self.statistic.probability is not None:
                return self.side * _smooth_quantiles(self.side * rows, weights, self._tail)
            samples = (WeightedSample(row, 0, weights) for row in self.link(rows))
            return np.array([self.statistic.value(each) for each in samples])

        is_quantile = self.statistic.probability is not None
        inner, outer = (IDENTITY, self.link.uncensored) if is_quantile else (self.link, IDENTITY)
        offset = sample.of(self.statistic, inner(y)) - rough(design[None])[0]
        return lambda designs: outer(rough(designs) + offset)

    @property
    def _tail(self) -> float:
        assert self.level
        return min(self.level, 1 - self.level)

    def _ranked(self, y: Array, weights: Array) -> tuple[Rows, Array, Array]:
        """From the outermost point inwards: its place, its weight, and the probability beyond."""
        order = np.argsort(-self.side * y, kind="stable")
        weights = shares(weights)[order]
        return order, weights, np.clip(np.cumsum(weights) - weights / 2, 1e-15, 1 - 1e-15)


def _kernel(beyond: Array, tail: float) -> Array:
    return np.asarray(np.exp(-0.5 * ((logit(beyond) - logit(tail)) / _WINDOW) ** 2) + 1e-100)


def _smooth_quantiles(rows: Array, weights: Array, tail: float) -> Array:
    """Each row's upper quantile, as an average over neighbouring ranks so that it has a slope."""
    order = np.argsort(-rows, axis=1)
    ranked = weights[order]
    beyond = np.cumsum(ranked, axis=1) - ranked / 2
    parts = _kernel(beyond, tail) * ranked / (beyond * (1 - beyond))
    return np.asarray((np.take_along_axis(rows, order, 1) * parts).sum(axis=1) / parts.sum(axis=1))
