"""Gauss-Hermite quadrature along each axis (Frey, Lin and Heijnen 2021, Design Science 7, e25)."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

from samplers.base import Array
from samplers.rules.base import Rule, weighted_moments


def gauss_hermite(count: int) -> tuple[Array, Array]:
    """Nodes and weights for the standard normal distribution, exact to degree 2 `count` - 1."""
    nodes, weights = hermegauss(count)
    return nodes, weights / weights.sum()


@dataclass(frozen=True)
class AxialQuadrature(Rule):
    """The centre, then `per_axis` nodes (an even number) on each axis in turn.

    The axes' shifts of the mean are added, and so are their variances. For a sum of one-variable
    polynomials the mean is exact to degree 2 `per_axis` + 1 and the variance to degree `per_axis`.
    Interactions are not seen at all.
    """

    per_axis: int

    def size(self, m: int) -> int:
        return self.per_axis * m + 1

    def _nodes(self, m: int) -> Array:
        off_centre = np.delete(gauss_hermite(self.per_axis + 1)[0], self.per_axis // 2)
        z = np.zeros((self.size(m), m))
        z[np.arange(1, len(z)), np.repeat(np.arange(m), self.per_axis)] = np.tile(off_centre, m)
        return z

    def _moments(self, d: Array, m: int) -> tuple[Array, Array]:
        by_axis = d[1:].reshape(m, self.per_axis, *d.shape[1:]).swapaxes(0, 1)
        with_centre = np.insert(by_axis, self.per_axis // 2, 0.0, axis=0)
        shifts, variances = weighted_moments(gauss_hermite(self.per_axis + 1)[1], with_centre)
        return shifts.sum(axis=0), variances.sum(axis=0)
