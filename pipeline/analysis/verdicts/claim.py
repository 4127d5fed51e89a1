"""From checks to a verdict. The rule is the same for every claim."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd
import xarray as xr

HOLDS, PARTLY, FAILS, UNTESTED = "holds", "partly", "does not hold", "not tested"
#: The share of its checks that a part must pass to hold, and to hold partly.
MOST, HALF = 0.9, 0.5


@dataclass(frozen=True)
class Part:
    """One thing that a claim asserts, with the number of checks that it was put to."""

    claim: int
    text: str
    passed: int
    checks: int
    figures: str = ""

    @classmethod
    def of(cls, claim: int, text: str, checks: xr.DataArray, figures: str = "") -> "Part":
        """`checks` is true, false, or NaN where there is nothing to check."""
        return cls(claim, text, int(checks.sum()), int(checks.count()), figures)

    @property
    def verdict(self) -> str:
        if not self.checks:
            return UNTESTED
        share = self.passed / self.checks
        return HOLDS if share >= MOST else PARTLY if share >= HALF else FAILS


def verdict(parts: Iterable[Part]) -> str:
    """A claim holds if all its tested parts do, does not if none does at all, and else partly."""
    verdicts = {part.verdict for part in parts} - {UNTESTED}
    return PARTLY if len(verdicts) > 1 else next(iter(verdicts), UNTESTED)


def verdict_table(parts: Iterable[Part]) -> pd.DataFrame:
    """Each claim's verdict, with the checks of its parts."""
    parts = list(parts)
    rows = [
        {
            "claim": part.claim,
            "verdict": verdict(each for each in parts if each.claim == part.claim),
            "part": part.text,
            "checks passed": f"{part.passed} of {part.checks}" if part.checks else UNTESTED,
            "figures": part.figures if part.checks else "",
        }
        for part in parts
    ]
    return pd.DataFrame(rows).set_index(["claim", "verdict", "part"])
