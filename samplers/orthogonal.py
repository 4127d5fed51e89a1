"""Latin hypercubes with uncorrelated columns (Owen 1994, doi:10.1080/01621459.1994.10476891)."""

from dataclasses import dataclass

import numpy as np

from samplers import _whitening
from samplers._whitening import Single
from samplers.base import Array, Sampler, Stream
from samplers.latin import LatinHypercube

_MOST_SWEEPS = 4


@dataclass(frozen=True)
class OrthogonalLatinHypercube(Sampler):
    """Ranked Gram-Schmidt on a random Latin hypercube.

    For n <= d not all columns can be uncorrelated, so each group of n / 2 neighbours is.
    """

    latin = True
    selected = True

    def obstacle(self, n: int, d: int) -> str | None:
        return _whitening.obstacle("orthogonal_lhs", n, d)

    def effort(self, n: int, d: int) -> float:
        return 600 + n * d * (1 / 5 + d / 1000)

    def points(self, n: int, d: int, stream: Stream) -> Array:
        x = LatinHypercube().points(n, d, Stream(int(stream.key("orthogonal_lhs"))))
        if (group := d if n > d else n // 2) > 1:
            with _whitening.one_thread():
                for first in range(0, d, group):
                    _orthogonalise(x.T[first : first + group])
        return x


def _orthogonalise(columns: Array) -> None:
    """Sweep forwards and backwards in turn, while that lowers the correlations by a third.

    A sweep takes out of each column what the columns before it explain, then gives it back its own
    values in the order of what is left.
    """
    values, least = np.sort(columns, axis=1), np.inf
    for sweep in range(_MOST_SWEEPS):
        centred = np.subtract(columns, columns.mean(axis=1, keepdims=True), dtype=np.float32)
        gram = centred @ centred.T
        if (size := float(np.linalg.norm(np.triu(gram, 1)))) >= least * 2 / 3:
            break
        least = size
        _whitening.arrange(values, _gram_schmidt(gram, sweep % 2 == 1) @ centred, columns)


def _gram_schmidt(gram: Single, backwards: bool) -> Single:
    """The triangular matrix that makes orthogonal the columns with these inner products."""
    order = slice(None, None, -1 if backwards else 1)
    matrix = gram[order, order].astype(np.float64)
    # With n near d, rounding in float32 can leave the matrix indefinite.
    matrix[np.diag_indices_from(matrix)] *= 1 + 1e-5
    return np.linalg.inv(np.linalg.cholesky(matrix))[order, order].astype(np.float32)
