"""The sets of parameters that fix each everyday distribution."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np

from samplers.distributions import checked
from samplers.distributions.checked import Definition, from_scipy, positive
from samplers.distributions.fit import Family, beta_shapes, check_order, rounded
from samplers.distributions.quantiles import pert_shapes
from samplers.distributions.spellings import aliases, level
from samplers.errors import BadInput

Stated: TypeAlias = dict[str, float]

_PEAKS = np.linspace(0, 1, 33)
_NORMAL = Family("norm")
_LOGNORMAL = Family("lognorm", False, np.geomspace(1e-6, 12, 200))
_WEIBULL = Family("weibull_min", False, np.geomspace(0.05, 1e4, 100))
_GAMMA = Family("gamma", False, np.geomspace(0.01, 1e9, 100))
_PEAKED = {
    "triangular": Family("triang", True, _PEAKS),
    "pert": Family("beta", True, _PEAKS, pert_shapes),
}


@dataclass(frozen=True)
class Kind:
    """
    Attributes
    ----------
    takes
        Its forms, in the words of a message.
    exact
        By the names of its parameters, what makes a definition of them. The usual form is first.
    count, statements, fit
        Any `count` of `statements` and percentiles fix it too, and `fit` finds it from them.
    has_ends
        Whether low and high are its own ends. If not, they truncate it.
    spellings
        Names that mean one thing for this kind, and another or several for others.
    """

    takes: str
    exact: Mapping[str, Callable[..., Definition]]
    count: int = 0
    statements: str = ""
    fit: Callable[[Stated], Definition] | None = None
    has_ends: bool = False
    spellings: Mapping[str, str] = field(default_factory=dict)

    def define(self, name: str, stated: Stated) -> Definition:
        forms = [keys.split() for keys in self.exact]
        for form, make in zip(forms, self.exact.values(), strict=True):
            if stated.keys() == set(form):
                return make(**stated)
        fits = all(key in self.statements.split() or level(key) for key in stated)
        if self.fit and fits and len(stated) == self.count:
            return self.fit(stated)
        nearest = max(forms, key=lambda form: len(stated.keys() & form))
        if self.fit and fits and len(stated) < self.count and stated.keys() - nearest:
            raise BadInput(
                f"{' and '.join(stated)} cannot fix a {name} distribution without more numbers. "
                f"It takes {self.takes}."
            )
        raise checked.unfit(name, stated, nearest, self.takes)


def located(name: str) -> Kind:
    """A family of SciPy's that has only a location and a scale."""

    def fit(stated: Stated) -> Definition:
        _, loc, scale = Family(name).fit(stated)
        return from_scipy(name, loc=loc, scale=scale)

    takes = "loc and scale, or two of mean, sd or cov, and percentiles such as P10"
    exact = {"loc scale": partial(from_scipy, name)}
    return Kind(takes, exact, 2, "mean sd", fit, spellings=aliases(loc="location mode"))


def _uniform(stated: Stated) -> Definition:
    _, loc, scale = Family("uniform").fit(stated)
    return checked.uniform(stated.get("low", loc), stated.get("high", rounded(loc + scale, scale)))


def _log_uniform(stated: Stated) -> Definition:
    logs = _uniform(_logarithms(stated))
    ends = (stated.get(key) or rounded(math.exp(logs[key])) for key in ("low", "high"))
    return checked.log_uniform(*ends)


def _lognormal(stated: Stated) -> Definition:
    """Its median and geometric mean are one. A mean beside a logarithm's sd is ambiguous."""
    rest = dict(stated)
    if rest.keys() & {"mean", "sd"}:
        if not all(key in ("mean", "sd") or level(key) for key in rest):
            raise checked.unfit("lognormal", rest, ["mean", "sd"], KINDS["lognormal"].takes)
        log_sd, _, median = _LOGNORMAL.fit(rest)
        return checked.lognormal_by_logs(math.log(median), log_sd)
    positive(**{key: rest.get(key) for key in ("geometric_mean", "cov", "log_sd")})
    if rest.get("geometric_sd", 2) <= 1:
        raise BadInput(f"geometric_sd is {rest['geometric_sd']:g}, but it must be above 1.")
    changes: dict[str, tuple[str, Callable[[float], float]]] = {
        "log_mean": ("mean", float),
        "geometric_mean": ("mean", math.log),
        "log_sd": ("sd", float),
        "geometric_sd": ("sd", math.log),
        "cov": ("sd", lambda cov: math.sqrt(math.log1p(cov * cov))),
    }
    logs = {new: change(rest.pop(key)) for key, (new, change) in changes.items() if key in rest}
    logs |= _logarithms(rest)
    if len(logs) < 2 or logs.keys() == {"mean", "p50"}:
        raise BadInput(
            f"{' and '.join(stated)} say the same thing, so they are not enough to define a "
            "lognormal. Give one number for its centre and one for its spread."
        )
    return checked.lognormal_by_logs(*_NORMAL.fit(logs)[1:])


def _logarithms(stated: Stated) -> Stated:
    positive(**stated)
    check_order(stated)
    return {key: math.log(value) for key, value in stated.items()}


def _peaked(name: str) -> Kind:
    def fit(stated: Stated) -> Definition:
        peak, loc, scale = _PEAKED[name].fit(stated)
        low, high = stated.get("low", loc), stated.get("high", rounded(loc + scale, scale))
        mode = stated.get("mode", rounded(loc + peak * scale, scale))
        # A mode at an end must stay there, whatever the rounding.
        low, high = mode if peak == 0 else low, mode if peak == 1 else high
        return checked.peaked(name, low, mode, high)

    takes = "three of low, mode, high, mean and percentiles such as P10; or nominal and tolerance"
    exact = {"low mode high": partial(checked.peaked, name)}
    return Kind(takes, exact, 3, "low mode high mean", fit, has_ends=True)


def _shaped(family: Family, key: str, others: str, spellings: dict[str, str]) -> Kind:
    """A Weibull or a gamma distribution, whose shape SciPy calls `key`."""

    def make(shape: float, scale: float = 1, rate: float = 1, loc: float = 0) -> Definition:
        positive(shape=shape, scale=scale, rate=rate)
        shifted = {"loc": loc} if loc else {}
        return from_scipy(family.name, **{key: shape}, scale=scale / rate, **shifted)

    def fit(stated: Stated) -> Definition:
        shape, _, scale = family.fit(stated)
        return make(shape, scale)

    forms = [f"shape {other}{loc}" for other in others.split() for loc in ("", " loc")]
    takes = (
        f"shape and {' or '.join(others.split())}, and optionally loc; or two of mean, sd or cov, "
        "and percentiles such as P10"
    )
    spellings = spellings | aliases(shape=f"k {key}", loc="location")
    return Kind(takes, dict.fromkeys(forms, make), 2, "mean sd", fit, spellings=spellings)


def _exponential(scale: float = 1, rate: float = 1, loc: float = 0) -> Definition:
    positive(scale=scale, rate=rate)
    return from_scipy("expon", scale=scale / rate, **({"loc": loc} if loc else {}))


def _beta(a: float, b: float, low: float = 0, high: float = 1) -> Definition:
    checked.uniform(low, high)
    return from_scipy("beta", a=a, b=b, loc=low, scale=high - low)


def _fitted_beta(stated: Stated) -> Definition:
    rest = {key: value for key, value in stated.items() if key not in ("low", "high")}
    if len(rest) != 2 or not (rest.keys() == {"mean", "sd"} or all(map(level, rest))):
        raise checked.unfit("beta", stated, ["a", "b", "low", "high"], KINDS["beta"].takes)
    return _beta(*beta_shapes(rest, stated["low"], stated["high"]), stated["low"], stated["high"])


KINDS = {
    "uniform": Kind(
        "low and high; nominal and tolerance; or two of mean, sd and percentiles such as P10",
        {"low high": checked.uniform},
        *(2, "low high mean sd", _uniform),
        has_ends=True,
    ),
    "log_uniform": Kind(
        "two of low, high and percentiles such as P10",
        {"low high": checked.log_uniform},
        *(2, "low high", _log_uniform),
        has_ends=True,
    ),
    "normal": Kind(
        "two of mean, sd or cov, and percentiles such as P10; or nominal, tolerance and sigmas; "
        "optionally low and high",
        {"mean sd": checked.normal},
        *(2, "mean sd", lambda stated: checked.normal(*_NORMAL.fit(stated)[1:])),
        spellings=aliases(mean="mu μ nominal", sd="sigma \N{GREEK SMALL LETTER SIGMA}"),
    ),
    # Its mu and sigma could be the variable's or its logarithm's.
    "lognormal": Kind(
        "either mean and sd, or log_mean and log_sd, or geometric_mean and geometric_sd, or two "
        "percentiles such as P10; cov may replace sd; optionally low and high",
        {"mean sd": checked.lognormal, "log_mean log_sd": checked.lognormal_by_logs},
        *(2, "mean sd cov log_mean log_sd geometric_mean geometric_sd", _lognormal),
    ),
    "triangular": _peaked("triangular"),
    "pert": _peaked("pert"),
    "beta": Kind(
        "a and b, or mean and sd, or two percentiles; and optionally both low and high",
        {"a b low high": _beta},
        *(4, "low high mean sd", _fitted_beta),
        has_ends=True,
        spellings=aliases(a="alpha", b="beta"),
    ),
    # Their alpha, beta and lambda are shapes in one book, and scales or rates in the next.
    "weibull": _shaped(_WEIBULL, "c", "scale", aliases(scale="eta")),
    "gamma": _shaped(_GAMMA, "a", "scale rate", aliases(scale="theta")),
    "gumbel": located("gumbel_r"),
    "gumbel_min": located("gumbel_l"),
    "exponential": Kind(
        "one of mean, rate, scale and a percentile such as P90",
        dict.fromkeys(("rate", "scale", "rate loc", "scale loc"), _exponential),
        *(1, "mean", lambda stated: _exponential(Family("expon", False).fit(stated)[2])),
        spellings=aliases(rate="lambda", loc="location"),
    ),
    "integer": Kind("low and high", {"low high": checked.integer}, has_ends=True),
    "constant": Kind("value", {"value": partial(checked.plain, "constant")}, has_ends=True),
}
KINDS["truncated_normal"] = KINDS["normal"]
