"""Advice in words, the same in the terminal, the report and the notebooks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from functions.statistics import Array
from pipeline.analysis.sample_size import AMPLE_REPLICATES, Basis
from pipeline.analysis.wording import error_in_words, listed, percent

_MOST_RANKED = 3


class Scope(NamedTuple):
    """What was compared, and how sure the advice must be."""

    samplers: tuple[str, ...]
    n_max: int
    replicates: int
    confidence: float


def advice_in_words(
    basis: Basis, sampler: str, n: float, tied: Sequence[str], scope: Scope, what: str = "it"
) -> str:
    """What to take; or why nothing is advised, and what to do about that."""
    if basis > Basis.EXTRAPOLATED:
        return why_no_advice(basis, scope)
    words = (
        f"Take {sampler} with {'about ' * (basis == Basis.EXTRAPOLATED)}{n:,.0f} samples. "
        f"A fresh run then has a chance of at least {percent(scope.confidence)} "
        f"to bring {what} inside the band."
    )
    if tied:
        words += f" That size also serves for {listed(tied)}."
    if basis == Basis.EXTRAPOLATED:
        words += (
            f" The size is extrapolated from runs of up to {scope.n_max:,} samples. "
            f"To check it, add {n:.0f} to grid.sizes."
        )
    return words


def why_no_advice(basis: Basis, scope: Scope) -> str:
    reasons = {
        Basis.OUT_OF_REACH: (
            f"No randomised sampler is safe at {scope.n_max:,} samples, nor at any larger size to "
            "which the errors can be extrapolated."
        ),
        Basis.TOO_THIN: "There are too few replicates to advise a size.",
        Basis.ONLY_DETERMINISTIC: (
            "Only deterministic samplers have results, and they cannot be repeated to show "
            "whether a small error was luck."
        ),
    }
    return (
        f"{reasons[basis]} {remedy(basis, scope)}"
        if basis in reasons
        else "No size can be advised."
    )


def remedy(basis: Basis, scope: Scope) -> str:
    replicates = f"grid.replicates={AMPLE_REPLICATES}"
    if basis == Basis.OUT_OF_REACH:
        return "Widen the band, or add larger sizes to grid.sizes."
    if basis == Basis.ONLY_DETERMINISTIC:
        return f"Add scrambled_sobol to grid.samplers, with {replicates}."
    if scope.replicates >= AMPLE_REPLICATES:
        return "Run the same command again, to finish the missing replicates."
    return f"Run the same command with {replicates}."


def by_error(samplers: Sequence[str], errors: Array) -> str:
    """
    >>> by_error(["a", "b", "c"], np.array([0.2, np.nan, 0.03]))
    'The smallest final errors are those of c (3%) and a (20%).'
    """
    order = [k for k in np.argsort(errors, kind="stable") if not np.isnan(errors[k])]
    ranked = [f"{samplers[k]} ({error_in_words(errors[k])})" for k in order[:_MOST_RANKED]]
    return f"The smallest final errors are those of {listed(ranked)}." if len(ranked) > 1 else ""
