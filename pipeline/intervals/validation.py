"""Intervals from a surrogate that was fixed first, and from fresh runs that test it.

Where a statistic is decided, the model is taken to be the surrogate plus a discrepancy: a bias, a
slope and some scatter. The fresh runs give Student's and chi-squared intervals for those three,
and each is carried through to the statistic on a large sample. Their effects add in squares.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtr, stdtrit

from functions.statistics import Statistic
from functions.statistics.sample import WeightedSample
from pipeline.intervals.allowances import discretisation_allowance
from pipeline.intervals.population import SCRAMBLES
from pipeline.intervals.sample import Interval
from pipeline.surrogates.fit import Mask
from pipeline.surrogates.link import IDENTITY, Link
from samplers.base import Array

#: The fewest runs from which a discrepancy is measured.
FEWEST_RUNS = 8


class Predicted(NamedTuple):
    """A surrogate's `values` on a weighted sample of the inputs, in which scrambles take turns.

    `noise` has a standard normal number for each point, and the `weights` have a mean near 1.
    """

    values: Array
    noise: Array
    weights: Array

    def of(self, statistic: Statistic, y: Array, rows: slice = slice(None)) -> float:
        """The statistic of `y`, which has a value for each point."""
        return statistic.value(WeightedSample(y[rows], 0, shares(self.weights[rows])))


def shares(weights: Array) -> Array:
    """Weights that sum to 1. Only the heavy ones give way, so that a tail keeps its probability."""
    is_heavy = weights >= 1
    if (rest := len(weights) - weights[~is_heavy].sum()) <= 0 or not is_heavy.any():
        return np.asarray(weights / weights.sum())
    scaled = np.where(is_heavy, weights * rest / weights[is_heavy].sum(), weights)
    return np.asarray(scaled / len(weights))


@dataclass(frozen=True)
class Discrepancy:
    """The model gives about `prediction + bias + slope * (prediction - centre) + sd * noise`.

    The margins and `sds` reach as far as the confidence asks.
    """

    centre: float = 0.0
    bias: float = 0.0
    slope: float = 0.0
    sd: float = 0.0
    bias_margin: float = 0.0
    slope_margin: float = 0.0
    sds: tuple[float, float] = (0.0, 0.0)

    @classmethod
    def measured(
        cls, predicted: Array, real: Array, near: Mask, confidence: float, has_steps: bool
    ) -> "Discrepancy":
        """The slope from all the runs, and the rest from those `near` where it matters."""
        apart, residuals = predicted - predicted.mean(), real - predicted
        squares = float(apart @ apart)
        is_sloped = math.sqrt(squares) > 1e-9 * abs(predicted).max()
        # Equal results may be luck, so they do not wipe out the spread that was predicted.
        slope = float(apart @ residuals) / squares if is_sloped and np.ptp(real) else 0.0
        centre = float(predicted[near].mean())
        left = (residuals - slope * (predicted - centre))[near]
        bias, count = float(left.mean()), len(left)
        freedom, tail = count - 2, (1 - confidence) / 2
        sd = math.sqrt(float(((left - bias) ** 2).sum()) / freedom)
        t = float(stdtrit(freedom, 1 - tail))
        # A run that has not been met may differ from its prediction by as much as any so far.
        unmet = float(abs(left - bias).max()) * -math.log(1 - confidence) / count
        margin = math.hypot(t * sd / math.sqrt(count), unmet)
        margin += float(discretisation_allowance(left - bias)) * has_steps
        least, most = (sd * math.sqrt(freedom / chdtri(freedom, p)) for p in (tail, 1 - tail))
        slope_margin = min(t * sd / math.sqrt(squares), 1.0) if is_sloped else 0.0
        return cls(centre, bias, slope, sd, margin, slope_margin, (least, most))

    def __call__(self, values: Array, noise: Array) -> Array:
        return values + self.bias + self.slope * (values - self.centre) + self.sd * noise


def validated(
    statistic: Statistic,
    sample: Predicted,
    discrepancy: Discrepancy,
    confidence: float,
    link: Link = IDENTITY,
    has_sampling_error: bool = True,
) -> Interval:
    """The model's statistic, where the sample and the discrepancy are of a `link`'s latent value.

    Unless told not to, it allows for the size of the sample too.
    """
    if statistic.probability is not None and link != IDENTITY:  # A quantile passes through a link.
        latent = validated(statistic, sample, discrepancy, confidence, IDENTITY, has_sampling_error)
        return Interval(*link(np.array(latent)).tolist())

    def of(y: Array, rows: slice = slice(None)) -> float:
        return sample.of(statistic, link(y), rows)

    d, values, noise = discrepancy, sample.values, sample.noise
    value = of(y := d(values, noise))
    # Errors with longer tails than a normal's matter most where an event is rare.
    level = ndtr(-abs(noise))
    logistic = np.sign(noise) * np.log((1 - level) / level) * math.sqrt(3) / math.pi
    others = [
        [y - d.bias_margin, y + d.bias_margin],
        [y + side * d.slope_margin * (values - d.centre) for side in (-1, 1)],
        [replace(d, sd=d.sds[0])(values, noise), replace(d, sd=d.sds[1])(values, logistic)],
    ]
    changes = np.array([[of(each) - value for each in pair] for pair in others])
    parts = [of(y, slice(k, None, SCRAMBLES)) for k in range(SCRAMBLES)]
    t = stdtrit(SCRAMBLES - 1, (1 + confidence) / 2)
    sampling = float(t * np.std(parts, ddof=1)) / math.sqrt(SCRAMBLES) * has_sampling_error
    down, up = (
        math.hypot(*np.maximum(side * changes, 0).max(axis=1), sampling) for side in (-1, 1)
    )
    if statistic.is_probability:
        # The sample says nothing of what lies beyond its outermost points.
        outermost = np.argsort(y)[:: -1 if statistic.is_above == (value < 0.5) else 1][:SCRAMBLES]
        floor = float(shares(sample.weights)[outermost].sum())
        return Interval(value, max(value - max(down, floor), 0), min(value + max(up, floor), 1))
    low = value - down if statistic.is_location else max(value - down, 0.0)
    return Interval(value, low, value + up)
