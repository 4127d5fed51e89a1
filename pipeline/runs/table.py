"""The table of a model's runs, in memory: a row for each point, found by the point alone."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pipeline.models.convention import Column
from pipeline.store.digest import digest
from samplers.base import Array

Rows: TypeAlias = NDArray[np.intp]
Keys: TypeAlias = NDArray[np.uint64]

#: A NaN of its own for an output that a run was never asked for, and so did not fail to give.
_UNRECORDED = np.uint64(0x7FF8_0000_0000_0001)


@dataclass(frozen=True, eq=False)
class Batch:
    """Some runs. `reasons` says, by place among them, why one failed."""

    keys: Keys
    x: Array
    columns: Sequence[Column]
    y: Array
    seconds: Array
    reasons: Mapping[int, str] = field(default_factory=dict)


class RunTable:
    """Rows are made as points are asked for, and filled as their runs arrive.

    Attributes
    ----------
    x
        Has no columns unless the table was made with `d`: the keys are enough to find a run.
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

    def put(self, batch: Batch, is_own: bool, rows: Rows | None = None) -> None:
        """A number replaces what was there, and a failure only what is no number."""
        rows = self.rows(batch.keys) if rows is None else rows
        places = self._places(batch.columns)
        old, is_number = self.y[np.ix_(rows, places)], np.isfinite(batch.y)
        is_better = is_number | ~(np.isfinite(old) | is_unrecorded(batch.y))
        merged = np.where(is_better, batch.y, old)
        # A batch may hold a point twice, and the last assignment counts.
        order = np.argsort(is_number.sum(axis=1), kind="stable")
        self.y[np.ix_(rows[order], places)] = merged[order]
        self.seconds[rows] = np.where(np.isnan(batch.seconds), self.seconds[rows], batch.seconds)
        self.is_own[rows] = is_own & ~(np.isfinite(old) & ~is_number).any(axis=1)
        self.has_reason[rows] = False
        if self.x.shape[1]:
            self.x[rows] = np.where(np.isnan(batch.x), self.x[rows], batch.x)
        for k, reason in batch.reasons.items():
            self.reasons[int(rows[k])], self.has_reason[rows[k]] = reason, True

    def values(self, rows: Rows, columns: Sequence[Column]) -> Array:
        places = self._places(columns)
        return self.y[np.ix_(rows, places)]

    def batch(self, rows: Rows, keys: Keys, x: Array) -> Batch:
        """All that is known of these rows."""
        failed = np.flatnonzero(self.has_reason[rows]).tolist()
        reasons = {k: self.reasons[int(rows[k])] for k in failed}
        return Batch(keys, x, list(self.columns), self.y[rows], self.seconds[rows], reasons)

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
            for name in ("has_reason", "is_own", "is_claimed", "is_waiting"):
                setattr(self, name, np.append(getattr(self, name), np.zeros(more, bool)))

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


def keys_of(x: Array) -> Keys:
    """64 bits for each row: the sum of SplitMix64's mixing of each coordinate and its column."""
    columns = np.arange(1, x.shape[1] + 1, dtype=np.uint64)
    bits = np.ascontiguousarray(x).view(np.uint64)
    z: NDArray[Any] = bits + columns * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        z ^= z >> np.uint64(shift)
        z *= np.uint64(factor)
    return np.asarray(z.sum(axis=1), np.uint64)


def salted(keys: Keys, design: str, places: NDArray[Any]) -> Keys:
    """The keys of a noisy model, which has a run for each place of a point in a design."""
    salt = np.uint64(int(digest(design)[:16], 16))
    return keys_of(np.column_stack([keys, places.astype(np.uint64) + salt]).view(np.float64))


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
