"""Distributions that list their values: numbers with weights, categories and measurements."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from samplers.distributions.checked import Definition, plain, unfit
from samplers.errors import BadInput
from samplers.options import convert

MAX_VALUES = 100_000

_WEIGHTED = "values, and optionally either probabilities or weights"
#: The parameters of each kind, and how a message says them.
_FORMS = {
    "discrete": (["values", "probabilities", "weights"], _WEIGHTED),
    "categorical": (["values", "probabilities", "weights"], _WEIGHTED),
    "measured": (["values"], "either values, or a file and its column"),
    "tabulated": (["scores", "values"], "scores and values"),
}
LISTED = tuple(_FORMS)


def listed(kind: str, given: Mapping[str, Any]) -> Definition:
    """The definition of a kind in `LISTED`."""
    form, takes = _FORMS[kind]
    if "values" not in given or given.keys() - set(form):
        raise unfit(kind, given, form if "values" in given else ["values"], takes)
    lists = {key: _items(value, key) for key, value in given.items()}
    if kind == "categorical":
        values: list[Any] = _categories(lists["values"])
    else:
        values = _numbers(lists["values"], "values")
    if kind == "measured":
        return {"distribution": kind, "values": sorted(values)}
    if kind == "tabulated":
        scores = _numbers(lists.get("scores", []), "scores")
        if len(scores) != len(values) or values != sorted(values) or scores != sorted(scores):
            raise BadInput("tabulated needs as many scores as values, and both must ascend.")
        return {"distribution": kind, "scores": scores, "values": values}
    if repeated := [value for value, count in Counter(values).items() if count > 1]:
        raise BadInput(f"values holds {repeated[0]!r} twice; list it once, with its weight.")
    return weighted(kind, values, _weights(lists, len(values)))


def weighted(kind: str, values: Iterable[Any], weights: Iterable[float]) -> Definition:
    """Values without weight are left out. Categories keep their order, and numbers ascend."""
    pairs = [(value, weight) for value, weight in zip(values, weights, strict=True) if weight > 0]
    if len(pairs) == 1:
        if kind == "categorical":
            raise BadInput("at least 2 categories must have a weight above 0.")
        return plain("constant", value=pairs[0][0])
    kept, shares = zip(*(pairs if kind == "categorical" else sorted(pairs)), strict=True)
    uneven = {"weights": list(shares)} if len(set(shares)) > 1 else {}
    return {"distribution": kind, "values": list(kept), **uneven}


def _items(value: Any, key: str) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise BadInput(f"{key}: got {value!r}, but it must list several items.")
    if not 0 < len(items := list(value)) <= MAX_VALUES:
        raise BadInput(f"{key} has {len(items):,} items; 1 to {MAX_VALUES:,} are allowed.")
    return items


def _numbers(items: list[Any], key: str) -> list[float]:
    return [convert(item, float, key) for item in items]


def _categories(items: list[Any]) -> list[str]:
    """As text, a number would equal no number, and `False` would count as true."""
    if any(item is None or not np.isscalar(item) or not str(item).strip() for item in items):
        raise BadInput("values: each category needs a name.")
    names = [str(item) for item in items]
    if all(re.fullmatch(r"[+-]?[\d.,]+(e[+-]?\d+)?|true|false", name.lower()) for name in names):
        raise BadInput(
            f"values: categories reach the model as text, so {names[0]} would arrive as the text "
            f"{names[0]!r}. Use the distribution discrete for numbers, with 0 and 1 for false and "
            "true."
        )
    if len(names) < 2:
        raise BadInput(f"values holds only {names[0]!r}; separate the categories by semicolons.")
    return names


def _weights(lists: dict[str, list[Any]], count: int) -> list[float]:
    keys = [key for key in lists if key != "values"]
    if not keys:
        return [1.0] * count
    if len(keys) > 1:
        raise BadInput("probabilities and weights mean the same; keep one.")
    weights = _numbers(lists[key := keys[0]], key)
    if len(weights) != count:
        raise BadInput(f"there are {count:,} values, but {len(weights):,} {key}.")
    if min(weights) < 0 or not 0 < (total := sum(weights)) < math.inf:
        raise BadInput(f"{key} must not be negative, nor all 0, and must have a finite sum.")
    # Thirds are often written 0.33.
    if key == "probabilities" and abs(total - 1) > 0.0101:
        raise BadInput(
            f"probabilities add up to {total:g}, not 1. Call them weights to have them scaled."
        )
    return weights
