"""The table of a model's runs, in memory: a row for each point, found by the point alone."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pipeline.models.convention import Column
from pipeline.runs.run_set import Keys, Origin, Rows, RunSet
from samplers.base import Array

#: A NaN of its own for an output that a run was never asked for, and so did not fail to give.
_UNRECORDED = np.uint64(0x7FF8_0000_0000_0001)


class RunTable:
    """Rows are made as points are asked for, and filled as their runs arrive.

    Attributes
    ----------
    x
        Has no columns unless the table was made with `d`: the keys are enough to find a run.
    origin, distribution
        As in a `RunSet`, from the last run of the point that knew them.
    is_own
        Whether a run needs no copy in the present store.
    is_claimed, is_waiting
        Whether the present command has undertaken to make a run, and has yet to see it.
    """

    def __init__(self, d: int = 0) -> None:
        self.columns: dict[Column, int] = {}
        self.reasons: dict[int, str] = {}
        self.x, self.y, self.seconds = np.empty((0, d)), np.empty((0, 0)), np.empty(0)
        self.has_reason, self.is_own, self.is_claimed, self.is_waiting = np.empty((4, 0), bool)
        self.origin, self.distribution = np.empty(0, np.uint8), np.empty(0, np.uint64)
        self._count = 0
        self._index: list[tuple[Keys, Rows]] = []

    def __len__(self) -> int:
        return self._count

    def rows(self, keys: Keys) -> Rows:
        """Each key's row, which is made if there is none."""
        unique, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        rows = np.full(len(unique), -1, np.intp)
        for known, their_rows in self._index:
            at = np.minimum(known.searchsorted(unique), len(known) - 1)
            np.copyto(rows, their_rows[at], where=known[at] == unique)
        if len(new := np.flatnonzero(rows < 0)):
            rows[new[first[new].argsort()]] = np.arange(self._count, self._count + len(new))
            self._grow(self._count + len(new))
            self._remember(unique[new], rows[new])
        return rows[inverse]

    def put(self, runs: RunSet, is_own: bool, rows: Rows | None = None) -> None:
        """A number replaces what was there, and a failure only what is no number."""
        rows = self.rows(runs.keys) if rows is None else rows
        places = self._places(runs.outputs)
        old, is_number = self.y[np.ix_(rows, places)], np.isfinite(runs.y)
        is_better = is_number | ~(np.isfinite(old) | is_unrecorded(runs.y))
        merged = np.where(is_better, runs.y, old)
        # A set may hold a point twice, and the last assignment counts.
        order = np.argsort(is_number.sum(axis=1), kind="stable")
        self.y[np.ix_(rows[order], places)] = merged[order]
        self.seconds[rows] = np.where(np.isnan(runs.seconds), self.seconds[rows], runs.seconds)
        self.is_own[rows] = is_own & ~(np.isfinite(old) & ~is_number).any(axis=1)
        self.has_reason[rows] = False
        told = runs.origin != Origin.UNKNOWN
        self.origin[rows[told]] = runs.origin[told]
        self.distribution[rows[told]] = runs.distribution[told]
        if self.x.shape[1]:
            self.x[rows] = np.where(np.isnan(runs.x), self.x[rows], runs.x)
        for k, reason in runs.reasons.items():
            self.reasons[int(rows[k])], self.has_reason[rows[k]] = reason, True

    def was_run(self, keys: Keys) -> NDArray[np.bool_]:
        rows = self.rows(keys)
        return np.asarray(self.has_reason[rows] | ~is_unrecorded(self.y[rows]).all(axis=1))

    def values(self, rows: Rows, columns: Sequence[Column]) -> Array:
        places = self._places(columns)
        return self.y[np.ix_(rows, places)]

    def results(self, points: RunSet, rows: Rows) -> RunSet:
        """The `points`, with every output that their `rows` hold."""
        failed = np.flatnonzero(self.has_reason[rows]).tolist()
        reasons = {k: self.reasons[int(rows[k])] for k in failed}
        y = self.y[rows, : len(self.columns)]
        return points.with_results(list(self.columns), y, self.seconds[rows], reasons)

    def runs(self) -> RunSet:
        """Every row, in the order of arrival."""
        n, keys = len(self), np.empty(len(self), np.uint64)
        for known, rows in self._index:
            keys[rows] = known
        points = RunSet.at(self.x[:n], keys=keys)
        points = replace(points, origin=self.origin[:n], distribution=self.distribution[:n])
        return self.results(points, np.arange(n))

    def _places(self, columns: Sequence[Column]) -> Rows:
        places = [self.columns.setdefault(column, len(self.columns)) for column in columns]
        if (more := len(self.columns) - (width := self.y.shape[1])) > 0:
            self.y = np.hstack([self.y, unrecorded(len(self.y), more + width // 4)])
        return np.array(places, np.intp)

    def _grow(self, count: int) -> None:
        self._count = count
        if count > (room := len(self.y)):
            more = max(count - room, room // 2)
            self.y = np.vstack([self.y, unrecorded(more, self.y.shape[1])])
            self.x = np.vstack([self.x, np.full((more, self.x.shape[1]), np.nan)])
            self.seconds = np.append(self.seconds, np.full(more, np.nan))
            flags = "has_reason", "is_own", "is_claimed", "is_waiting"
            for name in (*flags, "origin", "distribution"):
                setattr(self, name, np.pad(getattr(self, name), (0, more)))

    def _remember(self, keys: Keys, rows: Rows) -> None:
        """Sorted parts, each under half as long as the one before, keep all of this n log n."""
        while self._index and len(self._index[-1][0]) <= 2 * len(keys):
            older_keys, older_rows = self._index.pop()
            order = (keys := np.append(older_keys, keys)).argsort(kind="stable")
            keys, rows = keys[order], np.append(older_rows, rows)[order]
        self._index.append((keys, rows))


def unrecorded(*shape: int) -> Array:
    return np.full(shape, _UNRECORDED).view(np.float64)


def is_unrecorded(y: Array) -> NDArray[np.bool_]:
    return np.asarray(y.view(np.uint64) == _UNRECORDED)


def not_finite(labels: Sequence[str], values: Array) -> str:
    """
    >>> not_finite(["sag", "mass", ""], np.array([np.nan, 1, np.inf]))
    'sag is NaN, the result is infinite'
    """
    bad = np.flatnonzero(~np.isfinite(values)).tolist()
    said = [
        f"{labels[k] or 'the result'} is {'NaN' if math.isnan(values[k]) else 'infinite'}"
        for k in bad[:5]
    ]
    return ", ".join(said + [f"and {len(bad) - 5:,} more are no numbers"] * (len(bad) > 5))
