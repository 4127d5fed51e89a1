"""Rounded rows as boxes in the unit cube, and the points of a design that lie in them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array
from samplers.inputs import Inputs

Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

#: In the place of a row: no run was made at this point.
ABSENT = -1
#: How far a distribution function may be from the inverse of its quantile function.
PAD = 1e-9
#: A coincidence that is less likely than this is taken for none.
UNLIKELY = 0.05

# A value that was rounded twice moves a little further than its last digit says.
_SLACK = 1.02
_MOST_PAIRS = 30_000_000


def levels(x: Array, rounding: Array, inputs: Inputs) -> tuple[Array, Array]:
    """The probabilities below the least and up to the largest value that rounds to each of `x`."""
    reach = _SLACK * rounding + 4 * np.spacing(abs(x))
    low, high = np.empty(x.shape, order="F"), np.empty(x.shape, order="F")
    for j, marginal in enumerate(inputs.marginals):
        r = np.maximum(reach[:, j], PAD) if marginal.is_discrete else reach[:, j]
        low[:, j], high[:, j] = marginal.cdf(x[:, j] - r), marginal.cdf(x[:, j] + r)
    return low, high


def _correlated(inputs: Inputs) -> Mask:
    """Which inputs are correlated with another."""
    if inputs.correlation is None:
        return np.zeros(len(inputs), bool)
    return np.asarray(np.count_nonzero(inputs.correlation, axis=0) > 1)


def joint(logs: Array, inputs: Inputs) -> Array:
    """A bound on the log probability of an event in every column, from that in each.

    Correlated inputs may all move as one, so only one of them counts.
    """
    tied = _correlated(inputs)
    return np.asarray(logs[..., ~tied].sum(axis=-1) + logs[..., tied].min(axis=-1, initial=0))


@dataclass(frozen=True, eq=False)
class Boxes:
    """For each row, where in the unit cube its point may have been before it was rounded."""

    inputs: Inputs
    low: Array
    high: Array

    @classmethod
    def around(cls, x: Array, rounding: Array, inputs: Inputs) -> "Boxes":
        low, high = levels(x, rounding, inputs)
        return cls(inputs, low - PAD, high + PAD)

    def __len__(self) -> int:
        return len(self.low)

    @cached_property
    def volumes(self) -> Array:
        """The chance that a draw from the inputs falls in each box."""
        return np.exp(np.maximum(joint(np.log(self.high - self.low), self.inputs), -600))

    @cached_property
    def sharpest(self) -> Indices:
        """The columns, from the one whose digits tell most."""
        return np.argsort(np.median(self.high - self.low, axis=0), kind="stable")

    def is_sharp(self, count: int) -> Mask:
        """The rows that `count` other draws would hardly repeat."""
        is_continuous = not all(marginal.is_discrete for marginal in self.inputs.marginals)
        return (count * self.volumes < UNLIKELY) & is_continuous

    def pairs(self, u: Array, rows: Indices) -> tuple[Indices, Indices]:
        """Every point of `u` that lies in the box of one of `rows`, and that row."""
        key, *others = self.sharpest
        order = np.argsort(u[:, key], kind="stable")
        values = u[order, key]
        at = np.searchsorted(values, self.low[rows, key])
        counts = np.searchsorted(values, self.high[rows, key], "right") - at
        # Digits so few that a box spans a great many points cannot tell them apart.
        counts[counts > max(128, _MOST_PAIRS // max(len(rows), 1))] = 0
        found = [np.empty((2, 0), np.intp)]
        step = max(1, 2**20 // max(int(counts.max(initial=0)), 1))
        for first in range(0, len(rows), step):
            part, n = slice(first, first + step), counts[first : first + step]
            row = np.repeat(rows[part], n)
            point = order[np.repeat(at[part] - np.cumsum(n) + n, n) + np.arange(len(row))]
            for j in others:
                value = u[point, j]
                inside = (self.low[row, j] <= value) & (value <= self.high[row, j])
                point, row = point[inside], row[inside]
                if not len(row):
                    break
            found.append(np.stack([point, row]))
        point, row = np.concatenate(found, axis=1)
        return point, row

    def match(self, u: Array, rows: Indices) -> Indices:
        """For each point of `u` a row of its own, or `ABSENT`. Earlier points choose first."""
        point, row = self.pairs(u, rows)
        order = np.lexsort((row, point))
        point, row = point[order], row[order]
        matched, is_taken = np.full(len(u), ABSENT), np.zeros(len(self), bool)
        while len(point):
            chosen = np.unique(point, return_index=True)[1]
            chosen = chosen[np.unique(row[chosen], return_index=True)[1]]
            matched[point[chosen]], is_taken[row[chosen]] = row[chosen], True
            is_open = (matched[point] == ABSENT) & ~is_taken[row]
            point, row = point[is_open], row[is_open]
        return matched

    def log_chance(self, u: Array, matched: Indices, rows: Indices) -> float:
        """Chernoff's bound on the chance that unrelated points match as many of `rows`."""
        n, count = len(u), int((matched != ABSENT).sum())
        volumes = self.volumes[rows]
        if np.allclose(u[:8] * n % 1, 0.5):  # All such designs have the same values.
            sides = np.maximum(self.high[rows] - self.low[rows], 1 / n)
            volumes = np.exp(np.maximum(joint(np.log(sides), self.inputs), -600))
        expected = float(np.minimum(n * volumes, 1).sum())
        return count - expected + count * math.log(expected / count) if count > expected else 0.0

    def excess(self, u: Array) -> Array:
        """For each point, how many more of its values occur in the file than by chance, up to 1.

        This is quick, and does not depend on how the columns are paired.
        """
        hits, chance = np.zeros(len(u)), 0.0
        for j, low, high, share in self._covers:
            hits += high[low.searchsorted(u[:, j]) - 1] >= u[:, j]
            chance += share
        room = len(self._covers) - chance
        return (hits - chance) / room if room > 0.1 else np.ones(len(u))

    @cached_property
    def _covers(self) -> list[tuple[int, Array, Array, float]]:
        """For a few columns, the union of the rows' intervals and its length."""
        covers = []
        for j in self.sharpest[:3]:
            widths = self.high[:, j] - self.low[:, j]
            usual = np.flatnonzero(widths <= 10 * np.quantile(widths, 0.9))
            usual = usual[np.argsort(self.low[usual, j])]
            low = np.append(-1, self.low[usual, j])
            high = np.maximum.accumulate(np.append(-1, self.high[usual, j]))
            length = (high[1:] - np.maximum(low[1:], high[:-1])).sum()
            covers.append((int(j), low, high, min(float(length), 1)))
        return covers
