"""Theorem 2 of Frey, Lin and Heijnen (2021), corrected: the 4m+1 rule's error on polynomials.

The paper's second formula is the second moment, not the variance. In it, t belongs outside the
product, the square of the single sum takes m^2, P's indices are exchanged, and both sums start
at 1. Simulation confirms the form below.
"""

import math

import numpy as np

from samplers.base import MAX_D, Array
from samplers.options import convert, require
from samplers.rules.quadrature import gauss_hermite

MAX_DEGREE = 10
_EXACT_TO = 4
_LOG_STEP = 0.1


def error_moments(m: int, degree: int, r: float) -> tuple[float, float]:
    """The mean and sd of the relative error in the 4m+1 rule's variance, over random models.

    A model is the sum of beta_jk z_j^k over j = 1..m and k = 1..`degree`, with independent normal
    coefficients of mean 0 and variance `r**k`. It has no interactions, so this is no error bound
    for a real model.

    >>> [round(value, 5) for value in error_moments(9, 5, 0.2)]
    [-0.04558, 0.01822]
    """
    m, degree, r = convert(m, int, "m"), convert(degree, int, "degree"), convert(r, float, "r")
    require("m", m, 1, MAX_D)
    require("degree", degree, 1, MAX_DEGREE)
    require("r", r, 0.01, 1)
    if degree <= _EXACT_TO:
        return 0.0, 0.0
    # The true variance and the rule's error are quadratic forms in the coefficients.
    true = _covariance(degree + 1, degree, r)
    eigenvalues, axes = np.linalg.eigh(true)
    error = axes.T @ (_covariance(_EXACT_TO + 1, degree, r) - true) @ axes
    # In log t the integrands are smooth and vanish at both ends, which suits the trapezoid rule.
    ends = -math.log(m * eigenvalues[-1]) - 40, -math.log(eigenvalues[0]) + 20
    t = np.exp(np.arange(*ends, _LOG_STEP))
    stretch = 2 * t[:, None] * eigenvalues
    d = 1 / (1 + stretch)
    g_dt = np.exp(-m / 2 * np.log1p(stretch).sum(axis=1)) * t * _LOG_STEP
    t1, t2 = d @ np.diag(error), ((d @ error**2) * d).sum(axis=1)
    mean = float(m * g_dt @ t1)
    second_moment = float((t * g_dt) @ (2 * m * t2 + (m * t1) ** 2))
    return mean, math.sqrt(second_moment - mean**2)


def _covariance(count: int, degree: int, r: float) -> Array:
    """The covariance of the terms r^(k/2) z^k, by the Gauss-Hermite rule of `count` nodes."""
    nodes, weights = gauss_hermite(count)
    terms = (math.sqrt(r) * nodes) ** np.arange(1, degree + 1)[:, None]
    return np.cov(terms, aweights=weights, ddof=0)
