"""What the standard problems share.

They all work column by column. A matrix product or a sum along an axis rounds in an order that
depends on the array's shape, and a point's value must not depend on the points beside it.
"""

from functions.statistics import Distribution, Statistic
from samplers.inputs import Inputs
from samplers.marginals import Marginal


class Exact(Distribution):
    """A model's `exact`, from what is known of its output's distribution."""

    def __call__(self, statistic: Statistic, d: int) -> float | None:
        return statistic.exact(self)


def alike(marginal: Marginal, d: int) -> Inputs:
    """Independent inputs x1..xd with one distribution."""
    return Inputs.independent({f"x{j + 1}": marginal for j in range(d)})
