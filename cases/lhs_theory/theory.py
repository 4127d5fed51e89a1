"""Five estimators on the unit square, and their variances under three sampling plans."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from samplers.base import Array
from samplers.stratified import divisions

Integrand = Callable[[Array, Array], Array]

#: The slope of exp(x + y) on the feature of x, in the best linear fit over the square.
SLOPE = math.sqrt(3) * (3 - math.e) * (math.e - 1)
_LEVEL = (math.e - 1) ** 2


def feature(x: Array) -> Array:
    """x with mean 0 and variance 1, so that the features' moment matrix M is the identity."""
    return math.sqrt(12) * (x - 0.5)


def _influence(x: Array, y: Array) -> Array:
    """To first order, the least-squares slope is the sample mean of this."""
    residual = np.exp(x + y) - _LEVEL - SLOPE * (feature(x) + feature(y))
    return SLOPE + feature(x) * residual


@dataclass(frozen=True)
class Estimator:
    """The mean of `integrand`, exactly or, if not `exact`, to first order in 1/n."""

    integrand: Integrand
    truth: float
    exact: bool = True


ESTIMATORS = {
    "mean of x + y": Estimator(lambda x, y: x + y, 1.0),
    "mean of (x - 1/2)(y - 1/2)": Estimator(lambda x, y: (x - 0.5) * (y - 0.5), 0.0),
    "mean of exp(x + y)": Estimator(lambda x, y: np.exp(x + y), _LEVEL),
    "slope, known M": Estimator(lambda x, y: feature(x) * np.exp(x + y), SLOPE),
    "slope, least squares": Estimator(_influence, SLOPE, exact=False),
}


def estimates(u: Array, weights: Array) -> Array:
    """The `ESTIMATORS`, a column each, for designs (replicate, n, 2) and weights (replicate, n)."""
    x, y = u[..., 0], u[..., 1]
    means = [(weights * e.integrand(x, y)).sum(axis=1) for e in ESTIMATORS.values() if e.exact]
    roots = np.sqrt(weights)[..., None]
    features = roots * np.stack([np.ones_like(x), feature(x), feature(y)], axis=-1)
    coefficients = np.linalg.pinv(features) @ (roots * np.exp(x + y)[..., None])
    return np.column_stack([*means, coefficients[:, 1, 0]])


def random_variance(f: Integrand, n: int) -> float:
    """The output's variance over n."""
    return _cells(f, 8, 8)[1] / n


def stratified_variance(f: Integrand, n: int) -> float:
    """The mean variance within a box, times the sum of the squared weights."""
    across, down = divisions(n, 2)
    means, variance = _cells(f, across, down)
    boxes, doubled = across * down, n - across * down
    return float(variance - means.var()) * (boxes - doubled / 2) / boxes**2


def latin_variance(f: Integrand, n: int) -> float:
    """McKay, Beckman and Conover's variance / n + C (n - 1) / n.

    C is the covariance between the means of two cells that share no row or column.
    """
    means, variance = _cells(f, n, n)
    means -= means.mean()
    pairs = (means**2).sum() - (means.sum(axis=0) ** 2).sum() - (means.sum(axis=1) ** 2).sum()
    return variance / n + float(pairs) / (n**3 * (n - 1))


VARIANCES = {"mcs": random_variance, "stratified": stratified_variance, "lhs": latin_variance}


def _cells(f: Integrand, across: int, down: int) -> tuple[Array, float]:
    """The means of f over a grid of cells, and its variance over the square, by quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    x, y = ((np.arange(k)[:, None] + (nodes + 1) / 2) / k for k in (across, down))
    means, squares = np.zeros((across, down)), 0.0
    for i, j in np.ndindex(len(nodes), len(nodes)):
        values, weight = f(x[:, i, None], y[:, j]), weights[i] * weights[j] / 4
        means += weight * values
        squares += float(weight * (values**2).mean())
    return means, squares - float(means.mean()) ** 2
