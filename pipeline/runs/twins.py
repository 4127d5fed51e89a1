"""Find saved points that differ from a design's only in their last bits.

Another processor or library may round a logarithm the other way, and so move a point by that much.
"""

from dataclasses import replace

import numpy as np

from pipeline.runs.run_set import RunSet
from samplers.base import Array

#: Points are held in memory for this many saved runs. A model with more is cheap.
MOST = 2**17
#: Twins agree in each input to 256 units in the last place, and to this share of its range.
_LAST_BITS, _OF_RANGE = 2.0**-44, 1e-9


class Twins:
    """Saved points, sorted along a line onto which no two different ones are likely to fall."""

    def __init__(self) -> None:
        self._parts: list[RunSet] = []
        self._count = 0
        self._line: Array | None = None

    def add(self, runs: RunSet) -> None:
        """All must be added before the first is looked for. Format 1 saved no points."""
        if self._count < MOST and np.isfinite(runs.x).all():
            self._parts.append(RunSet.at(runs.x.copy(), keys=runs.keys.copy()))
            self._count += len(runs)

    def keyed(self, design: RunSet) -> RunSet:
        """The design, with the key of its twin for each point that is not itself saved."""
        if not self._count or not len(design):
            return design
        if self._line is None:
            self._sort()
        assert self._line is not None
        keys, x = design.keys.copy(), design.x
        at = np.minimum(self._sorted_keys.searchsorted(keys), self._count - 1)
        rows = np.flatnonzero(self._sorted_keys[at] != keys)
        after = self._line.searchsorted(x[rows] @ self._direction)
        tolerance = np.minimum(_LAST_BITS * abs(x[rows]), _OF_RANGE * self._ranges)
        for near in (np.maximum(after - 1, 0), np.minimum(after, len(self._line) - 1)):
            is_twin = (abs(self._x[near] - x[rows]) <= tolerance).all(axis=1)
            keys[rows[is_twin]] = self._keys[near[is_twin]]
        return replace(design, keys=keys)

    def _sort(self) -> None:
        x = np.vstack([each.x for each in self._parts])
        self._ranges = np.ptp(x, axis=0)
        weights = np.random.default_rng(0).uniform(1, 2, x.shape[1])
        self._direction = weights / np.where(self._ranges > 0, self._ranges, np.inf)
        order = (line := x @ self._direction).argsort()
        self._x, self._line = x[order], line[order]
        self._keys = np.concatenate([each.keys for each in self._parts])[order]
        self._parts, self._sorted_keys = [], np.sort(self._keys)
