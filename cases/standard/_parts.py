"""What the standard problems share.

They all work column by column. A matrix product or a sum along an axis rounds in an order that
depends on the array's shape, and a point's value must not depend on the points beside it.
"""

from collections.abc import Callable
from dataclasses import dataclass

from functions.statistics import Statistic, moment
from samplers.inputs import Inputs
from samplers.marginals import Marginal


@dataclass(frozen=True)
class Exact:
    """A model's `exact`, from its mean, its variance and, if known, its quantile function."""

    mean: float
    variance: float
    quantile: Callable[[float], float] | None = None

    def __call__(self, statistic: Statistic, d: int) -> float | None:
        if statistic.probability is not None:
            return self.quantile(statistic.probability) if self.quantile else None
        return moment(statistic, self.mean, self.variance)


def alike(marginal: Marginal, d: int) -> Inputs:
    """Independent inputs x1..xd with one distribution."""
    return Inputs.independent({f"x{j + 1}": marginal for j in range(d)})
