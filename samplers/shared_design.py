"""One design mapped to many sets of inputs, with each piece of the work done once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array
from samplers.correlation import Matrix, Scores, centred_scores, mixed_scores
from samplers.inputs import Inputs
from samplers.marginals import Marginal


class _Reordering(NamedTuple):
    """A column's rows in rising order of their mixed scores, and where each takes its value."""

    order: NDArray[np.intp]
    source: NDArray[np.intp]


class SharedDesign:
    """Maps the leading columns of `u` as `Inputs` does, bit for bit, but to contiguous columns.

    A correlation only reorders each column. So a column's quantiles serve every correlation and
    every width, and one reordering serves every marginal. The quantiles are all kept, but only the
    last reordering, so ask for inputs with the same correlation in a row.
    """

    def __init__(self, u: Array) -> None:
        self._columns = np.ascontiguousarray(u.T, dtype=np.float64)
        self._quantiles: dict[tuple[Marginal, int], Array] = {}
        self._scores: dict[Scores, Array] = {}
        self._reorderings: dict[int, _Reordering] = {}
        self._reordered_for: tuple[Matrix, Scores] | None = None

    def transform(self, inputs: Inputs) -> Array:
        """`inputs.transform`, for a design that has no `inputs.obstacle`."""
        if inputs.correlation is None:
            return self.ppf(inputs)
        if self._reordered_for != (inputs.correlation, inputs.scores):
            self._reorder(inputs.correlation, inputs.scores)
        x = np.empty((len(inputs), self._columns.shape[1]))
        x[0], *others = self._values(inputs)
        for j, values in enumerate(others, 1):
            # The default mode would write to a buffer first.
            values.take(self._reorderings[j].source, out=x[j], mode="clip")
        return x.T

    def ppf(self, inputs: Inputs) -> Array:
        """`inputs.ppf`."""
        return np.array(self._values(inputs)).T

    def _values(self, inputs: Inputs) -> list[Array]:
        columns = []
        for j, marginal in enumerate(inputs.marginals):
            if (values := self._quantiles.get((marginal, j))) is None:
                values = self._quantiles[marginal, j] = marginal.ppf(self._columns[j])
            columns.append(values)
        return columns

    def _reorder(self, matrix: Matrix, scores: Scores) -> None:
        if scores not in self._scores:
            self._scores[scores] = centred_scores(self._columns, scores)
        mixed = mixed_scores(self._scores[scores][: len(matrix)], matrix, scores)
        for j, values in enumerate(mixed, 1):
            # Later columns do not change a column's ranks, except by rounding. To check is exact,
            # and much quicker than to sort.
            if j not in self._reorderings or not _is_rising(values[self._reorderings[j].order]):
                order, source = values.argsort(), np.empty(len(values), np.intp)
                source[order] = self._rising[j - 1]
                self._reorderings[j] = _Reordering(order, source)
        self._reordered_for = matrix, scores

    @cached_property
    def _rising(self) -> NDArray[np.intp]:
        return self._columns[1:].argsort(axis=1)


def _is_rising(values: Array) -> bool:
    return not np.count_nonzero(values[1:] <= values[:-1])
