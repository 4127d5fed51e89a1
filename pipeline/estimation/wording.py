"""Estimates in words and figures, for the terminal and the report alike."""

import math
from collections.abc import Sequence

import pandas as pd

from pipeline.estimation.sequential import Fit, Round
from pipeline.terminal import counted, first_few, in_words

#: The most surrogates that are described one by one, and the error of one that is of no use.
MOST_FITS, USELESS = 5, 0.9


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
    """How far a round's surrogates can be trusted, and what more the band would take."""
    fits = {outputs[k]: fit for k, fit in enumerate(found.fits) if not math.isnan(fit.error)}
    if not fits:
        return []
    worst = sorted(fits, key=lambda output: -fits[output].error)
    said = [_quality(output, fits[output]) for output in worst[:MOST_FITS]]
    if len(worst) > MOST_FITS:
        others = counted(len(worst) - MOST_FITS, "other output")
        said.append(f"The surrogates predict the {others} at least as well.")
    said.append(
        "Anything that the model does with a probability below "
        f"{max(fit.unseen for fit in fits.values()):.2g} may have been missed by these runs, "
        "and no interval allows for that."
    )
    if found.more_runs:
        said.append(f"The band would take about {counted(found.more_runs, 'more run')}.")
    elif not found.settled:
        said.append("These runs do not yet show how many more the band would take.")
    return said


def _quality(output: str, fit: Fit) -> str:
    if fit.error >= USELESS:
        return (
            f"No surrogate predicts {output} well: its rms error on unseen runs is {fit.error:.0%} "
            "of the output's sd. The estimates are therefore about those of plain sampling."
        )
    error = f"{100 * fit.error:.2g}%" if fit.error >= 1e-6 else "under 0.0001%"
    return (
        f"The surrogate of {output} ({fit.name}) predicts runs that it has not seen with an rms "
        f"error of {error} of the output's sd."
    )
