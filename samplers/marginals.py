"""The distribution of one uncertain input."""

import math
from dataclasses import dataclass

import numpy as np

from samplers.base import Array


@dataclass(frozen=True)
class Marginal:
    """A `scipy.stats` distribution as plain, hashable data."""

    distribution: str
    parameters: tuple[tuple[str, float], ...] = ()

    def ppf(self, u: Array) -> Array:
        """The inverse distribution function."""
        from scipy import stats

        values = getattr(stats, self.distribution).ppf(u, **dict(self.parameters))
        return np.asarray(values, dtype=np.float64)


def scipy_marginal(distribution: str, **parameters: float) -> Marginal:
    return Marginal(distribution, tuple(sorted((k, float(v)) for k, v in parameters.items())))


def uniform(low: float, high: float) -> Marginal:
    return scipy_marginal("uniform", loc=low, scale=high - low)


def normal(mean: float, sd: float) -> Marginal:
    return scipy_marginal("norm", loc=mean, scale=sd)


def lognormal(mean: float, sd: float) -> Marginal:
    """`mean` and `sd` are those of the variable itself, not of its logarithm."""
    log_variance = math.log1p((sd / mean) ** 2)
    median = mean * math.exp(-log_variance / 2)
    return scipy_marginal("lognorm", s=math.sqrt(log_variance), scale=median)


UNIT = uniform(0, 1)
