"""The numbers of a definition: its quantiles, its distribution function and its moments."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from samplers.base import Array, open_interval
from samplers.distributions import levels, quantiles
from samplers.distributions.checked import family
from samplers.distributions.far_tail import FarTail

#: The normal score of the levels 2**-53 and 1 - 2**-53, beyond which no design has a point.
REACH = 8.2


class Law(ABC):
    """`is_whole` says that every value is a whole number, which a model is given as `int`."""

    is_discrete = is_whole = False

    @abstractmethod
    def ppf(self, u: Array) -> Array: ...

    @abstractmethod
    def cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def support(self) -> tuple[float, float]: ...

    def sf(self, x: Array) -> Array:
        return 1 - self.cdf(x)

    def isf(self, q: Array) -> Array:
        return self.ppf(1 - q)

    def log_tail(self, x: Array, is_upper: bool) -> Array:
        return np.log(self.sf(x) if is_upper else self.cdf(x))

    def from_normal(self, z: Array) -> Array:
        from scipy.special import ndtr

        return self.ppf(open_interval(ndtr(z)))

    def moments(self) -> tuple[float, float]:
        """The mean and sd, by the trapezoidal rule over normal scores."""
        z = np.linspace(-REACH, REACH, 1025)
        return _weighted(self.from_normal(z), np.exp(-z * z / 2))


class ClosedForm(Law):
    def __init__(self, name: str, given: dict[str, Any]) -> None:
        self._name, self._given = name, given
        self.is_discrete, self.is_whole = name in ("integer", "constant"), name == "integer"

    def ppf(self, u: Array) -> Array:
        return quantiles.CLOSED_FORMS[self._name](u, **self._given)

    def cdf(self, x: Array) -> Array:
        return np.clip(levels.CLOSED_FORMS[self._name](x, **self._given), 0, 1)

    def support(self) -> tuple[float, float]:
        given, lowest = self._given, 0.0 if self._name == "lognormal" else -math.inf
        if self._name == "constant":
            return given["value"], given["value"]
        return given.get("low", lowest), given.get("high", math.inf)

    def log_tail(self, x: Array, is_upper: bool) -> Array:
        from scipy.special import log_ndtr

        given, sign = self._given, -1 if is_upper else 1
        if given.keys() == {"mean", "sd"}:
            return np.asarray(log_ndtr(sign * (x - given["mean"]) / given["sd"]))
        if given.keys() == {"log_mean", "log_sd"}:
            return np.asarray(log_ndtr(sign * (np.log(x) - given["log_mean"]) / given["log_sd"]))
        if is_upper and self._name in ("uniform", "triangular", "pert"):
            mirrored = {k: -v for k, v in given.items()}
            mirrored |= {"low": -given["high"], "high": -given["low"]}
            return ClosedForm(self._name, mirrored).log_tail(-x, False)
        return super().log_tail(x, is_upper)

    def from_normal(self, z: Array) -> Array:
        given = self._given
        if given.keys() == {"mean", "sd"}:
            return np.asarray(given["mean"] + given["sd"] * z)
        if given.keys() == {"log_mean", "log_sd"}:
            return np.asarray(np.exp(given["log_mean"] + given["log_sd"] * z))
        return super().from_normal(z)

    def moments(self) -> tuple[float, float]:
        given, (low, high) = self._given, self.support()
        if given.keys() == {"log_mean", "log_sd"}:
            mean = np.exp(given["log_mean"] + given["log_sd"] ** 2 / 2)
            return mean, mean * np.sqrt(np.expm1(given["log_sd"] ** 2))
        if self.is_discrete:
            return low / 2 + high / 2, math.sqrt(((high - low + 1) ** 2 - 1) / 12)
        return super().moments()


class SciPy(Law):
    def __init__(self, name: str, given: dict[str, Any]) -> None:
        self._family, self._given = family(name), given
        self.is_discrete = not hasattr(self._family, "pdf")
        self.is_whole = self.is_discrete and given.get("loc", 0) % 1 == 0

    def ppf(self, u: Array) -> Array:
        return np.asarray(self._family.ppf(u, **self._given))

    def cdf(self, x: Array) -> Array:
        return np.asarray(self._family.cdf(x, **self._given))

    def sf(self, x: Array) -> Array:
        return np.asarray(self._family.sf(x, **self._given))

    def isf(self, q: Array) -> Array:
        return np.asarray(self._family.isf(q, **self._given))

    def log_tail(self, x: Array, is_upper: bool) -> Array:
        tail = self._family.logsf if is_upper else self._family.logcdf
        return np.asarray(tail(x, **self._given))

    def pmf(self, x: Array) -> Array:
        return np.asarray(self._family.pmf(x, **self._given))

    def logpmf(self, x: Array) -> Array:
        return np.asarray(self._family.logpmf(x, **self._given))

    def support(self) -> tuple[float, float]:
        low, high = self._family.support(**self._given)
        return float(low), float(high)

    def from_normal(self, z: Array) -> Array:
        from scipy.special import ndtr

        tail = ndtr(-abs(z))
        precise = np.where(z > 0, self.isf(tail), self.ppf(tail))
        return np.where(np.isfinite(precise), precise, super().from_normal(z))

    def moments(self) -> tuple[float, float]:
        mean, variance = self._family.stats(**self._given, moments="mv")
        return mean, np.sqrt(variance)


class Listed(Law):
    """Ascending values, each with its weight. Categories count as 0, 1, 2 and so on."""

    is_discrete = True

    def __init__(self, name: str, given: dict[str, Any]) -> None:
        count = len(given["values"])
        values = range(count) if name == "categorical" else given["values"]
        self._values = x = np.array(values, dtype=np.float64)
        self._weights = np.array(given.get("weights", np.ones(count)))
        upto = np.cumsum(np.append(0, self._weights))
        self._levels = upto / upto[-1]
        self.is_whole = name != "measured" and bool(((x % 1 == 0) & (abs(x) <= 1e15)).all())

    def ppf(self, u: Array) -> Array:
        return self._values[np.searchsorted(self._levels[1:-1], u, "right")]

    def cdf(self, x: Array) -> Array:
        return np.asarray(self._levels[np.searchsorted(self._values, x, "right")])

    def support(self) -> tuple[float, float]:
        return float(self._values[0]), float(self._values[-1])

    def moments(self) -> tuple[float, float]:
        return _weighted(self._values, self._weights)


class Tabulated(Law):
    """Quantiles at normal scores, with straight lines between them."""

    def __init__(self, name: str, given: dict[str, Any]) -> None:
        self._scores, self._values = np.array(given["scores"]), np.array(given["values"])

    def ppf(self, u: Array) -> Array:
        from scipy.special import ndtri

        return self.from_normal(ndtri(u))

    def cdf(self, x: Array) -> Array:
        from scipy.special import ndtr

        return np.asarray(ndtr(np.interp(x, self._values, self._scores, -np.inf, np.inf)))

    def support(self) -> tuple[float, float]:
        return float(self._values[0]), float(self._values[-1])

    def from_normal(self, z: Array) -> Array:
        return np.asarray(np.interp(z, self._scores, self._values))


class Truncated(Law):
    """What a continuous law keeps between two bounds, which is `mass` of the whole."""

    def __init__(self, whole: Law, low: float, high: float) -> None:
        least, most = whole.support()
        self._whole, self._ends = whole, (max(low, least), min(high, most))
        ends = np.array(self._ends)
        with np.errstate(all="ignore"):
            # In the upper tail, only probabilities that are counted from above keep their digits.
            self._is_upper = whole.cdf(ends)[0] > 0.5
            self._start, self._stop = whole.sf(ends) if self._is_upper else whole.cdf(ends)
        self.mass = float(abs(self._stop - self._start)) if ends[0] < ends[1] else 0.0
        # A closed form has no probabilities of its own for the upper tail.
        is_plain = self.mass > (quantiles.LEAST_MASS if isinstance(whole, SciPy) else 1e-9)
        self._far = None if is_plain else FarTail(whole.log_tail, *self._ends, self._is_upper)

    @property
    def is_computable(self) -> bool:
        return self._far is None or self._far.is_accurate

    def ppf(self, u: Array) -> Array:
        if self._far:
            return self._far.ppf(u)
        level = np.clip(self._start + (self._stop - self._start) * u, 1e-308, 1 - 2.0**-53)
        return np.clip((self._whole.isf if self._is_upper else self._whole.ppf)(level), *self._ends)

    def cdf(self, x: Array) -> Array:
        if self._far:
            return self._far.cdf(x)
        level = self._whole.sf(x) if self._is_upper else self._whole.cdf(x)
        return np.asarray((level - self._start) / (self._stop - self._start))

    def support(self) -> tuple[float, float]:
        return self._ends

    def moments(self) -> tuple[float, float]:
        mean, sd = super().moments()
        if np.isfinite(self._ends).all():
            return mean, sd
        # No quadrature sees that a heavy tail, which is left in place, makes a moment infinite.
        has_mean, has_sd = np.isfinite(self._whole.moments())
        return mean if has_mean else math.nan, sd if has_sd else math.nan


_OTHERS: dict[str, Any] = {
    **dict.fromkeys(quantiles.CLOSED_FORMS, ClosedForm),
    **dict.fromkeys(("discrete", "categorical", "measured"), Listed),
    "tabulated": Tabulated,
}


def law_of(definition: Mapping[str, Any]) -> Law:
    given = dict(definition)
    name = given.pop("distribution")
    bounds = given.pop("truncate_low", -math.inf), given.pop("truncate_high", math.inf)
    whole: Law = _OTHERS.get(name, SciPy)(name, given)
    return whole if bounds == (-math.inf, math.inf) else Truncated(whole, *bounds)


def _weighted(x: Array, weights: Array) -> tuple[float, float]:
    """A mean within rounding of 0 is 0."""
    size = float(abs(x).max()) or 1.0  # Squares of the values themselves may overflow.
    mean = float(np.average(x / size, weights=weights))
    sd = math.sqrt(np.average((x / size - mean) ** 2, weights=weights))
    return size * mean * (abs(mean) > 1e-12 * sd), size * sd
