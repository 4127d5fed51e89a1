"""A set of runs, as it travels between strategies, workers, tables and files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pipeline.models.convention import Column
from pipeline.store.digest import digest
from samplers.base import Array
from samplers.inputs import Inputs

Rows: TypeAlias = NDArray[np.intp]
Keys: TypeAlias = NDArray[np.uint64]


class Origin(IntEnum):
    """Why a run was made. Stores hold these numbers and words, so neither may change."""

    UNKNOWN = 0
    #: A point of a sampler's design.
    DESIGN = 1
    #: Chosen on purpose, as near a limit or at a rule's node.
    PLACED = 2
    #: Made to test the model, and for no answer.
    CHECK = 3
    IMPORTED = 4

    @property
    def word(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class RunSet:
    """A row for each run. Points that are yet to be run have no outputs.

    Attributes
    ----------
    x, keys
        The points in the inputs' own units, and what the table of runs knows each by.
    origin
        Each run's `Origin`.
    distribution
        The `distribution_key` of the inputs that each was drawn from or chosen for. It is 0 where
        that is not known, and for a design that is no fair sample of them.
    outputs, y
        `y` has a column for each of the `outputs`, which is not finite where a run failed.
    seconds
        NaN where they are not known.
    reasons
        By row, why a run lacks an output.
    rounding
        How far the digits of a file may have moved each value in `x`; else one column of zeros.
    label
        The design or the file, as messages name it.
    weights
        Those that a file gives to its runs.
    """

    x: Array
    keys: Keys
    origin: NDArray[np.uint8]
    distribution: Keys
    outputs: Sequence[Column]
    y: Array
    seconds: Array
    reasons: Mapping[int, str]
    rounding: Array
    label: str = ""
    weights: Array | None = None

    @classmethod
    def at(
        cls,
        x: Array,
        origin: Origin = Origin.UNKNOWN,
        distribution: int = 0,
        label: str = "",
        keys: Keys | None = None,
    ) -> "RunSet":
        """Points without results."""
        n, keys = len(x), keys_of(x) if keys is None else keys
        provenance = np.full(n, origin, np.uint8), np.full(n, distribution, np.uint64)
        y, seconds, exact = np.empty((n, 0)), np.full(n, np.nan), np.broadcast_to(0.0, (n, 1))
        return cls(x, keys, *provenance, (), y, seconds, {}, exact, label)

    def __len__(self) -> int:
        return len(self.keys)

    def with_results(
        self,
        outputs: Sequence[Column],
        y: Array,
        seconds: Array | None = None,
        reasons: Mapping[int, str] | None = None,
    ) -> "RunSet":
        seconds = self.seconds if seconds is None else seconds
        return replace(self, outputs=outputs, y=y, seconds=seconds, reasons=reasons or {})

    @property
    def labels(self) -> tuple[str, ...]:
        """The outputs as text."""
        return tuple(map(str, self.outputs))

    @property
    def is_chosen(self) -> NDArray[np.bool_]:
        """The runs that are known to be no sample of any distribution."""
        return np.asarray((self.origin == Origin.PLACED) | (self.origin == Origin.CHECK))

    def is_draw(self, distribution: int) -> NDArray[np.bool_]:
        """Any run can train a surrogate, but only these can correct or judge it."""
        return np.asarray((self.distribution == np.uint64(distribution)) & ~self.is_chosen)

    def __getitem__(self, rows: slice | Rows | NDArray[np.bool_]) -> "RunSet":
        kept = np.arange(len(self))[rows].tolist() if self.reasons else []
        return RunSet(
            *(self.x[rows], self.keys[rows], self.origin[rows], self.distribution[rows]),
            *(self.outputs, self.y[rows], self.seconds[rows]),
            {k: self.reasons[row] for k, row in enumerate(kept) if row in self.reasons},
            *(self.rounding[rows], self.label),
            None if self.weights is None else self.weights[rows],
        )


def joined(*parts: RunSet) -> RunSet:
    """Sets with the same outputs, one after another. What only a file knows is left behind."""

    def whole(name: str) -> Any:
        return np.concatenate([getattr(part, name) for part in parts])

    starts = accumulate(map(len, parts), initial=0)
    reasons = {
        start + k: reason
        for start, part in zip(starts, parts, strict=False)
        for k, reason in part.reasons.items()
    }
    points = RunSet.at(whole("x"), keys=whole("keys"))
    points = replace(points, origin=whole("origin"), distribution=whole("distribution"))
    return points.with_results(parts[0].outputs, whole("y"), whole("seconds"), reasons)


def distribution_key(inputs: Inputs) -> int:
    """64 bits that stand for the inputs' names, marginals and correlation."""
    return int(digest(inputs.describe())[:16], 16)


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
