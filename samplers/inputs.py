"""A model's uncertain inputs: names, marginals and rank correlation."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from samplers.base import Array, open_interval
from samplers.correlation import (
    Matrix,
    Scores,
    check_size,
    checked,
    copula,
    factor,
    groups,
    iman_conover,
)
from samplers.errors import BadInput, NotApplicable
from samplers.marginals import Marginal
from samplers.options import convert


@dataclass(frozen=True)
class Inputs:
    """The joint distribution of a model's inputs, in the order of its columns.

    `correlation` is a matrix of rank correlations, and None for independent inputs.
    """

    names: tuple[str, ...]
    marginals: tuple[Marginal, ...]
    correlation: Matrix | None = None
    scores: Scores = "normal"

    def __post_init__(self) -> None:
        if not self.names or len(self.names) != len(self.marginals):
            raise BadInput("there must be at least one input, and a marginal for each.")
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise BadInput(f"the name {repeated[0]!r} is given to more than one input.")
        convert(self.scores, Scores, "scores")
        if self.correlation is not None:
            check_size(len(self))
            matrix = checked(self.correlation, self.names, self.scores)
            object.__setattr__(self, "correlation", matrix)

    @classmethod
    def independent(cls, marginals: Mapping[str, Marginal]) -> "Inputs":
        """Uncorrelated inputs, from a mapping of their names to their marginals."""
        return cls(tuple(marginals), tuple(marginals.values()))

    @classmethod
    def identical(
        cls, marginal: Marginal, d: int, rho: float = 0.0, scores: Scores = "normal"
    ) -> "Inputs":
        """Inputs x1..xd with one marginal, and the rank correlation `rho` between every two."""
        names = tuple(f"x{j + 1}" for j in range(d))
        if rho == 0 or d == 1:
            return cls(names, (marginal,) * d, None, scores)
        check_size(d)
        lowest = -1 / (d - 1) if scores == "raw" else 6 / np.pi * np.arcsin(-0.5 / (d - 1))
        if not lowest - 1e-12 <= rho <= 1:
            raise BadInput(
                f"{d} inputs cannot all have a rank correlation of {rho:g} with each other; "
                f"it must be from {np.ceil(lowest * 1e4 - 1e-8) / 1e4:g} to 1."
            )
        matrix = tuple(tuple(1.0 if i == j else rho for j in range(d)) for i in range(d))
        return cls(names, (marginal,) * d, matrix, scores)

    def __len__(self) -> int:
        return len(self.names)

    @property
    def categories(self) -> tuple[tuple[int, tuple[str, ...]], ...]:
        """Each categorical column, with the text for its values 0, 1, 2 and so on."""
        return tuple((j, m.categories) for j, m in enumerate(self.marginals) if m.categories)

    def obstacle(self, n: int) -> str | None:
        """Why `transform` cannot serve n points, if it cannot."""
        if self.correlation is None or n > len(self):
            return None
        size = max(map(len, groups(self.correlation)))
        reason = f"a correlation between {size} inputs needs more than {size} points"
        return reason if n <= size else None

    def transform(self, u: Array) -> Array:
        """Map a design in the unit cube to the inputs' own units.

        A correlation is imposed by reordering the columns, so each keeps its values and strata.
        """
        return self.ppf(self.reordered(u))

    def reordered(self, u: Array) -> Array:
        """`transform`, as far as the unit cube."""
        if reason := self.obstacle(len(u)):
            raise NotApplicable(reason)
        if self.correlation is None:
            return u
        if len(u) > len(self):
            return iman_conover(u, self.correlation, self.scores)
        # Too few points to keep all other pairs at 0 as well, so those stay as they were drawn.
        u, target = np.array(u, dtype=np.float64), np.array(self.correlation)
        for group in groups(target):
            u[:, group] = iman_conover(u[:, group], target[np.ix_(group, group)], self.scores)
        return u

    def pointwise(self, u: Array) -> Array:
        """`transform`'s limit for large n, in which each row depends on that row of `u` alone."""
        return self.ppf(self.coupled(u))

    def coupled(self, u: Array) -> Array:
        """`pointwise`, as far as the unit cube."""
        return u if self.correlation is None else copula(u, self.correlation, self.scores)

    def from_normal(self, z: Array) -> Array:
        """Map independent standard normal rows, such as a quadrature's nodes, to the inputs."""
        if self.correlation is not None:
            if self.scores == "raw":
                from scipy.special import ndtr

                return self.pointwise(open_interval(ndtr(z)))
            z = z @ factor(self.correlation).T
        return np.column_stack([m.from_normal(z[:, j]) for j, m in enumerate(self.marginals)])

    def describe(self) -> dict[str, Any]:
        """All that defines the inputs, as data that JSON can hold."""
        return {
            "names": list(self.names),
            "marginals": [marginal.describe() for marginal in self.marginals],
            "correlation": self.correlation and [list(row) for row in self.correlation],
            "scores": self.scores,
        }

    @classmethod
    def restore(cls, data: Mapping[str, Any]) -> "Inputs":
        """The inverse of `describe`."""
        marginals = tuple(map(Marginal.restore, data["marginals"]))
        return cls(tuple(data["names"]), marginals, data["correlation"], data["scores"])

    def ppf(self, u: Array) -> Array:
        """Each column through its marginal, with no regard to the correlation."""
        return np.column_stack([m.ppf(u[:, j]) for j, m in enumerate(self.marginals)])
