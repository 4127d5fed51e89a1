"""The linear, pin-jointed ten-bar truss. The response is how far node 3 sinks, in inches.

6 --- 5 --- 4      Nodes 1 and 6 are pinned; nodes 2 and 3 carry the loads. Both bays have both
   X  |  X  |      diagonals. The bars' numbers are those that give the published results, not
1 --- 2 --- 3      the textbook's.
"""

from collections.abc import Sequence

import numpy as np

from cases.problem import Problem
from cases.systems._blocks import blockwise
from functions.model import Model
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import normal

NODES = {1: (0, 0), 2: (360, 0), 3: (720, 0), 4: (720, 360), 5: (360, 360), 6: (0, 360)}
BARS = ((1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 2), (1, 5), (2, 5), (5, 3), (2, 4))
MODULUS = 1e7  # psi
LOAD = 1e5  # lb
AREA_SD = 0.5  # in2
#: A normal area can be zero, where the response has a pole and so no variance. The floor is ours.
MIN_AREA = 0.25

_LENGTHS = np.array([np.hypot(*np.subtract(NODES[a], NODES[b])) for a, b in BARS])
# The truss is twice indeterminate. Bar forces in the one that is left without bars 7 and 10:
_ROOT = np.sqrt(2.0)
_UNIT_LOAD = np.array([-2, -1, 0, 0, 1, _ROOT, 0, -1, _ROOT, 0])  # a unit load on node 3
_LOADED = LOAD * (_UNIT_LOAD + np.array([-1, 0, 0, 0, 0, _ROOT, 0, 0, 0, 0]))  # on 3 and 2
_LEFT = np.array([-1, 0, 0, 0, -1, _ROOT, _ROOT, -1, 0, 0])  # self-stress of the left bay
_RIGHT = np.array([0, -1, -1, -1, 0, 0, 0, -1, _ROOT, _ROOT])  # and of the right


@blockwise
def deflection(areas: Array) -> Array:
    """By the force method, which solves two equations where the stiffness method solves eight."""
    flexibility = (_LENGTHS / MODULUS)[:, None] / np.maximum(areas, MIN_AREA)

    def work(real: Array, virtual: Array) -> Array:
        products = real * virtual
        terms = (products[bar] * flexibility[bar] for bar in np.flatnonzero(products))
        return sum(terms, np.zeros(areas.shape[1]))

    left, both, right = work(_LEFT, _LEFT), work(_LEFT, _RIGHT), work(_RIGHT, _RIGHT)
    gap_left, gap_right = work(_LOADED, _LEFT), work(_LOADED, _RIGHT)
    determinant = left * right - both * both
    return (
        work(_LOADED, _UNIT_LOAD)
        + work(_LEFT, _UNIT_LOAD) * (both * gap_right - right * gap_left) / determinant
        + work(_RIGHT, _UNIT_LOAD) * (both * gap_left - left * gap_right) / determinant
    )


def _design(areas: Sequence[float]) -> Problem:
    marginals = {f"X{bar}": normal(area, AREA_SD) for bar, area in enumerate(areas, start=1)}
    return Problem(Model(deflection), Inputs.independent(marginals))


INITIAL = _design([2.5] * 10)
ROBUST = _design([2.7272, 2.2727, 2.2727, 2.2727, 2.7156, 2.2727, 2.2727, 2.75, 2.2727, 2.2727])
