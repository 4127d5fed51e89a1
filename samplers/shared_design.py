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


class _Sheet(NamedTuple):
    """Mapped columns, and the marginal and reordering that each was last made with."""

    columns: Array
    holds: dict[int, tuple[Marginal, NDArray[np.intp] | None]]


class SharedDesign:
    """Maps the leading columns of `u` as `Inputs` does, bit for bit, but to contiguous columns.

    A correlation only reorders each column. So a column's quantiles, and any function of each of
    them, serve every correlation and every width, and one reordering serves every marginal. These
    are all kept, but only the last reordering, so ask for inputs with one correlation in a row.
    """

    def __init__(self, u: Array) -> None:
        self._columns = np.ascontiguousarray(u.T, dtype=np.float64)
        self._quantiles: dict[tuple[Marginal, int, np.ufunc | None], Array] = {}
        self._sheets: dict[tuple[Marginal, np.ufunc | None], _Sheet] = {}
        self._scores: dict[Scores, Array] = {}
        self._reorderings: dict[int, _Reordering] = {}
        self._reordered_for: tuple[Matrix, Scores] | None = None

    def transform(self, inputs: Inputs) -> Array:
        """`inputs.transform`, for a design that has no `inputs.obstacle`."""
        return self.view(inputs).copy(order="K")

    def view(self, inputs: Inputs, then: np.ufunc | None = None) -> Array:
        """`then(transform(inputs))`, to be read before other inputs are asked for."""
        if inputs.correlation and self._reordered_for != (inputs.correlation, inputs.scores):
            self._reorder(inputs.correlation, inputs.scores)
        if (sheet := self._sheets.get(key := (inputs.marginals[0], then))) is None:
            sheet = self._sheets[key] = _Sheet(np.empty_like(self._columns), {})
        for j, marginal in enumerate(inputs.marginals):
            source = self._reorderings[j].source if j and inputs.correlation else None
            held = sheet.holds.get(j)
            if held and held[0] is marginal and held[1] is source:
                continue
            values, sheet.holds[j] = self._values(marginal, j, then), (marginal, source)
            if source is None:
                sheet.columns[j] = values
            else:  # The default mode would write to a buffer first.
                values.take(source, out=sheet.columns[j], mode="clip")
        return sheet.columns[: len(inputs)].T

    def _values(self, marginal: Marginal, j: int, then: np.ufunc | None = None) -> Array:
        if (values := self._quantiles.get((marginal, j, then))) is None:
            values = then(self._values(marginal, j)) if then else marginal.ppf(self._columns[j])
            self._quantiles[marginal, j, then] = values
        return values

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
