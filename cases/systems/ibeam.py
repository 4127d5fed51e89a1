"""A simply supported I-beam under a point load. The response is peak stress minus strength."""

from cases.problem import Problem
from cases.systems._blocks import blockwise
from functions.model import Model
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import normal

# The initial mean, the robust mean and the sd of both.
_INPUTS = {
    "P": (6070, 10_125, 200),  # load
    "L": (120, 240, 6),  # span
    "a": (72, 109, 6),  # position of the load
    "S": (170_000, 85_000, 4760),  # strength
    "d": (2.3, 4.6, 1 / 24),  # depth
    "b_f": (2.3, 4.6, 1 / 24),  # flange width
    "t_w": (0.16, 0.32, 1 / 48),  # web thickness
    "t_f": (0.26, 0.52, 1 / 48),  # flange thickness; the paper lists 0.16 but computes with 0.26
}


@blockwise
def excess_stress(x: Array) -> Array:
    """Negative while the beam holds."""
    load, span, position, strength, depth, width, web, flange = x
    inner = depth - 2 * flange
    inertia = (width * depth * depth**2 - (width - web) * inner * inner**2) / 12
    moment = load * position * (span - position) / span
    excess: Array = moment * depth / (2 * inertia) - strength
    return excess


def _design(column: int) -> Problem:
    marginals = {name: normal(row[column], row[2]) for name, row in _INPUTS.items()}
    return Problem(Model(excess_stress), Inputs.independent(marginals))


INITIAL = _design(0)
ROBUST = _design(1)
