"""Replicated designs as items of work, for the studies that compare samplers."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from cases.study import MapWork, Result
from samplers.base import Array, Stream, too_large
from samplers.errors import BadInput, unknown
from samplers.registry import SAMPLERS, make

Task = TypeVar("Task")

#: A size of design, as n and d, and what to do with it.
Column: TypeAlias = tuple[int, int, Task]


@dataclass(frozen=True)
class DesignBatch(Generic[Task]):
    """Some replicates of one sampler's design, and the task that they serve."""

    sampler: str
    n: int
    d: int
    task: Task
    seed: int
    replicates: range

    def designs(self) -> Iterator[tuple[Array, Array | None]]:
        """Each replicate's points and weights."""
        sampler = make(self.sampler)
        for replicate in self.replicates:
            stream = Stream(self.seed, replicate)
            yield sampler.draw(self.n, self.d, stream), sampler.weights(self.n, self.d, stream)


@dataclass(frozen=True)
class Replicated:
    """Results by sampler, column and replicate, NaN where nothing was drawn.

    By sampler and column, `drawn` counts the designs, of which a sampler that is not randomised
    has one, and `reasons` says why there is none, or is empty.
    """

    values: dict[str, Array]
    drawn: NDArray[np.int64]
    reasons: NDArray[np.object_]


@dataclass(frozen=True)
class Experiment:
    """Which samplers to compare, how often, and where the work is done."""

    map_work: MapWork
    samplers: Sequence[str]
    seed: int
    replicates: int
    per_batch: int

    def run(
        self,
        work: Callable[[DesignBatch[Task]], Result],
        columns: Sequence[Column[Task]],
        shapes: dict[str, tuple[int, ...]],
    ) -> Replicated:
        """Map `work`, whose arrays have a row of the given `shapes` for each replicate."""
        cells = (len(self.samplers), len(columns))
        drawn, reasons = np.zeros(cells, np.int64), np.full(cells, "", dtype=object)
        places, batches = [], []
        for i, j in np.ndindex(cells):
            name, (n, d, task) = self.samplers[i], columns[j]
            sampler = make(name)
            reasons[i, j] = sampler.obstacle(n, d) or too_large(n, d) or ""
            count = 0 if reasons[i, j] else self.replicates if sampler.randomised else 1
            drawn[i, j] = count
            for first in range(0, count, self.per_batch):
                span = range(first, min(first + self.per_batch, count))
                places.append((i, j, slice(span.start, span.stop)))
                batches.append(DesignBatch(name, n, d, task, self.seed, span))
        values = {k: np.full((*cells, self.replicates, *row), np.nan) for k, row in shapes.items()}
        for place, result in zip(places, self.map_work(work, batches), strict=True):
            for key, array in values.items():
                array[place] = result[key]
        return Replicated(values, drawn, reasons)

    def coordinates(self) -> dict[str, list[Any]]:
        return {"sampler": list(self.samplers), "replicate": list(range(self.replicates))}


def check_list(name: str, values: Sequence[Hashable], most: int = 50) -> None:
    """Refuse a list that cannot label an axis."""
    if not 1 <= len(values) <= most:
        raise BadInput(f"{name}: got {len(values):,} entries, but it must have from 1 to {most}.")
    value, count = Counter(values).most_common(1)[0]
    if count > 1:
        raise BadInput(f"{name}: got {value!r} {count} times, but each entry must differ.")


def check_samplers(names: Sequence[str]) -> None:
    check_list("samplers", names)
    for name in names:
        if name not in SAMPLERS:
            raise unknown("sampler", name, SAMPLERS, "samplers")
