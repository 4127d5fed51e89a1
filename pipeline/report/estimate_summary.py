"""The screen that ends an estimate."""

import textwrap
from collections.abc import Sequence

import pandas as pd

from pipeline.estimation.curves import summary
from pipeline.estimation.decisions import Decision, headline
from pipeline.estimation.wording import digits, notes_on
from pipeline.intervals.verdicts import Verdict
from pipeline.models.curves import shown_as_curves
from pipeline.terminal import table


def shown(
    found: pd.DataFrame,
    asked: pd.DataFrame,
    decisions: Sequence[Decision],
    sentences: list[str],
    band: float,
    confidence: float,
) -> str:
    """An estimate's table, and what must be said beside it. The `asked` rows had a band to meet."""
    title = f"Estimates from {found.evaluations.iloc[0]:,} evaluations"
    notes = [each.remark(found) for each in decisions]
    if (found.verdict == Verdict.NO_INTERVAL).all():
        tables = [_values(asked)] * bool(len(asked))
        notes += [f"Note: {note}." for note in found.note.unique()]
    else:
        title += f", with {100 * confidence:g}% confidence intervals"
        title += f" and a band of {100 * band:g}%" * bool(len(asked))
        tables = _with_intervals(asked)
        notes += [*notes_on(found), *sentences]
    if decisions:
        tables += [_requirements(found, decisions), f"{headline(decisions).capitalize()}."]
    return "\n\n".join([title, *tables, "\n".join(map(filled, filter(None, notes)))]).rstrip("\n")


def _requirements(found: pd.DataFrame, decisions: Sequence[Decision]) -> str:
    rows = [["requirement", "outcome", "estimate", "low", "high"]]
    for each in decisions:
        row, is_share = each.row(found), each.requirement.measure.statistic.is_probability
        numbers = [(100 if is_share else 1) * x for x in (row.estimate, row.low, row.high)]
        texts = digits(numbers[0], numbers[1], numbers[2], least=3 if is_share else 6)
        cells = ("-" if text == "nan" else text + "%" * is_share for text in texts)
        rows.append([str(each.requirement), each.outcome, *cells])
    return table(rows, left=2)


def _with_intervals(found: pd.DataFrame) -> list[str]:
    rows = [["output", "statistic", "verdict", "estimate", "low", "high"]]
    labels = found.index.unique("output").tolist()
    curves = shown_as_curves(labels)
    inside = [labels[k] for curve in curves for k in curve.columns]
    along = [["curve", "statistic", "verdicts", "least", "greatest", "widest margin"]]
    along += [row for curve in curves for row in summary(found, curve, labels)]
    singles = found[~found.index.get_level_values("output").isin(inside)]
    for (output, statistic), row in singles.iterrows():
        rows.append([output, statistic, row.verdict, *digits(row.estimate, row.low, row.high)])
    return [table(each, left=3) for each in (rows, along) if each[1:]]


def filled(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def _values(found: pd.DataFrame) -> str:
    rows = [[*labels, f"{value:.6g}"] for labels, value in found.estimate.items()]
    rows = rows if len(rows) <= 3000 else [*rows[:20], [f"and {len(rows) - 20:,} more", "", ""]]
    return table([["output", "statistic", "estimate"], *rows], left=2)
