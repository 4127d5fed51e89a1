"""A model's uncertain inputs: names, marginals and rank correlation."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from samplers.base import Array
from samplers.marginals import Marginal


@dataclass(frozen=True)
class Inputs:
    """The joint distribution of a model's inputs, in the order of its columns."""

    names: tuple[str, ...]
    marginals: tuple[Marginal, ...]

    @classmethod
    def independent(cls, marginals: Mapping[str, Marginal]) -> "Inputs":
        return cls(tuple(marginals), tuple(marginals.values()))

    def __len__(self) -> int:
        return len(self.names)

    def transform(self, u: Array) -> Array:
        """Map a design in the unit cube to the inputs' own units."""
        return np.column_stack([m.ppf(u[:, j]) for j, m in enumerate(self.marginals)])
