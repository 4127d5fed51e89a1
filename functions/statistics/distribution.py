"""What is known exactly of an output's distribution."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self


def _unknown(*_: float) -> None:
    return None


@dataclass(frozen=True)
class Distribution:
    """A mean and a variance, and functions that give None where they have no exact value.

    Attributes
    ----------
    quantile
        Of a level between 0 and 1.
    partial_expectation
        Of a level and `upper`: the integral of `quantile` from that level up to 1, or else from 0
        up to that level.
    probability
        Of a limit and `above`: that of lying strictly above the limit, or else strictly below it.
    """

    mean: float
    variance: float
    quantile: Callable[[float], float | None] = _unknown
    partial_expectation: Callable[[float, bool], float | None] = _unknown
    probability: Callable[[float, bool], float | None] = _unknown

    @property
    def sd(self) -> float:
        """NaN if the variance is negative, as a quadrature rule's can be."""
        return math.sqrt(self.variance) if self.variance >= 0 else math.nan

    @classmethod
    def normal(cls, mean: float, variance: float) -> Self:
        from scipy.special import ndtri

        sd = cls(mean, variance).sd

        def partial_expectation(level: float, upper: bool) -> float:
            shift = sd * math.exp(-(ndtri(level) ** 2) / 2) / math.sqrt(2 * math.pi)
            return mean * (1 - level) + shift if upper else mean * level - shift

        return cls(mean, variance, lambda p: float(mean + ndtri(p) * sd), partial_expectation)

    @classmethod
    def by_integral(
        cls,
        mean: float,
        variance: float,
        quantile: Callable[[float], float],
        integral: Callable[[float], float],
    ) -> Self:
        """From a quantile function and its `integral` from 0."""

        def partial_expectation(level: float, upper: bool) -> float:
            return mean - integral(level) if upper else integral(level)

        return cls(mean, variance, quantile, partial_expectation)
