"""A row that adds up other rows, as in a table of costs, is no input of its own."""

import re
from collections.abc import Mapping

import numpy as np

from samplers.base import Array
from samplers.errors import BadInput
from samplers.marginals import Marginal

_TOTAL = re.compile(
    r"(?<![a-z])((sub)?totals?|sum|summe|somme)(?![a-z])|^gesamt|(?-i:Σ)", re.IGNORECASE
)
#: A total may have been rounded to three digits.
_ROUNDING = 0.005
#: How many rows on each side are added up, and how many rows with such a name are checked.
_REACH, _MOST = 500, 20


def refuse_totals(found: Mapping[str, Marginal], places: Mapping[str, str]) -> None:
    """Refuse an input that is named like a total, and is the sum of two or more next to it."""
    names, laws = list(found), list(found.values())
    for k in [k for k, name in enumerate(names) if _TOTAL.search(name)][:_MOST]:
        for side, parts in (("above", laws[:k][::-1]), ("below", laws[k + 1 :])):
            if count := _count_of_parts(laws[k], parts[:_REACH]):
                raise BadInput(
                    f"{places[names[k]]}: {names[k]!r} looks like the sum of the {count} inputs "
                    f"{side} it, but it would be drawn on its own, as one more input. Remove it, "
                    "or give it another name if it really is an input."
                )


def _count_of_parts(total: Marginal, parts: list[Marginal]) -> int:
    """How many of the first `parts` have its ends as their sum or, without ends, its mean."""
    if len(parts) < 2:
        return 0
    wanted = _figures(total)
    with np.errstate(all="ignore"):
        sums = np.cumsum([_figures(part) for part in parts], axis=0)
        agrees = np.isclose(sums, wanted, rtol=_ROUNDING, atol=0)
    has_ends = np.isfinite(sums[:, :2]).all(axis=1) & np.isfinite(wanted[:2]).all()
    is_sum = np.where(has_ends, agrees[:, :2].all(axis=1), agrees[:, 2] & (wanted[2] != 0))
    return int(is_sum[1:].argmax()) + 2 if is_sum[1:].any() else 0


def _figures(law: Marginal) -> Array:
    return np.array([*law.support(), law.moments()[0]])
