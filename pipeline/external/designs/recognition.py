"""Which of our designs the runs in a file came from, judged by their points alone."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from pipeline.external.designs.boxes import ABSENT, Boxes, Indices, Mask
from pipeline.external.designs.found import Design, described, families
from pipeline.external.designs.search import Search, likely_sizes
from pipeline.external.designs.strata import latin_among
from pipeline.models.recipes import one_sampler
from pipeline.runs.run_set import RunSet
from pipeline.runs.settings import DesignSettings
from pipeline.terminal import counted
from samplers.base import Array, Sampler, Stream
from samplers.inputs import Inputs


@dataclass(frozen=True, eq=False)
class Recognised:
    """Every row of a file is in one of `designs`, in `others`, in `repeats` or `placed`.

    Attributes
    ----------
    x, is_exact
        Each row's point: as it was designed where `is_exact`, and otherwise as it was written.
    others
        The rows that belong to no design.
    repeats
        The rows whose point another row has too. One of those with most outputs counts.
    placed
        How many rows the file itself says are no part of a design.
    """

    x: Array
    is_exact: Mask
    designs: tuple[Design, ...]
    others: Indices
    repeats: Indices
    placed: int = 0

    @property
    def description(self) -> str:
        """One sentence for the user."""
        if not self.designs:
            return "No design was recognised among the runs."
        parts = [described(family) for family in families(self.designs)]
        if len(self.others):
            parts.append(f"{counted(len(self.others), 'point')} of no known design")
        if self.placed:
            parts.append(f"{counted(self.placed, 'point')} placed on purpose")
        return f"The runs are {', and '.join(parts)}."


def named_sampler(settings: DesignSettings) -> tuple[str, Sampler]:
    named = one_sampler(settings.sampler, "design.sampler")
    recipe = named.describe()
    return str(recipe.get("name") or recipe["_target_"]), named.sampler


def recognise(results: RunSet, inputs: Inputs, settings: DesignSettings) -> Recognised:
    """Find the designs among the rows, whatever their order and rounding.

    The sampler and seed of `settings` are tried first, and then the usual ones.
    """
    name, sampler = named_sampler(settings)
    count = len(results.x)
    if not count:
        none = np.empty(0, np.intp)
        return Recognised(results.x, np.empty(0, bool), (), none, none)
    # In an order of their own, so that the file's cannot matter.
    order = np.lexsort((np.isnan(results.y).sum(axis=1), *results.x.T[::-1]))
    x = results.x[order]
    boxes = Boxes.around(x, results.rounding[order], inputs)
    is_twin = np.append(False, (x[1:] == x[:-1]).all(axis=1))
    is_repeat = is_twin & boxes.is_sharp(count)
    order = _one_by_lot(order, is_repeat, results.y, settings.seed)
    # Where the inputs have too few digits to tell, the outputs can.
    y = results.y[order]
    is_repeat[1:] |= (is_twin & boxes.is_sharp(count // 10))[1:] & (y[1:] == y[:-1]).all(axis=1)

    is_placed = results.is_chosen[order] & ~is_repeat
    search = Search(boxes, np.flatnonzero(~is_repeat & ~is_placed), name, sampler, settings.seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about designs that the user never asked for.
        designs = search.designs()
    is_exact, free = np.zeros(count, bool), search.free
    if designs:
        u, rows = np.vstack([d.u for d in designs]), np.concatenate([d.rows for d in designs])
        point, row = boxes.pairs(u, np.arange(count))
        is_exact = (np.bincount(row, minlength=count) == 1) & boxes.is_sharp(len(u) // 10)
        is_exact[row[rows[point] == ABSENT]] = False
        x[row[is_exact[row]]] = inputs.ppf(u[point[is_exact[row]]])
        # The same run, written again with other digits.
        is_repeat[free[is_exact[free]]] = True
        free = free[~is_exact[free]]
    if len(free) > 2 and (seen := latin_among(boxes, free, likely_sizes(len(free))[0])):
        designs.append(Design("", None, Stream(settings.seed), *seen, len(seen[0])))
        free = np.setdiff1d(free, seen[1])

    back = np.argsort(order)
    in_file = (replace(d, rows=np.where(d.rows == ABSENT, ABSENT, order[d.rows])) for d in designs)
    rest = order[free], order[is_repeat], int(is_placed.sum())
    return Recognised(x[back], is_exact[back], tuple(in_file), *rest)


def _one_by_lot(order: Indices, is_repeat: Mask, y: Array, seed: int) -> Indices:
    """Where a point has several results, the first in the file may be the least, or the oldest."""
    point, sums = np.cumsum(~is_repeat), np.nansum(y, axis=1)[order]
    is_noisy = np.isin(point, point[1:][is_repeat[1:] & (sums[1:] != sums[:-1])])
    if not is_noisy.any():
        return order
    rows, point, sums = order[is_noisy], point[is_noisy], sums[is_noisy]
    rows = rows[np.lexsort((sums, point))]
    lots = Stream(seed).rng("repeats").random(len(rows))
    order = order.copy()
    order[is_noisy] = rows[np.lexsort((lots, np.isnan(y[rows]).sum(axis=1), point))]
    return order
