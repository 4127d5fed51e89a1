"""The quadrature factorial model (QFM) of Yu and Ishii (1998): a reconstruction.

It is inferred from the outline and the numbers of Frey, Lin and Heijnen (2021), and gives most of
their means but few of their standard deviations. It is not known to be the method that they ran.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from samplers.base import Array
from samplers.rules.base import Rule

# Inputs A to E form a full factorial, and the others are these products of them. The fraction for
# seven inputs, and the full factorials for up to five, are our choice.
GENERATORS = {
    6: ("ABCDE",),
    7: ("ABCD", "ABDE"),
    8: ("ABC", "ABD", "BCDE"),
    9: ("BCDE", "ACDE", "ABDE", "ABCE"),
    10: ("ABCD", "ABCE", "ABDE", "ACDE", "BCDE"),
}


@dataclass(frozen=True)
class QuadratureFactorial(Rule):
    """The moments of a model fitted to the centre and a two-level fraction at z = +-sqrt(3).

    The model has every main effect, one interaction for each group of aliased pairs, and the
    total curvature shared equally among the inputs.
    """

    def size(self, m: int) -> int:
        return (1 << min(m, 5)) + 1

    def _inputs(self) -> tuple[int, int]:
        return 1, max(GENERATORS)

    def _nodes(self, m: int) -> Array:
        return np.vstack([np.zeros(m), np.sqrt(3) * _signs(m)])

    def _moments(self, d: Array, m: int) -> tuple[Array, Array]:
        signs, corners = _signs(m), d[1:]
        first, second = np.triu_indices(m, 1)
        alias_groups = np.unique(signs[:, first] * signs[:, second], axis=1)
        contrasts = np.hstack([signs / np.sqrt(3), alias_groups / 3]) / len(signs)
        effects = np.tensordot(contrasts.T, corners, axes=1)
        curvature = corners.mean(axis=0) / 3
        return curvature, (effects**2).sum(axis=0) + 2 * curvature**2 / m


def _signs(m: int) -> Array:
    full = np.array(list(itertools.product([-1.0, 1.0], repeat=min(m, 5))))
    words = [["ABCDE".index(letter) for letter in word] for word in GENERATORS.get(m, ())]
    return np.column_stack([full, *(full[:, word].prod(axis=1) for word in words)])
