"""A weighted sample, with the sums and order statistics that several statistics share."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


class WeightedSample:
    """Values `y`, whose `weights` sum to 1 or are None. The variance has the divisor n - `ddof`."""

    __slots__ = ("mean", "variance", "weights", "y")

    def __init__(self, y: Array, ddof: int = 0, weights: Array | None = None) -> None:
        self.y, self.weights = y, weights
        self.mean, self.variance = _moments(y, ddof, weights)


class LogSample:
    """The logarithms `y` of the values. `mean` and `variance` take exp(`top`) as their unit."""

    __slots__ = ("mean", "top", "variance", "weights", "y")

    def __init__(self, y: Array, ddof: int = 0, weights: Array | None = None) -> None:
        self.y, self.weights, self.top = y, weights, float(y.max())
        # Terms this far below the largest add nothing, and subnormal numbers are slow.
        relative = np.exp(np.maximum(y - self.top, -300.0))
        self.mean, self.variance = _moments(relative, ddof, weights)


def log_of(factor: float, log_unit: float = 0.0) -> float:
    """The logarithm of `factor` x exp(`log_unit`)."""
    return log_unit + math.log(factor) if factor else -math.inf


def _moments(y: Array, ddof: int, weights: Array | None) -> tuple[float, float]:
    n = len(y)
    mean = float(y.sum()) / n if weights is None else float((weights * y).sum())
    squares = y - mean
    squares *= squares
    variance = float(squares.sum()) / n if weights is None else float((weights * squares).sum())
    return mean, variance * (n / (n - ddof)) if n > ddof else math.nan
