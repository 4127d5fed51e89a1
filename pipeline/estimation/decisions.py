"""What the estimates say of each requirement, and that in words."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from functions.statistics import Statistic
from pipeline.intervals.requirements import Measure, Outcome, Requirement, together
from pipeline.intervals.verdicts import Estimate, Verdict
from pipeline.models.curves import owners
from pipeline.terminal import counted

_CONSTANT = "every run gave the same value, but there were too few to rule out a rare event"
_WHY_UNDECIDED = {
    Verdict.IN_DOUBT: "its interval is in doubt",
    Verdict.NO_INTERVAL: "its estimate has no interval",
    Verdict.FAILED: "no run gave its output",
    Verdict.CONSTANT: _CONSTANT,
    Verdict.CONSTANT_SO_FAR: f"{_CONSTANT}. estimate.rarest says how rare an event may be ignored",
}


@dataclass(frozen=True)
class Decision:
    """`output` is the one that it rests on. Along a curve, that is the value which fares worst."""

    requirement: Requirement
    outcome: Outcome
    output: str

    def row(self, table: pd.DataFrame) -> "pd.Series[Any]":
        return table.loc[self.output].loc[self.requirement.measure.statistic.label]

    def remark(self, table: pd.DataFrame) -> str:
        """What a reader should know beside the outcome, if anything."""
        row, said = self.row(table), []
        if self.outcome is Outcome.UNDECIDED and row.verdict in _WHY_UNDECIDED:
            said.append(f"is undecided, since {_WHY_UNDECIDED[row.verdict]}")
        elif self.outcome is Outcome.MET and row.failures:
            failed = counted(int(row.failures), "run")
            said.append(f"is met only as far as the model works, since {failed} failed")
        if self.output != self.requirement.measure.output:
            said.append(f"is asked of each value of the curve, and shown for {self.output}")
        return f"'{self.requirement}' {'. It '.join(said)}." if said else ""

    def needs_runs(self, table: pd.DataFrame) -> bool:
        hopeless = Verdict.IN_DOUBT, Verdict.NO_INTERVAL, Verdict.FAILED
        return self.outcome is Outcome.UNDECIDED and self.row(table).verdict not in hopeless


def decisions_of(
    estimates: Sequence[Estimate], requirements: Sequence[Requirement], outputs: Sequence[str]
) -> list[Decision]:
    found = defaultdict(list)
    for e in estimates:
        for requirement, outcome in e.outcomes.items():
            found[requirement].append((e, outcome))
    decisions = []
    for each in requirements:
        outcome = together(own for _, own in found[each])
        _, worst = max((each.excess(e.value), e.output) for e, own in found[each] if own is outcome)
        decisions.append(Decision(each, outcome, outputs[worst]))
    return decisions


def headline(decisions: Sequence[Decision]) -> str:
    """As the end of a sentence."""
    outcomes = [each.outcome for each in decisions]
    if len(outcomes) == 1:
        return f"the requirement is {outcomes[0]}"
    if len(set(outcomes)) == 1 and outcomes[0] is not Outcome.NOT_MET:
        every = "both" if len(outcomes) == 2 else f"all {len(outcomes)}"
        return f"{every} requirements are {outcomes[0]}"
    order = Outcome.NOT_MET, Outcome.UNDECIDED, Outcome.MET
    (count, first), *rest = ((outcomes.count(each), each) for each in order if each in outcomes)
    parts = [f"{count} of the {len(outcomes)} requirements {'is' if count == 1 else 'are'} {first}"]
    parts += [f"{n} {'is' if n == 1 else 'are'} {outcome}" for n, outcome in rest]
    return ", ".join(parts[:-1]) + " and " * bool(rest) + parts[-1]


def asked_for_band(table: pd.DataFrame, statistics: Any, outputs: Sequence[str]) -> pd.DataFrame:
    """Without the rows that only a requirement needs, which do not have to meet the band."""
    if "requirement" not in table:
        return table
    names = dict(zip(outputs, owners(tuple(outputs)), strict=True))
    is_apart = isinstance(statistics, Mapping)
    asked = [
        s in (statistics.get(names[k], ()) if is_apart else statistics) for k, s in table.index
    ]
    return table.loc[asked]


def to_json(decisions: Sequence[Decision]) -> str:
    return json.dumps(
        [
            {
                "statistic": each.requirement.measure.statistic.label,
                "output": each.requirement.measure.output,
                "relation": each.requirement.relation,
                "limit": each.requirement.limit,
                "outcome": each.outcome,
                "at": each.output,
            }
            for each in decisions
        ]
    )


def from_json(text: str) -> list[Decision]:
    found = []
    for each in json.loads(text):
        measure = Measure(Statistic(each["statistic"]), each["output"])
        requirement = Requirement(measure, each["relation"], each["limit"])
        found.append(Decision(requirement, Outcome(each["outcome"]), each["at"]))
    return found
