"""SciPy's distribution objects as plain data, so that opening a store never runs code."""

from typing import Any

import numpy as np

from samplers.base import Array
from samplers.distributions import checked
from samplers.distributions.checked import Definition
from samplers.distributions.laws import REACH
from samplers.distributions.listed import MAX_VALUES, listed, weighted
from samplers.errors import BadInput
from samplers.options import convert

#: How far a table of quantiles may be off, as a share of the distance from the median plus the
#: interquartile range.
TOLERANCE = 1e-6


def is_distribution(value: Any) -> bool:
    return (hasattr(value, "dist") and hasattr(value, "kwds")) or hasattr(value, "icdf")


def from_object(distribution: Any) -> Definition:
    """A frozen distribution such as `stats.norm(0, 1)`, or a newer one such as `stats.Normal()`."""
    if hasattr(distribution, "kwds"):
        return _frozen(distribution)
    from scipy import stats

    if isinstance(distribution, type) or not hasattr(distribution, "iccdf"):
        raise BadInput("give a distribution of scipy.stats with its parameters.")
    with np.errstate(all="ignore"):
        if np.ndim(median := distribution.median()) or not np.isfinite(median):
            raise BadInput("the distribution must be a single one, with valid parameters.")
        if type(distribution) in (stats.Normal, type(stats.Normal())):
            return checked.normal(float(distribution.mu), float(distribution.sigma))
        if type(distribution) is stats.Uniform:
            return checked.uniform(float(distribution.a), float(distribution.b))
        # The class is not public, and `pmf` recurses for ever on transformed distributions.
        if any(base.__name__ == "DiscreteDistribution" for base in type(distribution).__mro__):
            return _enumerated(distribution, float(median))
        return _tabulated(distribution)


def _frozen(frozen: Any) -> Definition:
    family = frozen.dist
    if type(family) is not type(checked.find_family(family.name)):
        raise BadInput("only the distributions that scipy.stats names can be stored.")
    keys = [*checked.shapes_of(family), "loc", "scale"]
    given = dict(zip(keys, frozen.args, strict=False)) | frozen.kwds
    if family.name == "truncnorm":
        # Its open end is infinite, which JSON cannot hold; no probability lies this far out.
        given |= {key: max(-1e100, min(given[key], 1e100)) for key in "ab"}
    numbers = {key: convert(value, float, key) for key, value in given.items()}
    return checked.from_scipy(family.name, **numbers)


def _enumerated(distribution: Any, median: float) -> Definition:
    values = median + np.arange(-MAX_VALUES // 2, MAX_VALUES // 2)
    weights = distribution.pmf(values)
    if not weights.sum() > 1 - 1e-9:
        raise BadInput(f"the distribution has more than the limit of {MAX_VALUES:,} values.")
    return weighted("discrete", values.tolist(), (weights * (weights > 1e-17)).tolist())


def _tabulated(distribution: Any) -> Definition:
    """Each step of the table is halved until its middle is within the tolerance."""
    from scipy.special import ndtr

    def quantiles(z: Array) -> Array:
        x = np.empty_like(z)
        for side, inverse in ((z <= 0, distribution.icdf), (z > 0, distribution.iccdf)):
            x[side] = inverse(ndtr(-abs(z[side]))) if side.any() else 0
        if not np.isfinite(x).all():
            raise BadInput("SciPy cannot compute the quantiles of this distribution.")
        return x

    lower, median, upper = quantiles(np.array([-0.6745, 0, 0.6745]))
    z = np.linspace(-REACH, REACH, 257)
    x, is_open = quantiles(z), np.ones(256, bool)
    for _ in range(24):
        if not len(k := np.flatnonzero(is_open)):
            break
        between = quantiles(middle := (z[k] + z[k + 1]) / 2)
        allowed = TOLERANCE * (abs(between - median) + upper - lower)
        # Beyond one in a billion, SciPy's own numerical quantiles are too rough to refine.
        is_open[k] = (abs(between - (x[k] + x[k + 1]) / 2) > 2 * allowed) & (abs(middle) < 6)
        z, x = np.insert(z, k + 1, middle), np.insert(x, k + 1, between)
        is_open = np.insert(is_open, k + 1, is_open[k])
        if len(z) > MAX_VALUES:
            raise BadInput(f"its quantiles need a table past the limit of {MAX_VALUES:,} values.")
    return listed("tabulated", {"scores": z, "values": np.maximum.accumulate(x)})
