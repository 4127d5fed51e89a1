"""The figures of a grid's summary, straight from its store. It loads neither xarray nor pandas."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from functions.settling import can_judge, is_confirmed, settle, upper_median
from functions.statistics import Array
from pipeline.analysis.finding import CASE, Errors, Finding, late_errors
from pipeline.analysis.rates import scaled_error
from pipeline.analysis.sample_size import Choice, choose, forecast, is_drawn_afresh, miss_chance
from pipeline.store.layout import CELL, SOME_SIZES, Status
from pipeline.store.store import Store
from pipeline.sweep.grid import Grid

_REPLICATES_AT_ONCE = 100


class Needed(NamedTuple):
    """An entry for each statistic. `n` is NaN where the median replicate has not settled."""

    n: Array
    confirmed: NDArray[np.bool_]
    judged: NDArray[np.bool_]


class Cell:
    """The part of one cell's replicates that the grid asks for."""

    def __init__(self, grid: Grid, store: Store, labels: tuple[object, ...]) -> None:
        axes, self._store = store.axes, store
        self._index = tuple(axes[a].index(label) for a, label in zip(CELL, labels, strict=False))
        column = {n: k for k, n in enumerate(axes["n"])}
        rows = [axes["statistic"].index(statistic.label) for statistic in grid.statistics]
        self._where = np.ix_(rows, [column[n] for n in grid.axes["n"]])
        self._count = grid.replicates if grid.samplers[str(labels[0])].sampler.randomised else 1
        self.reference, self.reference_error = (
            store.tables[name][self._index[1:]][rows] for name in ("reference", "reference_error")
        )

    def blocks(self) -> Iterator[tuple[Array, NDArray[np.bool_]]]:
        """Estimates by replicate, statistic and size, and the replicates in which NaN is a gap."""
        status = self._store.status[self._index][: self._count]
        reasons = self._store.tables["reason"][self._index]
        replicates = np.flatnonzero(status != Status.FAILED).tolist()
        for first in range(0, len(replicates), _REPLICATES_AT_ONCE):
            block = replicates[first : first + _REPLICATES_AT_ONCE]
            gaps = [status[k] != Status.DONE or reasons[k].startswith(SOME_SIZES) for k in block]
            values = [self._store.read((*self._index, k))[self._where] for k in block]
            yield np.array(values), np.array(gaps)

    def squared_errors(self) -> Array:
        """As `errors.squared_errors` gives them for a cube: the sums, then the counts."""
        sums = np.zeros((2, *np.broadcast(*self._where).shape))
        reference = self.reference[:, None]
        for values, has_gaps in self.blocks():
            error = scaled_error(values, reference, abs(reference), has_gaps[:, None, None])
            sums += [np.nansum(error**2, axis=0), (~np.isnan(error)).sum(axis=0)]
        return sums


def needed(grid: Grid, store: Store, labels: tuple[object, ...], band: float) -> Needed | None:
    """For the cell with these labels, over its replicates; None if it has no estimates."""
    cell, sizes = Cell(grid, store, labels), np.array(grid.axes["n"], dtype=np.float64)
    half_width, found = band * abs(cell.reference), []
    for values, _ in cell.blocks():
        absent = np.asarray(np.isnan(values).any(axis=1, keepdims=True))
        n, _, n_max = settle(sizes, values, cell.reference, half_width[:, None], absent)
        found += [each for each in zip(n[..., 0], n_max[:, 0], strict=True) if each[1] > 0]
    if not found:
        return None
    settled, largest = zip(*found, strict=True)
    median = upper_median(np.array(settled), axis=0)
    is_judged = can_judge(half_width, cell.reference_error)
    return Needed(median, is_confirmed(median, largest[-1]), is_judged)


def stored_errors(grid: Grid, store: Store) -> Errors | None:
    """Those of the functions that take any number of inputs, if the grid has several dimensions."""
    shared = [label for label, each in grid.functions.items() if each.problem.inputs is None]
    if not shared or len(dimensions := sorted(grid.dimensions)) < 2:
        return None
    places = itertools.product(shared, grid.marginals, grid.correlations)
    cases = [dict(zip(CASE, place, strict=True)) for place in places]
    sizes = np.array(grid.axes["n"], dtype=np.float64)
    late = [
        [late_errors(sizes, *_squared_errors(_cells(grid, store, case, d))) for d in dimensions]
        for case in cases
    ]
    final, typical = np.moveaxis(np.array(late), 2, 0)
    names = [each.recipe.get("name") for each in grid.samplers.values()]
    baseline = names.index("mcs") if "mcs" in names else None
    labels = cases, dimensions, grid.axes["statistic"], grid.axes["sampler"]
    return Errors(final, typical, *labels, baseline, sizes, grid.replicates)


def stored_advice(
    grid: Grid, store: Store, finding: Finding, band: float, confidence: float
) -> dict[str, Choice]:
    """For each statistic at the largest dimension, what is safe for each case of the finding."""
    definitions = [each.describe() for each in grid.samplers.values()]
    is_random = np.array([each["randomised"] for each in definitions])
    is_afresh = np.array([is_drawn_afresh(each) for each in definitions])
    sizes, advice = np.array(grid.axes["n"], dtype=np.float64), {}
    chances: dict[int, list[tuple[Array, Array]]] = {}
    for case, statistics in finding.questions:
        cells = _cells(grid, store, case, finding.dimensions[-1])
        found = forecast(sizes, *_squared_errors(cells), is_afresh)
        is_wide = can_judge(band * abs(cells[0].reference), np.nan_to_num(cells[0].reference_error))
        miss = miss_chance(found, np.where(is_wide, band, np.nan)[:, None, None], is_random)
        for k in statistics:
            chances.setdefault(k, []).append((miss[k], found.freedom[k]))
    for k, pairs in sorted(chances.items()):
        miss, freedom = np.swapaxes(pairs, 0, 1)
        least = found._replace(freedom=freedom.min(axis=0))
        advice[grid.statistics[k].label] = choose(least, miss.max(axis=0), is_random, confidence)
    return advice


def _cells(grid: Grid, store: Store, case: Mapping[str, Any], d: int) -> list[Cell]:
    place = case["function"], d, case["marginal"], case["correlation"]
    return [Cell(grid, store, (sampler, *place)) for sampler in grid.samplers]


def _squared_errors(cells: list[Cell]) -> tuple[Array, Array]:
    """By statistic, sampler and size."""
    squares, counts = np.stack([cell.squared_errors() for cell in cells], axis=-2)
    return squares, counts
