"""`command=estimate`."""

import math
import textwrap

import pandas as pd

from pipeline import commands
from pipeline.config.request import Request
from pipeline.estimation.answer import Answer
from pipeline.estimation.sequential import Verdict
from pipeline.terminal import table


def run(request: Request) -> int:
    answer = commands.estimate(request)
    found = answer.table()
    has_intervals = (found.verdict != Verdict.NO_INTERVAL).any()
    print(_with_intervals(answer, request) if has_intervals else _by_rule(found))
    print(f"\nResults: {request.store}")
    return int((found.verdict == Verdict.FAILED).any())


def _with_intervals(answer: Answer, request: Request) -> str:
    settings, found = request.settings.estimate, answer.table()
    rows = [["output", "statistic", "verdict", "estimate", "low", "high"]]
    for (output, statistic), row in found.iterrows():
        numbers = _digits(row.estimate, row.low, row.high)
        rows.append([output, statistic, row.verdict, *numbers])
    title = (
        f"Estimates from {found.evaluations.iloc[0]:,} evaluations, with "
        f"{100 * settings.confidence:g}% confidence intervals and a band of "
        f"{100 * request.settings.band:g}%"
    )
    notes = [f"{s} of {output}: {note}." for (output, s), note in found.note.items() if note]
    notes += answer.remarks
    if found.verdict.isin([Verdict.TOO_WIDE, Verdict.CONSTANT_SO_FAR]).any():
        notes.append(
            "More runs are needed. command=design with the same model.results gives their points."
            if answer.is_given
            else f"The budget of {settings.budget:,} evaluations ran out first. "
            "A larger estimate.budget goes on from those that are saved."
        )
    notes = [
        textwrap.fill(note, 100, break_long_words=False, break_on_hyphens=False) for note in notes
    ]
    return "\n\n".join(filter(None, [title, table(rows, left=3), "\n".join(notes)]))


def _by_rule(found: pd.DataFrame) -> str:
    rows = [[*labels, f"{value:.6g}"] for labels, value in found.estimate.items()]
    title = f"Estimates from {found.evaluations.iloc[0]:,} evaluations"
    notes = "\n".join(f"Note: {note}." for note in found.note.unique())
    return "\n\n".join([title, table([["output", "statistic", "estimate"], *rows], left=2), notes])


def _digits(value: float, low: float, high: float) -> list[str]:
    """Enough to show the interval's width to two figures.

    >>> _digits(1000.00123, 1000.0011, 1000.0014), _digits(0.25, 0.2, math.inf)
    (['1000.00123', '1000.0011', '1000.0014'], ['0.25', '0.2', 'inf'])
    """
    size, width = max(abs(low), abs(high)), high - low
    needed = math.floor(math.log10(size / width)) + 3 if 0 < width < math.inf else 0
    return [f"{number:.{min(max(needed, 6), 17)}g}" for number in (value, low, high)]
