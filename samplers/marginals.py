"""The distribution of one uncertain input."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from samplers.base import Array
from samplers.distributions import checked, stated
from samplers.distributions.laws import Law, law_of
from samplers.errors import BadInput


@dataclass(frozen=True)
class Marginal:
    """A distribution as plain, hashable data. The functions below build and check one.

    A parameter is a number or a tuple. A category's value is its position in `categories`.
    """

    distribution: str
    parameters: tuple[tuple[str, Any], ...] = ()

    def ppf(self, u: Array) -> Array:
        """The inverse distribution function, on an array of any shape."""
        return np.asarray(self._law.ppf(np.asarray(u, dtype=np.float64)), dtype=np.float64)

    def cdf(self, x: Array) -> Array:
        """The probability of a value up to `x`, on an array of any shape."""
        with np.errstate(all="ignore"):
            return np.clip(self._law.cdf(np.asarray(x, dtype=np.float64)), 0, 1)

    def from_normal(self, z: Array) -> Array:
        """`ppf(Phi(z))`, without the digits that Phi loses in the tails."""
        return self._law.from_normal(z)

    @property
    def is_discrete(self) -> bool:
        """Whether it takes separate values, as a constant, categories and measurements do too."""
        return self._law.is_discrete

    @property
    def is_whole(self) -> bool:
        """Whether it counts in whole numbers, as categories do too."""
        return self._law.is_whole

    @property
    def categories(self) -> tuple[str, ...]:
        """The text for the values 0, 1, 2 and so on; empty unless it is categorical."""
        return dict(self.parameters)["values"] if self.distribution == "categorical" else ()

    def support(self) -> tuple[float, float]:
        """Its least and largest value, which may be infinite."""
        return self._law.support()

    def moments(self) -> tuple[float, float]:
        """Its mean and sd, after any truncation. One that does not exist is not finite."""
        with np.errstate(all="ignore"):
            mean, sd = self._law.moments()
        return float(mean), float(sd)

    def describe(self) -> dict[str, Any]:
        """The row of an input table that defines it."""
        given = {k: list(v) if isinstance(v, tuple) else v for k, v in self.parameters}
        return {"distribution": self.distribution, **given}

    @staticmethod
    def restore(data: Mapping[str, Any]) -> "Marginal":
        """The inverse of `describe`."""
        return marginal(data, "a stored marginal")

    @classmethod
    def of(cls, definition: checked.Definition) -> "Marginal":
        """From a definition that has been checked."""
        given: dict[str, Any] = {
            k: tuple(v) if isinstance(v, list) else v for k, v in definition.items()
        }
        return cls(given.pop("distribution"), tuple(sorted(given.items())))

    @property
    def _law(self) -> Law:
        return law_of(dict(self.parameters, distribution=self.distribution))


def uniform(low: float, high: float) -> Marginal:
    return Marginal.of(checked.uniform(low, high))


def normal(mean: float, sd: float, low: float | None = None, high: float | None = None) -> Marginal:
    """A normal input. `low` and `high` truncate it; `mean` and `sd` are those before that."""
    return Marginal.of(checked.normal(mean, sd, low, high))


def lognormal(
    mean: float, sd: float, low: float | None = None, high: float | None = None
) -> Marginal:
    """A lognormal input. `mean` and `sd` are those of the variable, not of its logarithm."""
    return Marginal.of(checked.lognormal(mean, sd, low, high))


def scipy_marginal(distribution: str, **parameters: float) -> Marginal:
    """A `scipy.stats` distribution, with SciPy's names for its parameters."""
    return Marginal.of(checked.from_scipy(distribution, **parameters))


def marginal(definition: Mapping[str, Any], where: str) -> Marginal:
    """The marginal that a row of an input table defines. Values of None count as not given.

    >>> marginal({"distribution": "Log-uniform", "min": 1, "max": "1e2"}, "k").ppf(0.5).round(9)
    np.float64(10.0)
    """
    try:
        return Marginal.of(stated.definition(definition))
    except BadInput as error:
        raise BadInput(f"{where}: {error}") from None


UNIT = uniform(0, 1)
