"""Estimates in words and figures, for the terminal and the report alike."""

import math
from collections.abc import Sequence

import pandas as pd

from pipeline.estimation.sequential import Round
from pipeline.terminal import counted, first_few, in_words


def digits(value: float, low: float, high: float) -> list[str]:
    """Enough to show the interval's width to two figures.

    >>> digits(1000.00123, 1000.0011, 1000.0014), digits(0.25, 0.2, math.inf)
    (['1000.00123', '1000.0011', '1000.0014'], ['0.25', '0.2', 'inf'])
    """
    size, width = max(abs(low), abs(high)), high - low
    needed = math.floor(math.log10(size / width)) + 3 if 0 < width < math.inf else 0
    return [f"{number:.{min(max(needed, 6), 17)}g}" for number in (value, low, high)]


def so_far(found: Round, outputs: Sequence[str]) -> str:
    """The estimates after a round, those that hold it up first."""
    lines = [
        "{} of {}: {} ({} to {}), {}".format(
            e.statistic, outputs[e.output], *digits(e.value, e.low, e.high), e.verdict
        )
        for e in sorted(found.estimates, key=lambda e: e.settled)
    ]
    return first_few(f"After {counted(found.evaluations, 'run')}:", lines, 6)


def notes_on(table: pd.DataFrame) -> list[str]:
    """The notes in an estimate's table as sentences, and how many runs each output lacks."""
    said = []
    for output, rows in table.groupby(level="output", sort=False):
        for note, alike in rows[rows.note != ""].groupby("note", sort=False):
            said.append(f"{in_words(list(alike.index.unique('statistic')))} of {output}: {note}.")
        if failures := int(rows.failures.iloc[0]):
            used = counted(int(rows.evaluations.iloc[0]) - failures, "run")
            said.append(f"{output} rests on {used}, since {failures:,} did not give it.")
    return said


def assurances(found: Round, outputs: Sequence[str]) -> list[str]:
    return []
