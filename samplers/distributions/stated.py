"""From a row of an input table to its definition."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from samplers.distributions import checked
from samplers.distributions.checked import Definition, positive
from samplers.distributions.forms import KINDS, Kind, Stated, located
from samplers.distributions.listed import LISTED, listed
from samplers.distributions.spellings import keyword, kind_of, level, plain_word
from samplers.distributions.truncation import truncated
from samplers.errors import BadInput
from samplers.options import convert

#: Only where programs agree. They do not on a lognormal, a Weibull or an exponential.
_IN_ORDER = {
    **dict.fromkeys(("uniform", "log_uniform", "integer"), "low high"),
    **dict.fromkeys(("triangular", "pert"), "low mode high"),
    "normal": "mean sd",
    "truncated_normal": "mean sd low high",
    "constant": "value",
}
_ALSO_IN_SCIPY = {"uniform", "norm", "lognorm", "loguniform", "triang", "truncnorm"}
_ONLY_IN_SCIPY_TERMS = {"loc", "scale", "s", *"abc"}
_NAMED_BY_SCIPY = {"beta", "gamma", "weibull_min", "gumbel_r", "gumbel_l", "expon"}
#: A larger one without a % sign is most likely in per cent all the same.
_LARGEST_COV = 3


def definition(row: Mapping[str, Any]) -> Definition:
    """Values of None count as not given."""
    row = {str(key): value for key, value in row.items()}
    numbered = positions(row)
    given = {key: value for key, value in row.items() if value is not None}
    names = [given.pop(key) for key in list(given) if keyword(key) == "distribution"]
    if len(names) != 1:
        raise BadInput("name one distribution, such as uniform, normal, lognormal or triangular.")
    name = plain_word(str(names[0])).removeprefix("scipy_stats_")
    kind = None if "scipy" in str(names[0]).lower() else kind_of(name)
    if in_order := {numbered[key]: given.pop(key) for key in list(given) if key in numbered}:
        given = _named({}, [*given.items(), *_by_position(name, kind, in_order).items()], False)
    bounds = _take(given, ("truncate_low", "truncate_high"))
    try:
        with np.errstate(all="ignore"):
            whole = _whole(name, kind, given, bounds)
            return truncated(whole, bounds.get("low"), bounds.get("high"))
    except (OverflowError, ZeroDivisionError):
        raise BadInput("these numbers give values that no float can hold.") from None


def positions(keys: Collection[str]) -> dict[str, int]:
    """Which parameter in order each of these keys is. P1 is a percentile unless P2 is there too.

    >>> positions(["Param 1", "low"]), positions(["p1", "p2"]), positions(["p1", "p99"])
    ({'Param 1': 1}, {'p1': 1, 'p2': 2}, {})
    """
    short = "|p" if {"p1", "p2"} <= set(map(plain_word, keys)) else ""
    pattern = rf"(?:parameter|param|par|arg{short})_?([1-9])"
    return {key: int(found[1]) for key in keys if (found := re.fullmatch(pattern, plain_word(key)))}


def _by_position(name: str, kind: str | None, values: dict[int, Any]) -> dict[str, Any]:
    if kind not in _IN_ORDER:
        if kind is None:
            checked.family(name)
        raise BadInput(
            f"programs differ on what the numbers after {name} mean, so they need names. "
            "Put them under headings such as mean and sd."
        )
    keys = _IN_ORDER[kind].split()
    if sorted(values) != list(range(1, len(keys) + 1)):
        raise BadInput(f"{kind} takes {', '.join(keys)}, in that order and no other numbers.")
    return {key: values[k] for k, key in enumerate(keys, 1)}


def _whole(name: str, kind: str | None, given: dict[str, Any], bounds: Stated) -> Definition:
    """The distribution before truncation. Any bounds among `given` move to `bounds`."""
    if (kind or name) in LISTED:
        _take(given, ("low", "high"), bounds)
        return listed(kind or name, _named({}, list(given.items())))
    is_scipys = name in _ALSO_IN_SCIPY and given.keys() & _ONLY_IN_SCIPY_TERMS
    if kind and not is_scipys and name not in _NAMED_BY_SCIPY:
        return _everyday(kind, KINDS[kind], given, bounds)
    family = checked.family(name)
    shapes, is_continuous = checked.shapes_of(family), hasattr(family, "pdf")
    optional = ["loc", "scale"] if is_continuous else ["loc"]
    words = {key if key in shapes else keyword(key) for key in given}
    is_ranged = name == "beta" and words & {"low", "high"} and not words & set(optional)
    has_other_terms = words - {*shapes, *optional, "low", "high"}
    if kind and not is_scipys and (has_other_terms or is_ranged):
        return _everyday(kind, KINDS[kind], given, bounds)
    # One with an end, such as Rayleigh's, would be moved off its origin by a mean and an sd.
    if has_other_terms and is_continuous and not shapes and np.isinf(family.support()).all():
        return _everyday(name, located(name), given, bounds)
    before = len(bounds)
    is_cut = (
        len(_take(given, [key for key in ("low", "high") if key not in shapes], bounds)) > before
    )
    spellings = {"mean": "mu", "lambda": "mu"} if name == "poisson" else {}
    pairs = [
        (k if k in shapes else spellings.get(k.lower(), k.lower()), v) for k, v in given.items()
    ]
    given = _named({}, pairs, False)
    if given.keys() - {*shapes, *optional} or set(shapes) - given.keys():
        takes = ", ".join([*shapes, *(f"optionally {key}" for key in optional)])
        raise checked.unfit(name, given, [*shapes, *(k for k in optional if k in given)], takes)
    numbers = {key: convert(value, float, key) for key, value in given.items()}
    whole = checked.from_scipy(family.name, **numbers)
    is_standard = is_cut and is_continuous and "scale" not in numbers
    if is_standard and (not numbers or np.isfinite(family.support(**numbers)).all()):
        raise BadInput(
            f"low and high could be the ends of {name}, or truncate it. Give loc and scale too."
        )
    return whole


def _everyday(name: str, kind: Kind, given: dict[str, Any], bounds: Stated) -> Definition:
    named = _named(kind.spellings, list(given.items()))
    if not kind.has_ends and _take(named, ("low", "high")) and any(map(level, named)):
        raise BadInput(
            "low and high truncate it, so its percentiles would not be those that are given. "
            "If they hold before truncation, call the bounds truncate_low and truncate_high."
        )
    if not kind.has_ends:
        _take(given, ("low", "high"), bounds)
    if name == "truncated_normal" and not bounds:
        raise BadInput("a truncated normal needs low, high or both.")
    stated = _with_sd(named)
    if "tolerance" in stated:
        stated = _with_tolerance(name, stated, _is_percent(named["tolerance"]))
    if name == "beta" and not stated.keys() & {"low", "high"}:
        stated |= {"low": 0.0, "high": 1.0}
    return kind.define(name, stated)


def _with_sd(named: dict[str, Any]) -> Stated:
    """The numbers, with a variance or a coefficient of variation as an sd where that is known."""
    centre = named.get("mean", named.get("nominal"))
    if _is_percent(named.get("sd")) and not _is_percent(centre):
        raise BadInput(
            f"sd is {named['sd']}, which may or may not be a percentage of the mean. Give sd as a "
            "plain number, or give the percentage of the mean as cov."
        )
    if _is_percent(named.get("tolerance")) and _is_percent(centre):
        raise BadInput(
            f"tolerance is {named['tolerance']}, which may or may not be a percentage of "
            f"{centre}. Give the tolerance as a plain number."
        )
    if str(named.get("tolerance")).startswith("+"):
        raise BadInput(f"tolerance is {named['tolerance']}; for one side only, give low and high.")
    stated = {key: convert(value, float, key) for key, value in named.items()}
    positive(**{key: stated.get(key) for key in ("cov", "variance", "tolerance", "sigmas")})
    if (cov := stated.get("cov", 0)) > _LARGEST_COV and not _is_percent(named["cov"]):
        raise BadInput(
            f"cov is {cov:g}, which could be meant as {cov:g}% or {100 * cov:g}%. Write the one "
            "that you mean, with its % sign."
        )
    if "sd" not in stated and "variance" in stated:
        stated["sd"] = stated.pop("variance") ** 0.5
    if "sd" not in stated and {"cov", "mean"} <= stated.keys():
        stated["sd"] = stated.pop("cov") * abs(stated["mean"])
    return stated


def _with_tolerance(name: str, stated: Stated, is_relative: bool) -> Stated:
    """A tolerance reaches equally far to both sides of the nominal value."""
    is_normal = name.endswith("normal") and name != "lognormal"
    if not is_normal and name not in ("uniform", "triangular", "pert"):
        return stated
    form = ["mean", "tolerance", "sigmas"] if is_normal else ["nominal", "tolerance"]
    if stated.keys() != set(form):
        sigmas = ", and sigmas, the number of standard deviations in that tolerance" * is_normal
        raise checked.unfit(name, stated, form, f"a tolerance only with nominal{sigmas}")
    centre = stated[form[0]]
    reach = stated["tolerance"] * (abs(centre) if is_relative else 1)
    if not reach:
        raise BadInput("a tolerance in per cent of a nominal value of 0 leaves no range.")
    if is_normal:
        return {"mean": centre, "sd": reach / stated["sigmas"]}
    ends = {"low": centre - reach, "high": centre + reach}
    return ends if name == "uniform" else ends | {"mode": centre}


def _named(
    spellings: Mapping[str, str], pairs: list[tuple[str, Any]], as_keywords: bool = True
) -> dict[str, Any]:
    words = [keyword(key) if as_keywords else key for key, _ in pairs]
    named = {spellings.get(word, word): v for word, (_, v) in zip(words, pairs, strict=True)}
    if len(named) < len(pairs):
        raise BadInput(f"two of {', '.join(key for key, _ in pairs)} mean the same; keep one.")
    return named


def _take(given: dict[str, Any], words: Collection[str], bounds: Stated | None = None) -> Stated:
    """Move the bounds that these keywords name from `given` to `bounds`, as low and high."""
    bounds = {} if bounds is None else bounds
    for key in [key for key in given if keyword(key) in words]:
        end, value = keyword(key).removeprefix("truncate_"), given.pop(key)
        if end in bounds:
            raise BadInput(f"{key} and another {end} bound mean the same; keep one.")
        if str(value).lower() not in (["-inf"] if end == "low" else ["inf", "+inf"]):
            bounds[end] = convert(value, float, key)
    return bounds


def _is_percent(value: Any) -> bool:
    return str(value).endswith("%")
