"""Theorem 2 against simulation: the 4m+1 rule on random sums of one-variable polynomials."""

from dataclasses import dataclass

import numpy as np

from cases.study import Result
from samplers.base import Stream
from samplers.rules.error_moments import error_moments
from samplers.rules.quadrature import gauss_hermite
from samplers.rules.registry import rule

#: The degree, the ratio r of the coefficients' variances, and the number of inputs.
FAMILIES = (
    (5, 0.1, 1),
    (5, 0.1, 9),
    (5, 0.2, 1),
    (5, 0.2, 5),
    (5, 0.2, 9),
    (5, 0.2, 20),
    (5, 0.3, 2),
    (5, 0.3, 20),
    (6, 0.2, 5),
    (7, 0.2, 5),
)
_CHUNK = 5000


@dataclass(frozen=True)
class RandomPolynomials:
    degree: int
    r: float
    m: int
    polynomials: int
    seed: int


def simulate_theorem(item: RandomPolynomials) -> Result:
    """The mean and sd of the relative error in the variance: `formula` and `simulated`."""
    m, quadrature = item.m, rule("quadrature")
    rng = Stream(item.seed).rng("theorem", item.degree, str(item.r), m)
    powers = np.arange(1, item.degree + 1)
    at_nodes = ((np.sqrt(item.r) * quadrature.nodes(m)[..., None]) ** powers).reshape(
        quadrature.size(m), -1
    )
    # With one more node than the degree, an axis's variance is exact.
    nodes, weights = gauss_hermite(item.degree + 1)
    on_axis = (np.sqrt(item.r) * nodes[:, None]) ** powers
    deviations = np.sqrt(weights)[:, None] * (on_axis - weights @ on_axis)
    errors = []
    for first in range(0, item.polynomials, _CHUNK):
        beta = rng.standard_normal((m, item.degree, min(_CHUNK, item.polynomials - first)))
        estimate = quadrature.moments(at_nodes @ beta.reshape(m * item.degree, -1), m).variance
        errors.append(estimate / ((deviations @ beta) ** 2).sum(axis=(0, 1)) - 1)
    error = np.concatenate(errors)
    return {
        "formula": np.array(error_moments(m, item.degree, item.r)),
        "simulated": np.array([error.mean(), error.std(ddof=1)]),
    }
