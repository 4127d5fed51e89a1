"""Latin hypercubes whose columns are paired by a low-discrepancy sequence (Dige 2016)."""

import warnings
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array, ColumnSampler, Fill, Sampler, Stream, too_large
from samplers.hammersley import Hammersley
from samplers.scipy_sobol import Sobol2008
from samplers.sobol import Sobol

Integers = NDArray[np.integer[Any]]

# A sweep asks for many sizes of one guide, and sorting once serves them all.
_last_sorted: dict[Sampler, Integers] = {}


@dataclass(frozen=True)
class PairedLatinHypercube(ColumnSampler):
    """x = (stratum + u) / n, with each column's strata taken from a guiding sequence.

    The thesis's prose and tables disagree on how, so `pairing` is one of:

    - `rank`: a point's stratum is its rank in the guide, as in the prose.
    - `order`: the inverse permutation, as in the worked tables. It is a bad design.
    - `restricted`: the ranks, whitened by the Cholesky factor of their correlation and ranked
      again (Iman and Conover 1982). It needs n > d.
    """

    pairing: Literal["rank", "order", "restricted"] = "rank"

    latin = True
    unbiased = False

    _tag: ClassVar[str]

    def __post_init__(self) -> None:
        if self.pairing == "order":
            warnings.warn(
                "pairing=order only reproduces the thesis's worked tables; "
                "its estimates of the variance can be wrong many times over",
                stacklevel=2,
            )

    @property
    @abstractmethod
    def guide(self) -> Sampler:
        """A deterministic sampler whose order in each column stays the same as n and d grow."""

    @property
    def by_columns(self) -> bool:
        return self.pairing == "rank"

    def obstacle(self, n: int, d: int) -> str | None:
        if self.pairing == "restricted" and n <= d:
            return f"pairing=restricted needs more points than its {d} dimensions"
        return self.guide.obstacle(n, d) or too_large(n, d)

    def effort(self, n: int, d: int) -> float:
        return 100 + n * d / 10

    def columns(self, n_max: int, d: int, stream: Stream) -> Fill:
        from samplers import _kernels

        order = _argsort(self.guide, n_max, d)

        def fill(first: int, out: Array) -> None:
            _kernels.paired(stream.key(self._tag, out.shape[1]), first, order, out)

        return fill

    def points(self, n: int, d: int, stream: Stream) -> Array:
        from samplers import _kernels

        if self.pairing == "rank":
            return super().points(n, d, stream)
        order = _argsort(self.guide, n, d)
        strata = order if self.pairing == "order" else _restricted(order)
        out = np.empty((d, n))
        _kernels.jitter(stream.key(self._tag, n), 0, strata.astype(np.uint32), out)
        return out.T


@dataclass(frozen=True)
class LatinHammersley(PairedLatinHypercube):
    """A Latin hypercube paired by Hammersley points."""

    _tag = "lhs_hss"

    @property
    def guide(self) -> Sampler:
        return Hammersley()


@dataclass(frozen=True)
class LatinSobol(PairedLatinHypercube):
    """A Latin hypercube paired by Sobol points, with the `directions` of 2003 or 2008."""

    directions: Literal[2003, 2008] = 2003

    _tag = "lhs_sobol"

    @property
    def guide(self) -> Sampler:
        return Sobol() if self.directions == 2003 else Sobol2008()


def _argsort(guide: Sampler, n: int, d: int) -> Integers:
    """A (d, n) array: the guide's points in rising order, column by column."""
    from samplers import _kernels

    order = _last_sorted.get(guide)
    if order is None or order.shape[0] < d or order.shape[1] < n:
        _last_sorted.clear()
        order = np.empty((d, n), _kernels.index_type(n))
        _kernels.argsort_even(np.ascontiguousarray(guide.points(n, d, Stream()).T), order)
        _last_sorted[guide] = order
    if order.shape[1] == n:
        return order[:d]
    restricted = np.empty((d, n), order.dtype)
    _kernels.restrict(order, n, restricted)
    return restricted


def _restricted(order: Integers) -> Integers:
    from scipy import linalg

    centred = np.argsort(order, axis=1) - (order.shape[1] - 1) / 2
    covariance = centred @ centred.T
    # Guides repeat columns at small n; the ridge keeps the factor defined.
    covariance[np.diag_indices_from(covariance)] *= 1 + 1e-10
    factor = linalg.cholesky(covariance, lower=True)
    whitened = linalg.solve_triangular(factor, centred, lower=True)
    return np.argsort(np.argsort(whitened, axis=1, kind="stable"), axis=1)
