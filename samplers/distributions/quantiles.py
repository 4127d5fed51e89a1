"""Inverse distribution functions in closed form: quicker than `scipy.stats`, to load and to run."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from samplers.base import Array

#: Smaller probabilities are near the least float, and are handled as logarithms.
LEAST_MASS = 1e-280


class Window(NamedTuple):
    """The part of a normal distribution that truncation keeps.

    One in the upper tail is `mirrored` into the lower, where probabilities keep their digits.
    """

    below: float
    mass: float
    mirrored: bool


def window(mean: float, sd: float, low: float | None, high: float | None) -> Window:
    a = -math.inf if low is None else (low - mean) / sd
    b = math.inf if high is None else (high - mean) / sd
    ends = (-b, -a) if a > 0 else (a, b)
    below, top = (math.erfc(-z / math.sqrt(2)) / 2 for z in ends)
    return Window(below, top - below, a > 0)


def logarithms(low: float | None, high: float | None) -> tuple[float | None, float | None]:
    """A lognormal's bounds as those of its logarithm."""
    return math.log(low) if low else None, math.log(high) if high else None


def _uniform(u: Array, low: float, high: float) -> Array:
    return low + (high - low) * u


def _normal(
    u: Array, mean: float, sd: float, low: float | None = None, high: float | None = None
) -> Array:
    from scipy.special import ndtri

    if low is None and high is None:
        return np.asarray(mean + sd * ndtri(u))
    below, mass, mirrored = window(mean, sd, low, high)
    # The sum can round up to 1, whose quantile is infinite.
    z = ndtri(np.minimum(below + mass * (1 - u if mirrored else u), 1 - 2.0**-53))
    return _within(mean + (-sd if mirrored else sd) * z, low, high)


def _lognormal(
    u: Array, log_mean: float, log_sd: float, low: float | None = None, high: float | None = None
) -> Array:
    return _within(np.exp(_normal(u, log_mean, log_sd, *logarithms(low, high))), low, high)


def _log_uniform(u: Array, low: float, high: float) -> Array:
    return _within(np.exp(_uniform(u, math.log(low), math.log(high))), low, high)


def _triangular(u: Array, low: float, mode: float, high: float) -> Array:
    width = high - low
    peak = (mode - low) / width
    return low + width * np.where(u < peak, np.sqrt(peak * u), 1 - np.sqrt((1 - peak) * (1 - u)))


def pert_shapes(peak: Any) -> tuple[Any, Any]:
    """Those of the beta distribution whose mode lies at this share of its range."""
    return 1 + 4 * peak, 5 - 4 * peak


def _pert(u: Array, low: float, mode: float, high: float) -> Array:
    from scipy.special import betaincinv

    share = betaincinv(*pert_shapes((mode - low) / (high - low)), u)
    return _within(_uniform(share, low, high), low, high)


def _integer(u: Array, low: float, high: float) -> Array:
    return np.minimum(low + np.floor((high - low + 1) * u), high)


def _constant(u: Array, value: float) -> Array:
    return np.full_like(u, value)


def _within(x: Array, low: float | None, high: float | None) -> Array:
    """Undo any rounding past the bounds."""
    return x if low is None and high is None else np.clip(x, low, high)


CLOSED_FORMS: dict[str, Callable[..., Array]] = {
    "uniform": _uniform,
    "normal": _normal,
    "lognormal": _lognormal,
    "log_uniform": _log_uniform,
    "triangular": _triangular,
    "pert": _pert,
    "integer": _integer,
    "constant": _constant,
}
