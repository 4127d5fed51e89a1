"""The degree-5 cubature of Lu and Darmofal (2004), with m^2 + 3m + 3 nodes."""

from dataclasses import dataclass

import numpy as np

from samplers.base import MAX_D, Array
from samplers.rules.base import Rule, weighted_moments


@dataclass(frozen=True)
class Cubature(Rule):
    """The centre, and a simplex's vertices and edge midpoints on a sphere, with their opposites.

    The mean is exact for any polynomial of degree 5, so the variance is exact for quadratics. From
    8 inputs on the vertices have negative weights, and the variance can come out negative.
    """

    def size(self, m: int) -> int:
        return m * m + 3 * m + 3

    def _inputs(self) -> tuple[int, int]:
        return 2, MAX_D

    def _nodes(self, m: int) -> Array:
        vertices = _simplex(m)
        first, second = np.triu_indices(m + 1, 1)
        midpoints = np.sqrt(m / (2 * (m - 1))) * (vertices[first] + vertices[second])
        z = np.vstack([np.zeros(m), vertices, -vertices, midpoints, -midpoints])
        z *= np.sqrt(m + 2)
        return z

    def _moments(self, d: Array, m: int) -> tuple[Array, Array]:
        divisor = (m + 1) ** 2 * (m + 2) ** 2
        weights = [2 / (m + 2), m * m * (7 - m) / (2 * divisor), 2 * (m - 1) ** 2 / divisor]
        return weighted_moments(np.repeat(weights, [1, 2 * (m + 1), m * (m + 1)]), d)


def _simplex(m: int) -> Array:
    """The m + 1 unit vectors to the vertices of a regular simplex."""
    left = np.arange(m, 0, -1)
    below = -np.sqrt((m + 1) / (m * (left + 1) * left))
    vertices: Array = np.tril(np.tile(below, (m + 1, 1)), -1)
    np.fill_diagonal(vertices, -left * below)
    return vertices
