"""The contract that every rule keeps."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from samplers.base import MAX_D, Array, too_large
from samplers.errors import BadInput, NotApplicable


class Moments(NamedTuple):
    """A rule's estimates, one per output.

    A rule with negative weights can give a negative variance. It is reported as it came out, since
    zero would pass for a model without spread.
    """

    mean: Array
    variance: Array

    @property
    def sd(self) -> Array:
        """NaN where the variance is negative."""
        return np.sqrt(np.where(self.variance < 0, np.nan, self.variance))


@dataclass(frozen=True)
class Rule(ABC):
    """Where to run a model of m independent standard normal inputs, and how to weigh the values.

    `Inputs.from_normal` takes the nodes to other marginals and to correlated inputs.
    """

    @property
    def revision(self) -> int | str:
        """Changes whenever the nodes or the estimates do, so that saved work is made again."""
        return 1

    @abstractmethod
    def size(self, m: int) -> int:
        """The number of nodes."""

    def obstacle(self, m: int) -> str | None:
        """Why the rule cannot serve m inputs, if it cannot. Quick, and allocates nothing."""
        fewest, most = self._inputs()
        if not fewest <= m <= most:
            return f"the rule takes from {fewest} to {most:,} inputs, not {m:,}"
        return too_large(self.size(m), m)

    def nodes(self, m: int) -> Array:
        """A (`size(m)`, m) array."""
        self._admit(m)
        return self._nodes(m)

    def moments(self, y: Array, m: int) -> Moments:
        """The estimates from the values at `nodes(m)`: one row per node, a column per output."""
        self._admit(m)
        y = np.atleast_1d(np.asarray(y, dtype=np.float64))
        if len(y) != self.size(m):
            raise BadInput(f"Got {len(y):,} values, but the rule has {self.size(m):,} nodes.")
        # Working with differences keeps the digits of a small spread about a large mean.
        shift, variance = self._moments(y - y[0], m)
        return Moments(y[0] + shift, variance[()])

    def _admit(self, m: int) -> None:
        if reason := self.obstacle(m):
            raise NotApplicable(reason)

    def _inputs(self) -> tuple[int, int]:
        """The fewest and the most inputs for which the rule is defined."""
        return 1, MAX_D

    @abstractmethod
    def _nodes(self, m: int) -> Array: ...

    @abstractmethod
    def _moments(self, d: Array, m: int) -> tuple[Array, Array]:
        """The mean and variance of `d`, the values less that at the first node."""


def weighted_moments(weights: Array, y: Array) -> tuple[Array, Array]:
    """The mean and variance along the first axis, for weights that sum to one."""
    mean = np.tensordot(weights, y, axes=1)
    return mean, np.tensordot(weights, (y - mean) ** 2, axes=1)
