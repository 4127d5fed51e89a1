"""Any distribution, cut to the part between two bounds."""

import math

import numpy as np

from samplers.distributions import checked
from samplers.distributions.checked import NOTHING_LEFT, Definition
from samplers.distributions.laws import SciPy, Truncated, law_of
from samplers.distributions.listed import MAX_VALUES, listed, weighted
from samplers.distributions.quantiles import LEAST_MASS, logarithms, window
from samplers.errors import BadInput


def truncated(whole: Definition, low: float | None, high: float | None) -> Definition:
    """Both bounds are included, and None is no bound."""
    found = whole if low is None and high is None else _cut(whole, low, high)
    is_cut = found.keys() & {"truncate_low", "truncate_high"}
    if is_cut and isinstance(law := law_of(found), Truncated) and not law.is_computable:
        raise BadInput(
            "low and high leave none of the distribution between them, or too little to be "
            "computed. Check that they are in the same unit as its other parameters."
        )
    return found


def is_far_out(definition: Definition) -> bool:
    """Whether truncation keeps less than a billionth of it."""
    low, high, kind = definition.get("low"), definition.get("high"), definition["distribution"]
    if definition.keys() & {"truncate_low", "truncate_high"}:
        return isinstance(law := law_of(definition), Truncated) and law.mass < 1e-9
    if kind == "lognormal":
        return (
            window(definition["log_mean"], definition["log_sd"], *logarithms(low, high)).mass < 1e-9
        )
    return kind == "normal" and window(definition["mean"], definition["sd"], low, high).mass < 1e-9


def _cut(whole: Definition, low: float | None, high: float | None) -> Definition:
    checked.ordered(low, high)
    given = dict(whole)
    kind, law = given.pop("distribution"), law_of(whole)
    if kind in ("normal", "lognormal"):
        make = checked.normal if kind == "normal" else checked.lognormal_by_logs
        return make(**given, low=low, high=high)
    if kind == "categorical":
        raise BadInput("categories cannot be truncated; list only those that occur.")
    least, most = law.support()
    a, b = least if low is None else max(low, least), most if high is None else min(high, most)
    if (a, b) == (least, most):
        return whole
    if not law.is_discrete:
        if a >= b:
            raise BadInput(NOTHING_LEFT)
        return checked.plain(kind, **given, truncate_low=low, truncate_high=high)
    if a > b:
        raise BadInput(NOTHING_LEFT)
    if kind == "integer":
        return checked.integer(float(math.ceil(a)), float(math.floor(b)))
    if isinstance(law, SciPy):
        values, weights = _enumerated(law, a, b)
    else:
        values = np.array(given["values"])
        weights = np.array(given.get("weights", np.ones(len(values))))
    if not (kept := (a <= values) & (values <= b) & (weights > 0)).any():
        raise BadInput(NOTHING_LEFT)
    if kind == "measured":
        return listed(kind, {"values": values[kept].tolist()})
    return weighted("discrete", values[kept].tolist(), weights[kept].tolist())


def _enumerated(law: SciPy, low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """A discrete law's values between the bounds, as far as they have any weight."""
    median = float(law.ppf(np.array(0.5)))
    if not math.isfinite(median):
        raise BadInput("SciPy cannot compute the quantiles of this distribution.")
    start = max(low, min(max(median, low) + MAX_VALUES // 2, high) - MAX_VALUES + 1)
    values = median + math.ceil(start - median) + np.arange(-1.0, MAX_VALUES + 1)
    weights = law.pmf(values) * ((low <= values) & (values <= high))
    if weights.max() < LEAST_MASS:
        logs = np.where((low <= values) & (values <= high), law.logpmf(values), -np.inf)
        weights = np.nan_to_num(np.exp(logs - logs.max()))
    weights[weights < 1e-17 * weights.max()] = 0
    if weights[0] or weights[-1]:
        raise BadInput(f"low and high leave more than the limit of {MAX_VALUES:,} values.")
    return values, weights
