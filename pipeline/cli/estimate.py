"""`command=estimate`."""

import textwrap
from pathlib import Path

import pandas as pd

from pipeline import commands
from pipeline.config.request import Request
from pipeline.estimation.curves import summary
from pipeline.estimation.wording import digits, notes_on
from pipeline.intervals.verdicts import Verdict
from pipeline.models.curves import shown_as_curves
from pipeline.progress import notice
from pipeline.terminal import table
from samplers.errors import BadInput


def run(request: Request) -> int:
    answer, settings = commands.estimate(request), request.settings
    found = answer.table()
    print(shown(found, answer.sentences, settings.band, settings.estimate.confidence))
    if found.verdict.isin([Verdict.TOO_WIDE, Verdict.CONSTANT_SO_FAR]).any():
        advice = (
            "More runs are needed. To get the points to run next, give command=design with the "
            "same model.results."
            if answer.is_given
            else f"The budget of {settings.estimate.budget:,} evaluations ran out first. To go on "
            "from the saved runs, give the same command with a larger estimate.budget."
        )
        print(_filled(advice))
    print(f"\nResults: {request.store}")
    if settings.report:
        _report(request.store, settings.band)
    return int((found.verdict == Verdict.FAILED).any())


def _report(store: Path, band: float) -> None:
    """The answer stands without its page, so nothing that happens here fails the command."""
    from pipeline.report.write import write_report

    try:
        print(f"Report:  {write_report(store, band)[0]}")
    except BadInput as error:
        notice(f"Warning: {error}")
    except Exception as error:
        notice(f"Warning: the report could not be made ({error!r}). The results are kept.")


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
    notes = "\n".join(map(_filled, [*notes_on(found), *sentences]))
    return "\n\n".join(
        [title, *(table(each, left=3) for each in (rows, along) if each[1:]), notes]
    ).rstrip("\n")


def _filled(text: str) -> str:
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)


def _by_rule(found: pd.DataFrame) -> str:
    rows = [[*labels, f"{value:.6g}"] for labels, value in found.estimate.items()]
    rows = rows if len(rows) <= 3000 else [*rows[:20], [f"and {len(rows) - 20:,} more", "", ""]]
    title = f"Estimates from {found.evaluations.iloc[0]:,} evaluations"
    notes = "\n".join(f"Note: {note}." for note in found.note.unique())
    return "\n\n".join([title, table([["output", "statistic", "estimate"], *rows], left=2), notes])
