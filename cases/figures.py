"""Obtained figures beside published ones, with marks that follow from the numbers."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

import numpy as np
import xarray as xr

#: A figure with sampling error may be off by this many standard errors.
STANDARD_ERRORS = 3
#: The runs behind a paper's Monte Carlo reference, where we do not know them. Fewer would widen the
#: tolerance, and so earn marks more easily.
REFERENCE_RUNS = 1_000_000

_LONG_NAMES = {
    "figure": "what is compared",
    "published": "published value",
    "obtained": "obtained value",
    "tolerance": "largest difference that counts as agreement",
    "mark": "how the obtained value stands to its source",
}


class Mark(StrEnum):
    """How an obtained figure stands to its source."""

    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    RECONSTRUCTED = "reconstructed"
    RECONSTRUCTION_DIFFERS = "reconstructed but differs"
    THEORY = "theory"
    THEORY_DIFFERS = "differs from theory"
    NOT_REPRODUCIBLE = "not reproducible"


_MISSED = {
    Mark.REPRODUCED: Mark.NOT_REPRODUCED,
    Mark.RECONSTRUCTED: Mark.RECONSTRUCTION_DIFFERS,
    Mark.THEORY: Mark.THEORY_DIFFERS,
}


@dataclass(frozen=True)
class Figure:
    """One obtained number beside the published one, which is NaN if there is none.

    Attributes
    ----------
    claim
        The mark that it earns if the two agree; or `NOT_REPRODUCIBLE`, which claims that they do
        not, and gives way to `RECONSTRUCTED` if they do.
    tolerance
        The largest difference that counts as agreement. It follows from the source's digits and
        sampling error, never from the number obtained.
    at_least
        Whether the source gives only a lower limit.
    """

    label: str
    published: float
    obtained: float
    claim: Mark
    tolerance: float = math.nan
    at_least: bool = False

    @property
    def mark(self) -> Mark:
        shortfall = self.published - self.obtained
        agrees = (shortfall if self.at_least else abs(shortfall)) <= self.tolerance
        if self.claim is Mark.NOT_REPRODUCIBLE:
            return Mark.RECONSTRUCTED if agrees else self.claim
        if agrees or (math.isnan(self.published) and self.claim is Mark.RECONSTRUCTED):
            return self.claim
        return _MISSED[self.claim]


def last_digit(printed: str) -> float:
    """One unit of a printed number's last digit, since a source may cut as well as round.

    >>> last_digit("40.320"), last_digit("-19825")
    (0.001, 1.0)
    """
    return 10.0 ** int(Decimal(printed).as_tuple().exponent)


def compared(dataset: xr.Dataset, figures: Iterable[Figure]) -> xr.Dataset:
    """`dataset` with these figures along the axis `figure`, in place of any that it had."""
    rows = list(figures)
    columns = {
        name: np.array([getattr(row, name) for row in rows], dtype=float)
        for name in ("published", "obtained", "tolerance")
    }
    columns["mark"] = np.array([str(row.mark) for row in rows], dtype=object)
    columns["figure"] = np.array([row.label for row in rows], dtype=object)
    return dataset.drop_dims("figure", errors="ignore").assign(
        {name: ("figure", row, {"long_name": _LONG_NAMES[name]}) for name, row in columns.items()}
    )


def joined(marks: dict[str, str]) -> str:
    """The marks of the figures in one row of a table.

    >>> joined({"mean": "reproduced", "sd": "not reproduced"})
    'mean reproduced, sd not reproduced'
    """
    if len(distinct := set(marks.values())) == 1:
        return distinct.pop()
    return ", ".join(f"{name} {mark}" for name, mark in marks.items())
