"""What the advice for many questions adds up to."""

import pandas as pd

from pipeline.analysis.phrases import Scope, remedy
from pipeline.analysis.sample_size import Basis
from pipeline.analysis.wording import listed
from pipeline.terminal import counted

_MENDABLE = (Basis.TOO_THIN, Basis.ONLY_DETERMINISTIC)
_WITHOUT = {
    Basis.OUT_OF_REACH.label: "no randomised sampler comes near the band in {:,}",
    Basis.TOO_THIN.label: "the replicates are too few in {:,}",
    Basis.ONLY_DETERMINISTIC.label: "only deterministic samplers ran in {:,}",
    Basis.CANNOT_BE_JUDGED.label: "{:,} cannot be judged",
}


def standings(table: pd.DataFrame) -> "pd.Series[int]":
    """In how many rows of `recommend` each sampler is advised or tied with that one, most first."""
    if (table.basis == Basis.TOO_THIN.label).sum() > table["take"].count():
        table = table[:0]  # The few with advice favour samplers that need no replicates.
    names = [*table["take"].dropna(), *(name for tied in table.take_tied for name in tied)]
    return pd.Series(names, dtype=object).value_counts()


def overall(table: pd.DataFrame, scope: Scope) -> list[str]:
    """What the rows of `recommend` for one band add up to, the answer first."""
    wins, rest = standings(table), table[table["take"].isna()]
    lines = [] if len(rest) else ["The cube holds no results to give advice on."]
    if len(wins):
        leaders = wins.index[wins == wins.iloc[0]]
        answered = counted(len(table) - len(rest), "question")
        lines = [
            f"{listed(leaders, 4)} {'is' if len(leaders) == 1 else 'are each'} safe with the "
            f"fewest samples, alone or in a tie, in {wins.iloc[0]:,} of {answered} with advice.",
            _exceptions(table, leaders[0]),
        ]
    if len(rest):
        counts = rest.basis.value_counts()
        reasons = listed(_WITHOUT[str(basis)].format(count) for basis, count in counts.items())
        share = f"{len(rest):,} of {counted(len(table), 'question')}"
        lines.append(f"No size can be advised for {share}: {reasons}.")
        lines += [remedy(each, scope) for each in _MENDABLE if each.label in counts]
    return [line for line in lines if line]


def _exceptions(table: pd.DataFrame, leader: str) -> str:
    """The statistics for which another sampler does better than the overall leader."""
    parts = []
    for statistic, rows in table.groupby("statistic", sort=False) if "statistic" in table else ():
        wins = standings(rows)
        if len(wins) and wins.iloc[0] > wins.get(leader, 0):
            answered = rows["take"].notna().sum()
            parts.append(
                f"{wins.index[0]} leads for {statistic} ({wins.iloc[0]:,} of {answered:,})"
            )
    return f"But {listed(parts)}." if parts else ""
