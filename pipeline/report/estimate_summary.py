"""The screen that ends an estimate."""

import textwrap

import pandas as pd

from pipeline.estimation.curves import summary
from pipeline.estimation.wording import digits, notes_on
from pipeline.intervals.verdicts import Verdict
from pipeline.models.curves import shown_as_curves
from pipeline.terminal import table


def shown(found: pd.DataFrame, sentences: list[str], band: float, confidence: float) -> str:
    """An estimate's table, and what must be said beside it."""
    if (found.verdict == Verdict.NO_INTERVAL).all():
        return _by_rule(found)
    rows = [["output", "statistic", "verdict", "estimate", "low", "high"]]
    labels = found.index.unique("output").tolist()
    curves = shown_as_curves(labels)
    inside = [labels[k] for curve in curves for k in curve.columns]
    along = [["curve", "statistic", "verdicts", "least", "greatest", "widest margin"]]
    along += [row for curve in curves for row in summary(found, curve, labels)]
    singles = found[~found.index.get_level_values("output").isin(inside)]
    for (output, statistic), row in singles.iterrows():
        rows.append([output, statistic, row.verdict, *digits(row.estimate, row.low, row.high)])
    title = (
        f"Estimates from {found.evaluations.iloc[0]:,} evaluations, with "
        f"{100 * confidence:g}% confidence intervals and a band of {100 * band:g}%"
    )
    notes = "\n".join(map(filled, [*notes_on(found), *sentences]))
    return "\n\n".join(
        [title, *(table(each, left=3) for each in (rows, along) if each[1:]), notes]
    ).rstrip("\n")


def filled(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def _by_rule(found: pd.DataFrame) -> str:
    rows = [[*labels, f"{value:.6g}"] for labels, value in found.estimate.items()]
    rows = rows if len(rows) <= 3000 else [*rows[:20], [f"and {len(rows) - 20:,} more", "", ""]]
    title = f"Estimates from {found.evaluations.iloc[0]:,} evaluations"
    notes = "\n".join(f"Note: {note}." for note in found.note.unique())
    return "\n\n".join([title, table([["output", "statistic", "estimate"], *rows], left=2), notes])
