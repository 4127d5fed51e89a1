"""The screen that ends a grid: what it found, or the samples needed to settle."""

import textwrap

import numpy as np

from functions.settling import CONFIRMATION
from pipeline.analysis.finding import Finding, finding
from pipeline.analysis.grid_summary import needed, stored_advice, stored_errors
from pipeline.analysis.phrases import Scope, why_no_advice
from pipeline.analysis.sample_size import Basis, Choice
from pipeline.analysis.wording import error_in_words, listed, percent
from pipeline.store.store import Store
from pipeline.sweep.grid import OWN, Grid
from pipeline.terminal import table

WIDTH = 100
NEVER, UNJUDGED, ABSENT = "-", "?", "n/a"
LEGEND = {
    "*": f"not confirmed: the largest size is less than {CONFIRMATION} times this one, so it may "
    "be luck",
    NEVER: "not settled at the largest size",
    UNJUDGED: "cannot be judged: the reference is zero, or too uncertain for this band",
    ABSENT: "not applicable, or failed",
}


def summary(grid: Grid, store: Store, band: float, confidence: float) -> str:
    """Straight from the store, since loading xarray would take a tenth of the main job's time."""
    errors = stored_errors(grid, store)
    if errors is None or (found := finding(errors, band)) is None:
        return _settling(grid, store, band)
    scope = Scope(tuple(grid.samplers), max(grid.sizes), grid.replicates, confidence)
    advice = stored_advice(grid, store, found, band, confidence)
    parts = [*_found(found), _advice(advice, found.dimensions[-1], band, scope)]
    # One function's table is short enough to show as well.
    tables = [_settling(grid, store, band)] if len(grid.functions) == 1 else []
    return "\n\n".join([*tables, *parts])


def paragraph(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _found(found: Finding) -> list[str]:
    marks = np.where(found.is_broken, "!", " ")
    by_dimension = [
        [
            name,
            *(f"{error_in_words(error) or ABSENT}{mark}" for error, mark in zip(*row, strict=True)),
        ]
        for name, *row in zip(found.samplers, found.worst, marks, strict=True)
    ]
    legend = (
        f"! marks where a sampler has broken down: {found.rule}. " * found.is_broken.any().item()
    )
    return [
        paragraph(" ".join(found.headline)),
        f"{found.title}\n{table([found.columns, *found.rows], left=len(found.columns), gap=3)}",
        "Largest error of any statistic, by dimension\n"
        + table([["d =", *(f"{d:,} " for d in found.dimensions)], *by_dimension]),
        paragraph(legend + " ".join(found.notes)),
    ]


def _advice(advice: dict[str, Choice], d: int, band: float, scope: Scope) -> str:
    groups: dict[str | Basis, list[str]] = {}
    for statistic, choice in advice.items():
        basis = Basis(choice.basis.item())
        size = f"{choice.n:,.0f} samples{' (extrapolated)' * (basis == Basis.EXTRAPOLATED)}"
        take = f"Take {scope.samplers[choice.sampler]} with {size}."
        groups.setdefault(basis if np.isnan(choice.n) else take, []).append(statistic)
    title = (
        f"To land within {percent(band)} in {percent(scope.confidence)} of fresh runs "
        f"at {d:,} dimensions:"
    )
    lines = [
        f"{listed(names)}: {why_no_advice(key, scope) if isinstance(key, Basis) else key}"
        for key, names in groups.items()
    ]
    return "\n".join([title, *(paragraph(f"- {line}", "  ") for line in lines)])


def _settling(grid: Grid, store: Store, band: float) -> str:
    blocks, used = [], set()
    for label, function in grid.functions.items():
        own = function.problem.inputs
        dimensions = [len(own)] if own else sorted(grid.dimensions)
        setting = (OWN, 0.0) if own else (next(iter(grid.marginals)), grid.correlations[0])
        entries = np.array(
            [
                [_entries(grid, store, (sampler, label, d, *setting), band) for d in dimensions]
                for sampler in grid.samplers
            ]
        )
        used |= {entry.strip() for entry in entries.flat} | {entry[-1] for entry in entries.flat}
        blocks += _blocks(grid, label, dimensions, entries)
    title = f"Samples needed to stay within {100 * band:g}% of the true value"
    if grid.replicates > 1:
        title += f" (median of {grid.replicates:,} replicates)"
    if len(grid.marginals) * len(grid.correlations) > 1:
        title += (
            f", for {next(iter(grid.marginals))} inputs with correlation {grid.correlations[0]:g}"
        )
    legend = [[sign, meaning] for sign, meaning in LEGEND.items() if sign in used]
    return "\n\n".join([title, *blocks, table(legend, left=2)]).rstrip()


def _blocks(grid: Grid, function: str, dimensions: list[int], entries: np.ndarray) -> list[str]:
    """A table for each statistic, side by side as far as they fit."""
    if all(entry.strip() == NEVER for entry in entries.flat):
        return [f"{function}: nothing settled"]
    names = table([[name] for name in (function, "d =", *grid.samplers)]).split("\n")
    blocks: list[list[list[str]]] = []
    for k, statistic in enumerate(grid.statistics):
        numbers = table([[f"{d} " for d in dimensions], *entries[:, :, k].tolist()], left=0, gap=1)
        column = [statistic.label, *numbers.split("\n")]
        if not blocks or sum(max(map(len, each)) + 4 for each in [*blocks[-1], column]) > WIDTH:
            blocks.append([names])
        blocks[-1].append(column)
    return [table(list(zip(*block, strict=True)), left=len(block), gap=4) for block in blocks]


def _entries(grid: Grid, store: Store, labels: tuple[object, ...], band: float) -> list[str]:
    """One for each statistic. The last character is kept for the mark, so that digits line up."""
    if (found := needed(grid, store, labels, band)) is None:
        return [f"{ABSENT} "] * len(grid.statistics)
    return [_entry(*each) for each in zip(*found, strict=True)]


def _entry(n: float, is_confirmed: bool, is_judged: bool) -> str:
    if not is_judged or np.isnan(n):
        return f"{NEVER if is_judged else UNJUDGED} "
    return f"{n:.0f}{' ' if is_confirmed else '*'}"
