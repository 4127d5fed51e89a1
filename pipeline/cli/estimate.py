"""`command=estimate`."""

import math
from functools import partial

import pandas as pd

from pipeline.cluster.start import open_runner
from pipeline.config.settings import Request
from pipeline.estimation.run import estimate_model
from pipeline.estimation.sequential import Verdict
from pipeline.models.errors import ModelFailed
from pipeline.progress import notice
from pipeline.terminal import table


def run(request: Request) -> int:
    settings, start = request.settings, partial(open_runner, request.settings.cluster)
    try:
        found = estimate_model(
            request.one_model,
            settings.estimate,
            settings.band,
            request.store,
            start,
            request.config,
        )
    except ModelFailed as error:
        notice(f"Error: {error}")
        return 1
    print(_by_replicates(found, request) if settings.estimate.rule is None else _by_rule(found))
    print(f"\nResults: {request.store}")
    return int((found.verdict == Verdict.FAILED).any())


def _by_replicates(found: pd.DataFrame, request: Request) -> str:
    settings = request.settings.estimate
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
    if found.verdict.isin([Verdict.TOO_WIDE, Verdict.CONSTANT_SO_FAR]).any():
        notes.append(
            f"The budget of {settings.budget:,} evaluations ran out first. "
            "A larger estimate.budget goes on from those that are saved."
        )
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
