"""Definitions from their own parameters, once those are checked."""

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from samplers.distributions.quantiles import LEAST_MASS, logarithms, window
from samplers.distributions.spellings import KINDS, mistyped
from samplers.errors import BadInput

#: A distribution as it is stored: its name under `distribution`, and its parameters.
Definition: TypeAlias = dict[str, Any]

NOTHING_LEFT = "low and high leave none of the distribution between them."
_TOO_LARGE = "these numbers give values too large to be computed."


def uniform(low: float, high: float) -> Definition:
    _finite_range(low, high)
    return plain("uniform", low=low, high=high)


def normal(
    mean: float, sd: float, low: float | None = None, high: float | None = None
) -> Definition:
    positive(sd=sd)
    ordered(low, high)
    if None in (low, high) and math.isinf(abs(mean) + 9 * sd):
        raise BadInput(_TOO_LARGE)
    if window(mean, sd, low, high).mass < LEAST_MASS:
        return _far_out(plain("normal", mean=mean, sd=sd), low, high)
    return plain("normal", mean=mean, sd=sd, low=low, high=high)


def lognormal(
    mean: float, sd: float, low: float | None = None, high: float | None = None
) -> Definition:
    positive(mean=mean, sd=sd)
    log_variance = math.log1p((sd / mean) * (sd / mean))
    return lognormal_by_logs(math.log(mean) - log_variance / 2, math.sqrt(log_variance), low, high)


def lognormal_by_logs(
    log_mean: float, log_sd: float, low: float | None = None, high: float | None = None
) -> Definition:
    positive(log_sd=log_sd, high=high)
    ordered(low, high)
    if low is not None and low < 0:
        raise BadInput(f"low is {low:g}, but a lognormal is never negative.")
    if not abs(log_mean) + 9 * log_sd < 700:
        raise BadInput(
            f"a logarithm with mean {log_mean:g} and sd {log_sd:g} gives values that no float can "
            "hold. For the variable's own mean and sd, use mean and sd."
        )
    if window(log_mean, log_sd, *logarithms(low, high)).mass < LEAST_MASS:
        return _far_out(plain("lognormal", log_mean=log_mean, log_sd=log_sd), low, high)
    return plain("lognormal", log_mean=log_mean, log_sd=log_sd, low=low, high=high)


def log_uniform(low: float, high: float) -> Definition:
    positive(low=low)
    ordered(low, high)
    return plain("log_uniform", low=low, high=high)


def peaked(distribution: str, low: float, mode: float, high: float) -> Definition:
    """A triangular or a PERT distribution."""
    _finite_range(low, high)
    if not low <= mode <= high:
        raise BadInput(f"mode is {mode:g}, but it must lie between low {low:g} and high {high:g}.")
    return plain(distribution, low=low, mode=mode, high=high)


def integer(low: float, high: float) -> Definition:
    ordered(low, high)
    for key, value in (("low", low), ("high", high)):
        if not value.is_integer() or abs(value) > 1e15:
            raise BadInput(f"{key} is {value:g}, but it must be a whole number within ±1e15.")
    return plain("integer", low=low, high=high)


def from_scipy(distribution: str, /, **parameters: float) -> Definition:
    """A `scipy.stats` distribution, with SciPy's names for its parameters."""
    loc, scale = parameters.get("loc", 0), parameters.get("scale", 1)
    positive(scale=scale)
    if distribution == "uniform":
        return uniform(loc, loc + scale)
    if distribution == "norm":
        return normal(loc, scale)
    with np.errstate(all="ignore"):
        if np.isnan((found := family(distribution)).support(**parameters)).any():
            given = ", ".join(f"{key} = {value:g}" for key, value in parameters.items())
            raise BadInput(f"scipy.stats.{distribution} does not allow {given}.")
        # SciPy's search for a quantile does not end among numbers too large to count in.
        is_uncountable = hasattr(found, "pmf") and max(parameters.values(), default=0) > 1e15
        if is_uncountable or not np.isfinite(found.ppf([0.001, 0.5, 0.999], **parameters)).all():
            raise BadInput(_TOO_LARGE)
    return plain(distribution, **parameters)


def find_family(name: str) -> Any:
    """The distribution of this name in `scipy.stats`, or None."""
    from scipy import stats

    found = vars(stats).get(name)
    return found if isinstance(found, stats.rv_continuous | stats.rv_discrete) else None


def family(name: str) -> Any:
    if found := find_family(name):
        return found
    hint = f" Did you mean {meant!r}?" if (meant := mistyped(name)) else ""
    raise BadInput(
        f"unknown distribution {name!r}.{hint} "
        f"Allowed: {', '.join(dict.fromkeys(KINDS.values()))}, and those of scipy.stats."
    )


def shapes_of(scipy_family: Any) -> list[str]:
    return str(scipy_family.shapes or "").replace(",", " ").split()


def plain(distribution: str, /, **parameters: float | None) -> Definition:
    given = {key: float(value) for key, value in parameters.items() if value is not None}
    if overflowed := [key for key, value in given.items() if math.isnan(value - value)]:
        raise BadInput(f"these numbers give a {overflowed[0]} that no float can hold.")
    return {"distribution": distribution, **given}


def unfit(name: str, given: Mapping[str, Any], form: list[str], takes: str) -> BadInput:
    """The error for parameters that are not those of `form`."""
    if extra := [key for key in given if key not in form]:
        return BadInput(f"{name} has no use for {', '.join(extra)}. It takes {takes}.")
    missing = [key for key in form if key not in given]
    return BadInput(f"{name} lacks {', '.join(missing)}. It takes {takes}.")


def positive(**values: float | None) -> None:
    for key, value in values.items():
        if value is not None and not value > 0:
            raise BadInput(f"{key} is {value:g}, but it must be above 0.")


def ordered(low: float | None, high: float | None) -> None:
    if low is not None and high is not None and not low < high:
        hint = " For a fixed value, use the distribution constant." if low == high else ""
        raise BadInput(f"low is {low:g}, but it must be below high, {high:g}.{hint}")


def _finite_range(low: float, high: float) -> None:
    ordered(low, high)
    if math.isinf(high - low):
        raise BadInput(f"the range from {low:g} to {high:g} is too wide for a float.")


def _far_out(whole: Definition, low: float | None, high: float | None) -> Definition:
    """The closed forms cannot reach so far, so it is truncated like any other distribution."""
    return whole | plain(whole["distribution"], truncate_low=low, truncate_high=high)
