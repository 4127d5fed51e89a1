"""The median samples needed, straight from a store. It loads neither xarray nor pandas."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from functions.settling import can_judge, is_confirmed, settle, upper_median
from functions.statistics import Array
from pipeline.store.layout import CELL, Status
from pipeline.store.store import Store
from pipeline.sweep.grid import Grid

_REPLICATES_AT_ONCE = 100


class Needed(NamedTuple):
    """An entry for each statistic. `n` is NaN where the median replicate has not settled."""

    n: Array
    confirmed: NDArray[np.bool_]
    judged: NDArray[np.bool_]


def needed(grid: Grid, store: Store, labels: tuple[object, ...], band: float) -> Needed | None:
    """For the cell with these labels, over its replicates; None if it has no estimates."""
    axes, sizes = store.axes, np.array(grid.axes["n"], dtype=np.float64)
    cell = tuple(axes[a].index(label) for a, label in zip(CELL, labels, strict=False))
    column = {n: k for k, n in enumerate(axes["n"])}
    rows = [axes["statistic"].index(statistic.label) for statistic in grid.statistics]
    where = np.ix_(rows, [column[n] for n in grid.axes["n"]])
    count = grid.replicates if grid.samplers[str(labels[0])].sampler.randomised else 1
    reference, error = (store.tables[v][cell[1:]][rows] for v in ("reference", "reference_error"))
    half_width, found = band * abs(reference), []
    replicates = np.flatnonzero(store.status[cell][:count] != Status.FAILED).tolist()
    for first in range(0, len(replicates), _REPLICATES_AT_ONCE):
        block = replicates[first : first + _REPLICATES_AT_ONCE]
        values = np.array([store.read((*cell, replicate))[where] for replicate in block])
        absent = np.isnan(values).any(axis=1, keepdims=True)
        n, _, n_max = settle(sizes, values, reference, half_width[:, None], absent)
        found += [each for each in zip(n[..., 0], n_max[:, 0], strict=True) if each[1] > 0]
    if not found:
        return None
    settled, largest = zip(*found, strict=True)
    median = upper_median(np.array(settled), axis=0)
    return Needed(median, is_confirmed(median, largest[-1]), can_judge(half_width, error))
