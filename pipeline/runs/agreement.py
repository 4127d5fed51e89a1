"""Whether a point's saved result and its new ones can have come from the same model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.models.convention import Column
from pipeline.runs.run_set import RunSet
from samplers.base import Array

#: Values are equal if they agree to nine digits. So they are if they agree to five, as printed
#: numbers and single precision do, and also to a thousandth of the output's range.
_EXACT, _PRINTED, _OF_RANGE = 1e-9, 1e-5, 1e-3
#: Normal noise puts a third value this many times the gap between two others away from them in
#: one case of 1,800 (Student's t with one degree of freedom).
_GAPS = 1000
#: With fewer saved runs, their range says nothing of the noise.
_FEWEST = 8


class Difference(NamedTuple):
    """One output at one point."""

    x: Array
    output: Column
    saved: float
    now: float


@dataclass(frozen=True, eq=False)
class SavedValues:
    """Runs of a model, one for each key.

    Attributes
    ----------
    is_noisy
        Whether the model is known to be. Two equal values may then be chance.
    is_repeatable, takes_seed
        Whether a run's seed can be given again, and whether the model asks for that seed.
    """

    runs: RunSet
    is_noisy: bool = False
    is_repeatable: bool = True
    takes_seed: bool = False

    def holds(self, point: RunSet) -> bool:
        return bool((self.runs.keys == point.keys[0]).any())

    def at(self, point: RunSet) -> "Expected":
        row = self.runs.y[int((self.runs.keys == point.keys[0]).argmax())]
        return Expected(self.runs.outputs, row, self._tolerance(row))

    def difference(self, repeats: Sequence[RunSet]) -> Difference | None:
        """Where one or two new runs of a point that it holds differ by more than their noise."""
        expected, (low, high) = self.at(repeats[0]), self._ends
        first, last = (aligned(each, expected.outputs)[0] for each in (repeats[0], repeats[-1]))
        gap = np.minimum(abs(first - expected.y), abs(last - expected.y))
        is_steady = gap > _GAPS * len(gap) * abs(first - last)
        beyond = np.maximum(np.minimum(first, last) - high, low - np.maximum(first, last))
        beyond[np.isfinite(self.runs.y).sum(axis=0) < _FEWEST] = 0
        is_outside = beyond > high - low
        if self.is_noisy:
            is_no_chance = ~self._has_ties | self.takes_seed | ((beyond > 0) & (len(repeats) > 1))
            is_steady &= self.is_repeatable & is_no_chance
        for j in np.flatnonzero((gap > expected.tolerance) & (is_steady | is_outside)).tolist():
            return Difference(repeats[0].x[0], expected.outputs[j], expected.y[j], first[j])
        return None

    def shares_points(self, other: "SavedValues") -> bool:
        return bool(np.isin(self.runs.keys, other.runs.keys).any())

    def conflict(self, other: "SavedValues") -> Difference | None:
        """Where other saved runs have another value at the same point. Noise may explain any."""
        theirs = self.disputed(other)
        for k, j in np.argwhere(np.isfinite(theirs))[:1] if not self.is_noisy else ():
            return Difference(self.runs.x[k], self.runs.outputs[j], self.runs.y[k, j], theirs[k, j])
        return None

    def disputed(self, other: "SavedValues") -> Array:
        """In the shape of its own values, those of `other` that differ; elsewhere NaN."""
        _, here, there = np.intersect1d(self.runs.keys, other.runs.keys, True, return_indices=True)
        theirs = np.full_like(own := self.runs.y, np.nan)
        theirs[here] = aligned(other.runs[there], self.runs.outputs)
        return np.where(abs(own - theirs) > self._tolerance(own), theirs, np.nan)

    def merits(self, among: int) -> Array:
        """How well each run would show a change: best is the largest `among` the earliest.

        Later runs may have been made after the change. A result of 0 hides it, and so does a cap.
        """
        y = np.nan_to_num(abs(self.runs.y))
        is_top = y == (top := y.max(axis=0))
        sizes = y / np.maximum(top, np.finfo(float).tiny)
        sizes = np.where(is_top & (is_top.sum(axis=0) > 1), _OF_RANGE**2, sizes).sum(axis=1)
        is_telling = sizes >= _OF_RANGE * sizes.max()
        return np.asarray(sizes + y.shape[1] * (is_telling & (is_telling.cumsum() <= among)))

    def extremes(self, count: int) -> list[RunSet]:
        """Up to `count` runs: a middling one, those at the ends of outputs, and of inputs."""
        runs = self.runs[np.flatnonzero(np.isfinite(self.runs.x).all(axis=1))]
        if not runs:
            return []
        y = np.where(np.isnan(runs.y), self._ends.mean(axis=0), runs.y)
        ranks = runs.x.argsort(axis=0).argsort(axis=0) - (len(runs) - 1) / 2
        outermost = np.argsort(-(ranks**2).sum(axis=1), kind="stable")
        ends = [
            np.column_stack([each.argmax(axis=0), each.argmin(axis=0)]).ravel()
            for each in (y[:, np.isfinite(y).all(axis=0)], runs.x)
        ]
        rows = [outermost[-1], *ends[0][: count - 2], outermost[0], *ends[1]]
        return [runs[k : k + 1] for k in list(dict.fromkeys(rows))[:count]]

    @cached_property
    def _ends(self) -> Array:
        return np.array([np.fmin.reduce(self.runs.y), np.fmax.reduce(self.runs.y)])

    @cached_property
    def _has_ties(self) -> NDArray[np.bool_]:
        """Too few runs cannot show that an output has no levels."""
        has_ties = (np.diff(np.sort(self.runs.y, axis=0), axis=0) == 0).any(axis=0)
        return np.asarray(has_ties | (len(self.runs) < _FEWEST))

    def _tolerance(self, y: Array) -> Array:
        span = self._ends[1] - self._ends[0]
        printed = np.minimum(_PRINTED * np.maximum(abs(y), span), _OF_RANGE * span)
        return np.asarray(np.maximum(_EXACT * abs(y), printed))


class Expected(NamedTuple):
    """One saved run, small enough to send to a worker."""

    outputs: Sequence[Column]
    y: Array
    tolerance: Array

    def is_met(self, run: RunSet) -> bool:
        return self.is_comparable(run) and not (self._gap(run) > self.tolerance).any()

    def is_comparable(self, run: RunSet) -> bool:
        """Whether the run has a number for any output that had one."""
        return bool(np.isfinite(self._gap(run)).any())

    def _gap(self, run: RunSet) -> Array:
        return np.asarray(abs(aligned(run, self.outputs)[0] - self.y))


def aligned(runs: RunSet, outputs: Sequence[Column]) -> Array:
    """Those columns of `runs`, with NaN wherever there is no number."""
    places = {output: j for j, output in enumerate(runs.outputs)}
    y = np.column_stack([runs.y, np.full(len(runs), np.nan)])
    y = y[:, [places.get(output, -1) for output in outputs]]
    return np.where(np.isfinite(y), y, np.nan)
