"""Distribution functions in closed form, the inverses of `quantiles`. Callers clip to 0..1."""

import math
from collections.abc import Callable

import numpy as np

from samplers.base import Array
from samplers.distributions.quantiles import logarithms, pert_shapes, window


def _uniform(x: Array, low: float, high: float) -> Array:
    return (x - low) / (high - low)


def _normal(
    x: Array, mean: float, sd: float, low: float | None = None, high: float | None = None
) -> Array:
    from scipy.special import ndtr

    below, mass, mirrored = window(mean, sd, low, high)
    level = (ndtr((x - mean) / (-sd if mirrored else sd)) - below) / mass
    return np.asarray(1 - level if mirrored else level)


def _lognormal(
    x: Array, log_mean: float, log_sd: float, low: float | None = None, high: float | None = None
) -> Array:
    return _normal(np.log(np.maximum(x, 0)), log_mean, log_sd, *logarithms(low, high))


def _log_uniform(x: Array, low: float, high: float) -> Array:
    return _uniform(np.log(np.maximum(x, 0)), math.log(low), math.log(high))


def _triangular(x: Array, low: float, mode: float, high: float) -> Array:
    t, peak = np.clip(_uniform(x, low, high), 0, 1), (mode - low) / (high - low)
    return np.where(t < peak, t * t / peak, np.where(t < 1, 1 - (1 - t) ** 2 / (1 - peak), 1))


def _pert(x: Array, low: float, mode: float, high: float) -> Array:
    from scipy.special import betainc

    share = np.clip(_uniform(x, low, high), 0, 1)
    return np.asarray(betainc(*pert_shapes(_uniform(np.array(mode), low, high)), share))


def _integer(x: Array, low: float, high: float) -> Array:
    return np.asarray((np.floor(x) - low + 1) / (high - low + 1))


def _constant(x: Array, value: float) -> Array:
    return (x >= value).astype(np.float64)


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
