"""Latin hypercube sampling (McKay, Beckman and Conover 1979, doi:10.2307/1268522)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from samplers import _small
from samplers.base import Array, ColumnSampler, Fill, Stream


@dataclass(frozen=True)
class LatinHypercube(ColumnSampler):
    """x = (p + u) / n, for a random permutation p per column and a uniform u per entry.

    Every n is drawn afresh.
    """

    latin = True

    _tag: ClassVar[str] = "lhs"
    _centred: ClassVar[bool] = False

    def columns(self, n_max: int, d: int, stream: Stream) -> Fill:
        def fill(first: int, out: Array) -> None:
            key = stream.key(self._tag, n := out.shape[1])
            if _small.is_quicker(out.size):
                _small.latin(key, first, self._centred, out)
            else:
                from samplers import _kernels

                _kernels.latin(key, first, self._centred, np.empty(n, _kernels.index_type(n)), out)

        return fill


@dataclass(frozen=True)
class MedianLatinHypercube(LatinHypercube):
    """A Latin hypercube with every value in the middle of its stratum: u = 1/2."""

    unbiased = False

    _tag = "median_lhs"
    _centred = True
