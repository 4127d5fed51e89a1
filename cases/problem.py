"""A model together with its uncertain inputs."""

from dataclasses import dataclass

from functions.model import Model
from samplers.inputs import Inputs


@dataclass(frozen=True)
class Problem:
    """What a name in `grid.functions` stands for.

    A problem with `inputs` of its own has one dimension and one distribution. One without takes
    them from the grid.
    """

    model: Model
    inputs: Inputs | None = None
