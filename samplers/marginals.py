"""The distribution of one uncertain input."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from samplers import _levels, _quantiles
from samplers._spellings import KEY_ALIASES, KIND_ALIASES, plain_word
from samplers.base import Array, open_interval
from samplers.errors import BadInput
from samplers.options import convert


@dataclass(frozen=True)
class Marginal:
    """A distribution as plain, hashable data. The functions below build and check one."""

    distribution: str
    parameters: tuple[tuple[str, float], ...] = ()

    def ppf(self, u: Array) -> Array:
        """The inverse distribution function, on an array of any shape."""
        quantile = _quantiles.CLOSED_FORMS.get(self.distribution) or _scipy(self.distribution).ppf
        values = quantile(np.asarray(u, dtype=np.float64), **dict(self.parameters))
        return np.asarray(values, dtype=np.float64)

    def cdf(self, x: Array) -> Array:
        """The probability of a value up to `x`, on an array of any shape."""
        level = _levels.CLOSED_FORMS.get(self.distribution) or _scipy(self.distribution).cdf
        with np.errstate(all="ignore"):
            return np.clip(level(np.asarray(x, dtype=np.float64), **dict(self.parameters)), 0, 1)

    @property
    def is_discrete(self) -> bool:
        if self.distribution in _levels.CLOSED_FORMS:
            return self.distribution in ("integer", "constant")
        return not hasattr(_scipy(self.distribution), "pdf")

    def from_normal(self, z: Array) -> Array:
        """`ppf(Phi(z))`, without the digits that Phi loses in the tails."""
        from scipy.special import ndtr

        given = dict(self.parameters)
        if given.keys() == {"mean", "sd"}:
            return given["mean"] + given["sd"] * z
        if given.keys() == {"log_mean", "log_sd"}:
            return np.exp(given["log_mean"] + given["log_sd"] * z)
        x = self.ppf(open_interval(ndtr(z)))
        if self.distribution not in _quantiles.CLOSED_FORMS:
            family, tail = _scipy(self.distribution), ndtr(-abs(z))
            precise = np.where(z > 0, family.isf(tail, **given), family.ppf(tail, **given))
            x = np.where(np.isfinite(precise), precise, x)
        return x

    def describe(self) -> dict[str, Any]:
        """The row of an input table that defines it."""
        return {"distribution": self.distribution, **dict(self.parameters)}

    @staticmethod
    def restore(data: Mapping[str, Any]) -> "Marginal":
        """The inverse of `describe`."""
        return marginal(data, "a stored marginal")


def uniform(low: float, high: float) -> Marginal:
    _ordered(low, high)
    if math.isinf(high - low):
        raise BadInput(f"the range from {low:g} to {high:g} is too wide for a float.")
    return _plain("uniform", low=low, high=high)


def normal(mean: float, sd: float, low: float | None = None, high: float | None = None) -> Marginal:
    """`low` and `high` truncate it; `mean` and `sd` are those before truncation."""
    _positive(sd=sd)
    _ordered(low, high)
    _check_mass(mean, sd, low, high)
    return _plain("normal", mean=mean, sd=sd, low=low, high=high)


def lognormal(
    mean: float, sd: float, low: float | None = None, high: float | None = None
) -> Marginal:
    """`mean` and `sd` are those of the variable itself, not of its logarithm."""
    _positive(mean=mean, sd=sd)
    log_variance = math.log1p((sd / mean) * (sd / mean))
    return _lognormal_by_logs(math.log(mean) - log_variance / 2, math.sqrt(log_variance), low, high)


def scipy_marginal(distribution: str, **parameters: float) -> Marginal:
    """A `scipy.stats` distribution, with SciPy's names for its parameters."""
    loc, scale = parameters.get("loc", 0), parameters.get("scale", 1)
    _positive(scale=scale)
    if distribution == "uniform":
        return uniform(loc, loc + scale)
    if distribution == "norm":
        return normal(loc, scale)
    with np.errstate(all="ignore"):
        valid = not np.isnan(_scipy(distribution).support(**parameters)).any()
    if not valid:
        given = ", ".join(f"{key} = {value:g}" for key, value in parameters.items())
        raise BadInput(f"scipy.stats.{distribution} does not allow {given}.")
    return _plain(distribution, **parameters)


def marginal(definition: Mapping[str, Any], where: str) -> Marginal:
    """The marginal that a row of an input table defines. Values of None count as not given.

    >>> marginal({"distribution": "Log-uniform", "min": 1, "max": "1e2"}, "k").ppf(0.5).round(9)
    np.float64(10.0)
    """
    given = {str(key): value for key, value in definition.items() if value is not None}
    try:
        names = [given.pop(key) for key in list(given) if keyword(key) == "distribution"]
        if len(names) != 1:
            raise BadInput(f"name one distribution, such as {', '.join(_KINDS)}.")
        name = plain_word(str(names[0]))
        kind = KIND_ALIASES.get(name.replace("_", ""), name)
        in_scipy_terms = name in _ALSO_IN_SCIPY and given.keys() & {"loc", "scale", "s", *"abc"}
        if kind in _KINDS and not in_scipy_terms:
            return _common(kind, given)
        family = _scipy(name.removeprefix("scipy_stats_"))
        shapes = (family.shapes or "").replace(",", " ").split()
        optional = ["loc", "scale"] if hasattr(family, "pdf") else ["loc"]
        given = {key if key in shapes else key.lower(): value for key, value in given.items()}
        return scipy_marginal(family.name, **_arguments(name, given, shapes, optional))
    except BadInput as error:
        raise BadInput(f"{where}: {error}") from None


def keyword(text: str) -> str:
    """The usual name for a key or a column heading.

    >>> keyword(" Std. Dev "), keyword("Lower bound"), keyword("Log-Mean")
    ('sd', 'low', 'log_mean')
    """
    word = plain_word(text)
    return KEY_ALIASES.get(word.replace("_", ""), word)


def _common(kind: str, given: dict[str, Any]) -> Marginal:
    # For a lognormal, mu and sigma could be the variable's or its logarithm's.
    greek = {"mu": "mean", "sigma": "sd"} if kind in ("normal", "truncated_normal") else {}
    named = {greek.get(keyword(key), keyword(key)): value for key, value in given.items()}
    if len(named) < len(given):
        raise BadInput(f"two of {', '.join(given)} mean the same; keep one.")
    if str(named.get("sd")).endswith("%") and not str(named.get("mean")).endswith("%"):
        raise BadInput(f"sd is {named['sd']}, which may or may not be of the mean. Give a number.")
    make = _KINDS[kind]
    if kind == "lognormal" and named.keys() & {"log_mean", "log_sd"}:
        make = _lognormal_by_logs
    signature = inspect.signature(make).parameters
    optional = [key for key, parameter in signature.items() if parameter.default is None]
    for key, unbounded in (("low", ["-inf"]), ("high", ["inf", "+inf"])):
        if key in optional and str(named.get(key)).lower() in unbounded:
            del named[key]
    required = [key for key in signature if key not in optional]
    return make(**_arguments(kind, named, required, optional))


def _arguments(
    name: str, given: Mapping[str, Any], required: list[str], optional: list[str]
) -> dict[str, float]:
    takes = ", ".join([*required, *(f"optionally {key}" for key in optional)])
    if name == "lognormal":
        takes = "either mean and sd, or log_mean and log_sd; optionally low and high"
    if extra := [key for key in given if key not in required + optional]:
        raise BadInput(f"{name} has no use for {', '.join(extra)}. It takes {takes}.")
    if missing := [key for key in required if key not in given]:
        raise BadInput(f"{name} lacks {', '.join(missing)}. It takes {takes}.")
    return {key: convert(value, float, key) for key, value in given.items()}


def _lognormal_by_logs(
    log_mean: float, log_sd: float, low: float | None = None, high: float | None = None
) -> Marginal:
    _positive(log_sd=log_sd, high=high)
    _ordered(low, high)
    if low is not None and low < 0:
        raise BadInput(f"low is {low:g}, but a lognormal is never negative.")
    if not abs(log_mean) + 9 * log_sd < 700:
        raise BadInput(
            f"a logarithm with mean {log_mean:g} and sd {log_sd:g} gives values that no float can "
            "hold. For the variable's own mean and sd, use mean and sd."
        )
    _check_mass(log_mean, log_sd, *_quantiles.logarithms(low, high))
    return _plain("lognormal", log_mean=log_mean, log_sd=log_sd, low=low, high=high)


def _truncated_normal(
    mean: float, sd: float, low: float | None = None, high: float | None = None
) -> Marginal:
    if low is None and high is None:
        raise BadInput("a truncated normal needs low, high or both.")
    return normal(mean, sd, low, high)


def _log_uniform(low: float, high: float) -> Marginal:
    _positive(low=low)
    _ordered(low, high)
    return _plain("log_uniform", low=low, high=high)


def _triangular(low: float, mode: float, high: float) -> Marginal:
    _ordered(low, high)
    if not low <= mode <= high:
        raise BadInput(f"mode is {mode:g}, but it must lie between low {low:g} and high {high:g}.")
    return _plain("triangular", low=low, mode=mode, high=high)


def _integer(low: float, high: float) -> Marginal:
    _ordered(low, high)
    for key, value in (("low", low), ("high", high)):
        if not value.is_integer() or abs(value) > 1e15:
            raise BadInput(f"{key} is {value:g}, but it must be a whole number within ±1e15.")
    return _plain("integer", low=low, high=high)


def _constant(value: float) -> Marginal:
    return _plain("constant", value=value)


def _plain(distribution: str, **parameters: float | None) -> Marginal:
    given = ((key, float(value)) for key, value in parameters.items() if value is not None)
    return Marginal(distribution, tuple(sorted(given)))


def _positive(**values: float | None) -> None:
    for key, value in values.items():
        if value is not None and not value > 0:
            raise BadInput(f"{key} is {value:g}, but it must be above 0.")


def _ordered(low: float | None, high: float | None) -> None:
    if low is not None and high is not None and not low < high:
        hint = " For a fixed value, use the distribution constant." if low == high else ""
        raise BadInput(f"low is {low:g}, but it must be below high, {high:g}.{hint}")


def _check_mass(mean: float, sd: float, low: float | None, high: float | None) -> None:
    if _quantiles.window(mean, sd, low, high).mass < 1e-280:
        raise BadInput("low and high leave none of the distribution between them.")


def _scipy(name: str) -> Any:
    from scipy import stats

    families = stats.rv_continuous | stats.rv_discrete
    if isinstance(family := vars(stats).get(name), families):
        return family
    known = [key for key, value in vars(stats).items() if isinstance(value, families)]
    nearest = get_close_matches(name, [*_KINDS, *known], n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise BadInput(
        f"unknown distribution {name!r}.{hint} "
        f"Allowed: {', '.join(_KINDS)}, and those of scipy.stats."
    )


_KINDS: dict[str, Callable[..., Marginal]] = {
    "uniform": uniform,
    "normal": normal,
    "lognormal": lognormal,
    "log_uniform": _log_uniform,
    "triangular": _triangular,
    "truncated_normal": _truncated_normal,
    "integer": _integer,
    "constant": _constant,
}
_ALSO_IN_SCIPY = {"uniform", "norm", "lognorm", "loguniform", "triang", "truncnorm"}

UNIT = uniform(0, 1)
