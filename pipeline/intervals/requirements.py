"""A statistic of an output, and a limit on it, as users write them. It loads nothing heavy."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import permutations
from typing import Literal, TypeAlias, assert_never

from functions.statistics import Statistic
from samplers.errors import BadInput, unknown

Relation: TypeAlias = Literal["<=", ">=", "="]

MAX_REQUIREMENTS = 50

_RELATIONS: dict[str, Relation] = {
    **dict.fromkeys(("<=", "<", "≤"), "<="),
    **dict.fromkeys((">=", ">", "≥"), ">="),
    **dict.fromkeys(("=", "=="), "="),
}
_MEASURE = re.compile(r"(\S+)(?:\s+of\s+(.+))?", re.DOTALL)
_LIMIT = re.compile(
    r"(.*[^<>=!\s])\s*([<>=]=?|[≤≥])\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(%?)",
    re.DOTALL | re.ASCII,
)
_SEVERAL = re.compile(r"[<>=≤≥]\s*[-+.\deE]+\s*%?\s*(,|;|and\s|or\s)")


class Outcome(StrEnum):
    """How an interval stands to a requirement."""

    MET = "met"
    NOT_MET = "not met"
    UNDECIDED = "undecided"


def together(outcomes: Iterable[Outcome]) -> Outcome:
    """Of requirements that must all hold."""
    found = set(outcomes)
    return next(
        (each for each in (Outcome.NOT_MET, Outcome.UNDECIDED) if each in found), Outcome.MET
    )


@dataclass(frozen=True)
class Measure:
    """`q95 of stress`. Without an `output`, it is of the model's only one."""

    statistic: Statistic
    output: str = ""

    @classmethod
    def parse(cls, text: str, key: str) -> "Measure":
        if not (found := _MEASURE.fullmatch(text.strip())):
            raise BadInput(
                f"{key}: cannot read {text!r}. Write a statistic and an output, as in "
                "'mean of cost' or 'q95 of stress'."
            )
        try:
            return cls(Statistic(found[1]), found[2] or "")
        except ValueError:
            error = unknown("statistic", found[1], Statistic.allowed(), key)
            hint = f" If it is an output, name a statistic too, as in 'mean of {found[1]}'."
            raise BadInput(f"{error}{hint * (not found[2])}") from None

    def among(self, outputs: Sequence[str], key: str) -> "Measure":
        """With the label of its output, which must be one of these."""
        if self.output in outputs:
            return self
        if self.output:
            raise unknown("output", self.output, outputs[:20], key)
        if len(outputs) > 1:
            raise BadInput(
                f"{key}: the model has several outputs, so say which one {self} is of, as in "
                f"'{self} of {outputs[0]}'."
            )
        return replace(self, output=outputs[0])

    def __str__(self) -> str:
        return self.statistic.label + f" of {self.output}" * bool(self.output)


@dataclass(frozen=True)
class Requirement:
    """
    >>> rule = Requirement.parse("p_above_1.8 of sag <= 0.1%", "require")
    >>> rule.limit, str(rule.outcome(0.0004, 0.0009)), str(rule.outcome(0.0004, 0.002))
    (0.001, 'met', 'undecided')
    """

    measure: Measure
    relation: Relation
    limit: float

    @classmethod
    def parse(cls, text: str, key: str) -> "Requirement":
        if not (found := _LIMIT.fullmatch(text.strip())) or not math.isfinite(float(found[3])):
            raise BadInput(
                f"{key}: cannot read {text!r}. Write a statistic, an output, one of <=, >= and =, "
                "and a plain number, as in 'q95 of stress <= 250' or 'p_above_1.8 of sag <= 0.1%'."
            )
        if _SEVERAL.search(found[1]):
            raise BadInput(f"{key}: {text!r} holds more than one requirement. Give them as a list.")
        measure = Measure.parse(found[1], key)
        limit = float(f"{float(found[3]) / 100:.15g}" if found[4] else found[3])
        if measure.statistic.is_probability and not 0 < limit < 1:
            raise BadInput(
                f"{key}: in {text!r} the limit must lie between 0 and 1, as in 0.001 or 0.1%. "
                "No number of runs can show that a probability is exactly 0 or 1."
            )
        if found[4] and not measure.statistic.is_probability:
            raise BadInput(
                f"{key}: in {text!r} the limit is in per cent, which only a probability's may be. "
                "Write it in the output's own unit."
            )
        return cls(measure, _RELATIONS[found[2]], limit)

    def among(self, outputs: Sequence[str], key: str) -> "Requirement":
        return replace(self, measure=self.measure.among(outputs, key))

    def allowed(self, band: float = 0.0, absolute_band: float = 0.0) -> tuple[float, float]:
        """The values that meet it. No interval shows an equality, so that has the wider band."""
        match self.relation:
            case "<=":
                return -math.inf, self.limit
            case ">=":
                return self.limit, math.inf
            case "=":
                slack = max(band * abs(self.limit), absolute_band)
                return self.limit - slack, self.limit + slack
            case _:
                assert_never(self.relation)

    def outcome(
        self, low: float, high: float, band: float = 0.0, absolute_band: float = 0.0
    ) -> Outcome:
        """By an interval of its statistic. One with NaN for its ends decides nothing."""
        least, most = self.allowed(band, absolute_band)
        if least <= low and high <= most:
            return Outcome.MET
        return Outcome.NOT_MET if high < least or most < low else Outcome.UNDECIDED

    def excess(self, value: float) -> float:
        """How far a value lies on the wrong side of the limit. NaN is the furthest."""
        above = value - self.limit
        found = {"<=": above, ">=": -above, "=": abs(above)}[self.relation]
        return math.inf if math.isnan(found) else found

    @property
    def tail(self) -> float:
        """The share of all cases that is enough to break it: 5% for `q95 <= 250`, 1 for a mean."""
        statistic = self.measure.statistic
        if statistic.is_probability:
            upper, lower = self.limit, 1 - self.limit
        else:
            level = statistic.probability
            first, last = (level, level) if level else statistic.averaged or (0, 1)
            upper, lower = 1 - first, last
        return {"<=": upper, ">=": lower, "=": min(upper, lower)}[self.relation]

    @property
    def written_limit(self) -> str:
        is_share = self.measure.statistic.is_probability
        return f"{100 * self.limit:.12g}%" if is_share else f"{self.limit:.15g}"

    def __str__(self) -> str:
        return f"{self.measure} {self.relation} {self.written_limit}"


def requirements_in(
    texts: str | Sequence[str], key: str, absolute_band: float = 0.0
) -> tuple[Requirement, ...]:
    """Those under a `require` key, checked."""
    texts = [texts] if isinstance(texts, str) else texts
    if len(texts) > MAX_REQUIREMENTS:
        raise BadInput(f"{key}: got {len(texts):,}, but at most {MAX_REQUIREMENTS} are allowed.")
    found = tuple(dict.fromkeys(Requirement.parse(text, key) for text in texts))
    for each in found:
        if each.relation == "=" and not each.limit and not absolute_band:
            raise BadInput(
                f"{key}: '{each}' can be met only within a band, and a share of 0 has no width. "
                f"Give {key.rpartition('.')[0]}.absolute_band, in the statistic's own units."
            )
    for upper, lower in permutations(found, 2):
        is_range = (upper.measure, upper.relation, lower.relation) == (lower.measure, "<=", ">=")
        if is_range and upper.limit < lower.limit:
            raise BadInput(f"{key}: '{upper}' and '{lower}' cannot both be met.")
    return found
