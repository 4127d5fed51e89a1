"""Compute a task's trajectories, by whole designs or, much faster, by columns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cases.designs import Design, covering
from pipeline.sweep.evaluation import SharedEvaluation
from pipeline.sweep.task import BLOCK, Task
from samplers.base import Array, Fill


@dataclass(frozen=True)
class TrajectoryJob:
    """A job for a worker. Small tasks travel together, because a job costs milliseconds."""

    tasks: tuple[Task, ...]

    def __call__(self) -> list[Array]:
        return [trajectories(task) for task in self.tasks]


def trajectories(task: Task) -> Array:
    """A (target, statistic, n) array."""
    values = np.empty((len(task.targets), len(task.statistics), len(task.sizes)))
    place = {n: k for k, n in enumerate(task.sizes)}
    samples = _by_columns(task) if task.by_columns else _by_designs(task)
    for t, y, weights in samples:
        summary = task.targets[t].summarise(y, task.statistics, task.ddof, weights)
        values[t, :, place[len(y)]] = summary
    return values


def designs(task: Task) -> Iterator[Design]:
    return covering(task.sampler, task.sizes, task.d, task.stream, task.is_nested)


def _by_designs(task: Task) -> Iterator[tuple[int, Array, Array | None]]:
    evaluate = SharedEvaluation(task.targets)
    for design in designs(task):
        for t, outputs in evaluate(design.u):
            y = task.targets[t].pick(outputs)
            for n in design.sizes:
                yield t, y[:n], design.weights
        del design  # Or two designs would be held while the next is drawn.


def _by_columns(task: Task) -> Iterator[tuple[int, Array, None]]:
    sampler = task.sampler
    fill = sampler.columns(task.sizes[-1], task.d, task.stream)
    for sizes in [task.sizes] if sampler.tail_extends_with_n else [(n,) for n in task.sizes]:
        first = _first_column(fill, sizes[-1])
        for ready in _accumulate(task, fill, sizes[-1]):
            whole = {t: read(first) for t, read in ready.items()}
            for n in sizes:
                if sampler.extends_with_n or n == sizes[-1]:
                    yield from ((t, y[:n], None) for t, y in whole.items())
                else:
                    fresh = _first_column(fill, n)
                    yield from ((t, read(fresh), None) for t, read in ready.items())


def _first_column(fill: Fill, n: int) -> Array:
    out = np.empty((1, n))
    fill(0, out)
    return out.ravel()


def _accumulate(task: Task, fill: Fill, n: int) -> Iterator[dict[int, Callable[[Array], Array]]]:
    """One pass over the columns. It pauses at each dimension, for the targets that end there."""
    forms = {t: form for t, target in enumerate(task.targets) if (form := target.model.accumulator)}
    sums = {start: start(n) for start in {form.start for form in forms.values()}}
    block = np.empty((4 * max(1, BLOCK // (4 * n)), n))
    done = 1
    for d in sorted({target.d for target in task.targets}):
        for first in range(done, d, len(block)):
            columns = block[: d - first]
            fill(first, columns)
            for each in sums.values():
                each.add(columns)
        done = d
        ending = {t: form for t, form in forms.items() if task.targets[t].d == d}
        yield {t: partial(form.read, sums[form.start]) for t, form in ending.items()}
