"""Estimates in words and figures, for the terminal and the report alike."""

import math
from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from pipeline.estimation.rounds import Round
from pipeline.intervals.requirements import Outcome, together
from pipeline.intervals.verdicts import Estimate, unanswered
from pipeline.models.curves import shown_as_curves
from pipeline.surrogates.quality import Fit
from pipeline.terminal import counted, first_few, in_words

#: The most surrogates that are described one by one, and the error of one that is of no use.
MOST_FITS, USELESS = 5, 0.9


def digits(value: float, low: float, high: float, least: int = 6) -> list[str]:
    """Enough to show the interval's width to two figures.

    >>> digits(1000.00123, 1000.0011, 1000.0014), digits(0.25, 0.2, math.inf)
    (['1000.00123', '1000.0011', '1000.0014'], ['0.25', '0.2', 'inf'])
    """
    size, width = max(abs(low), abs(high)), high - low
    needed = math.floor(math.log10(size / width)) + 3 if 0 < width < math.inf else 0
    return [f"{number:.{min(max(needed, least), 17)}g}" for number in (value, low, high)]


def so_far(found: Round, outputs: Sequence[str]) -> str:
    """The estimates after a round, those that hold it up first."""
    names, widest = _names(outputs), dict[tuple[str, str], Estimate]()

    def urgency(e: Estimate) -> tuple[bool, bool, float]:
        return Outcome.NOT_MET not in e.outcomes.values(), e.is_answered, e.low - e.high

    for e in sorted(found.estimates, key=urgency):
        widest.setdefault((names[e.output], e.statistic), e)  # One value stands for its curve.
    lines = [
        "{} of {}: {} ({} to {}), {}".format(
            e.statistic, outputs[e.output], *digits(e.value, e.low, e.high), _state(e)
        )
        for e in sorted(widest.values(), key=lambda e: (e.is_answered, e.output))
    ]
    return first_few(f"After {counted(found.evaluations, 'run')}:", lines, 6)


def _state(e: Estimate) -> str:
    required = [f"requirement {together(e.outcomes.values())}"] * bool(e.by_interval)
    return ", ".join([e.verdict] * e.needs_band + required)


def notes_on(table: pd.DataFrame) -> list[str]:
    """The notes in an estimate's table as sentences, and how many runs each output lacks."""
    said = []
    labels = table.index.unique("output").tolist()
    names = dict(zip(labels, _names(labels), strict=True))
    for output, rows in table.groupby(
        table.index.get_level_values("output").map(names), sort=False
    ):
        for note, alike in rows[rows.note != ""].groupby("note", sort=False):
            values = counted(alike.index.unique("output").size, "value")
            part = "" if output in names else f"{values} of "
            said.append(
                f"{in_words(list(alike.index.unique('statistic')))} of {part}{output}: {note}."
            )
        if failures := int(rows.failures.max()):
            used = counted(int(rows.evaluations.iloc[0]) - failures, "run")
            said.append(f"{output} rests on {used}, since {failures:,} did not give it.")
    return said


def assurances(found: Round, outputs: Sequence[str]) -> list[str]:
    """How far a round's surrogates can be trusted, and what more the band would take."""
    sharing: dict[int, list[tuple[str, Fit]]] = defaultdict(list)
    for name, fit in zip(_names(outputs), found.fits, strict=False):
        sharing[id(fit)] += [(name, fit)] * (not math.isnan(fit.error))
    fits = {in_words(list(dict(each))): each[0][1] for each in sharing.values() if each}
    if not fits:
        return []
    worst = sorted(fits, key=lambda output: -fits[output].error)
    said = [_quality(output, fits[output]) for output in worst[:MOST_FITS]]
    if len(worst) > MOST_FITS:
        others = counted(len(worst) - MOST_FITS, "other output")
        said.append(f"The surrogates predict the {others} at least as well.")
    said.append(_missed(found, max(fit.unseen for fit in fits.values())))
    needs_band = any(e.needs_band and not e.settled for e in found.estimates)
    is_undecided = any(e.undecided for e in unanswered(found.estimates))
    goal = "the band and " * needs_band + "a decision" if is_undecided else "the band"
    if found.more_runs:
        said.append(f"{goal.capitalize()} would take about {counted(found.more_runs, 'more run')}.")
    elif not found.settled:
        said.append(f"These runs do not yet show how many more {goal} would take.")
    return said


def _names(outputs: Sequence[str]) -> list[str]:
    """For each output, the name of the curve that it is shown in, or else its own."""
    names = list(outputs)
    for curve in shown_as_curves(outputs):
        for k in curve.columns:
            names[k] = curve.name
    return names


def _missed(found: Round, unseen: float) -> str:
    if not found.placed:
        return (
            f"Anything that the model does with a probability below {unseen:.2g} may have been "
            "missed by these runs, and no interval allows for that."
        )
    return (
        f"{found.placed:,} of the {found.evaluations:,} runs were placed to look for the limits, "
        "which lets the surrogate measure probabilities too small to count. No interval allows for "
        "a separate behaviour of the model, such as another way to fail, of which no run shows a "
        "sign. The runs that follow the inputs rule that out only above a probability of "
        f"{unseen:.2g}."
    )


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
