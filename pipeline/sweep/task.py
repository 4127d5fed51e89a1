"""The unit of work: one sampler's designs, and every cell that is evaluated on them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from functions.model import Model, Termwise
from functions.statistics import Statistic, summarise, summarise_logs
from pipeline.terminal import counted
from samplers.base import Array, Sampler, Stream
from samplers.correlation import Matrix, Scores
from samplers.inputs import Inputs

Index: TypeAlias = tuple[int, ...]

#: Points are made and evaluated in blocks of about this many values, which stay in cache.
BLOCK = 65_536


@dataclass(frozen=True, slots=True)
class Target:
    """One output of a model, on given inputs.

    Attributes
    ----------
    inputs
        None for independent U(0, 1), which needs no mapping.
    in_logs
        Whether values and statistics are logarithms.
    is_users
        Whether the model is a user's, whose evaluations are made and saved one by one.
    """

    model: Model
    output: int | None
    d: int
    inputs: Inputs | None
    in_logs: bool
    is_users: bool = False

    @property
    def is_correlated(self) -> bool:
        return self.inputs is not None and self.inputs.correlation is not None

    @property
    def may_jump(self) -> bool:
        """False for a built-in model of continuous inputs, which spares its reference a sort."""
        marginals = set(self.inputs.marginals) if self.inputs else ()
        return self.is_users or any(each.is_discrete for each in marginals)

    @property
    def dependence(self) -> tuple[Matrix, Scores] | None:
        """Equal for correlated targets whose inputs differ in their marginals at most."""
        inputs = self.inputs
        return (inputs.correlation, inputs.scores) if inputs and inputs.correlation else None

    @property
    def call(self) -> tuple[int, int, int]:
        """Equal for targets that one evaluation serves."""
        return id(self.inputs), self.d, id(self.model)

    @property
    def termwise(self) -> Termwise | None:
        return self.model.termwise if self.in_logs == bool(self.model.log_evaluate) else None

    @property
    def block(self) -> int:
        """The rows that the model gets in one call."""
        return max(1, BLOCK // self.d)

    def evaluate(self, x: Array) -> Array:
        """All the model's outputs at the points `x`.

        Rows go in blocks, which bound the model's temporaries. Unless the model takes any layout
        they are contiguous, so that each is summed in the same order whatever the design's layout.
        """
        model, rows = self.model, self.block
        call = model.log_evaluate if self.in_logs and model.log_evaluate else model.evaluate
        lay_out = np.asarray if model.any_layout else np.ascontiguousarray
        return np.concatenate([call(lay_out(x[k : k + rows])) for k in range(0, len(x), rows)])

    def pick(self, outputs: Array) -> Array:
        """This target's own values, which must all be numbers."""
        y = outputs if self.output is None else np.ascontiguousarray(outputs[:, self.output])
        if bad := len(y) - np.count_nonzero(np.isfinite(y)):
            count, verb = counted(len(y), "evaluation"), "is" if bad == 1 else "are"
            raise ArithmeticError(f"{bad:,} of {count} {verb} NaN or infinite")
        return y

    def summarise(
        self, y: Array, statistics: tuple[Statistic, ...], ddof: int, weights: Array | None = None
    ) -> list[float]:
        return (summarise_logs if self.in_logs else summarise)(y, statistics, ddof, weights)


@dataclass(frozen=True, slots=True)
class Task:
    """Trajectories that share their points.

    Attributes
    ----------
    cells
        For each target, where its numbers go. A deterministic sampler fills all replicates at once.
    by_columns
        Whether to take the fast path. That depends on a cell's own sampler, model and inputs alone,
        never on its company, so that its numbers do not either.
    """

    sampler: Sampler
    stream: Stream
    sizes: tuple[int, ...]
    statistics: tuple[Statistic, ...]
    ddof: int
    by_columns: bool
    targets: tuple[Target, ...]
    cells: tuple[tuple[Index, ...], ...]

    @property
    def d(self) -> int:
        return max(target.d for target in self.targets)

    @property
    def is_nested(self) -> bool:
        """Whether the largest design holds all the others."""
        return self.sampler.extends_with_n and not self.targets[0].is_correlated

    @property
    def points(self) -> int:
        return self.sizes[-1] if self.is_nested else sum(self.sizes)

    @property
    def evaluations(self) -> int:
        return self.points * len({target.call for target in self.targets})

    @property
    def cost(self) -> float:
        """Rough seconds, to cut work evenly and to estimate the time left."""
        summaries = len(self.targets) * (1e-5 * len(self.sizes) + 4e-9 * sum(self.sizes))
        if self.by_columns:
            points = self.sizes[-1] if self.sampler.tail_extends_with_n else self.points
            return 1e-4 + summaries + 2e-9 * points * self.d
        coordinates = self.points * (self.d + sum(target.d for target in self.targets))
        return 1e-4 * len(self.sizes) + summaries + 1e-8 * coordinates

    @property
    def memory(self) -> int:
        """Rough bytes in a worker."""
        return 8 * self.sizes[-1] * (16 + len(self.targets) if self.by_columns else 3 * self.d)

    def apart(self) -> Iterator["Task"]:
        """One task for each target."""
        for target, cells in zip(self.targets, self.cells, strict=True):
            yield replace(self, targets=(target,), cells=(cells,))
