"""The product of the inputs, which leaves float64 in a few hundred dimensions."""

import math

import numpy as np

from functions.model import ByColumns, Model, Termwise
from functions.rows import row_sums
from functions.running import RunningSums
from functions.statistics import Array, Distribution, Statistic


def multiplicative(x: Array) -> Array:
    """Y = product x_i. On U(0, 1)^d its mean is 2^-d and its variance 3^-d - 4^-d.

    >>> multiplicative(np.array([[0.25, 0.5]]))
    array([0.125])
    """
    return np.asarray(x.prod(axis=1))


def _log_product(x: Array) -> Array:
    return row_sums(np.log(x))


def _sum_of_logs(x: Array, logs: Array) -> Array:
    return row_sums(logs)


def _log_exact(statistic: Statistic, d: int) -> float | None:
    """Minus the logarithm of the product, its depth, is Gamma(d)."""
    from scipy.special import gammainc, gammaincc, gammainccinv, gammaln, logsumexp

    mean, variance = -d * math.log(2), -d * math.log(3) + math.log1p(-(0.75**d))

    def quantile(level: float) -> float:
        return -float(gammainccinv(d, level))

    def partial_expectation(level: float, upper: bool) -> float:
        # Weighted by the product, twice the depth is Gamma(d).
        twice = -2 * quantile(level)
        if upper:
            return mean + math.log(gammainc(d, twice))
        k = np.arange(d)  # The other tail underflows, so it is summed as Poisson's terms.
        return mean - twice + float(logsumexp(k * math.log(twice) - gammaln(k + 1)))

    def probability(limit: float, above: bool) -> float:
        depth = max(-math.log(limit), 0) if limit > 0 else math.inf
        share = (gammainc if above else gammaincc)(d, depth)
        return math.log(share) if share else -math.inf

    logs = Distribution(mean, variance, quantile, partial_expectation, probability)
    return statistic.log_exact(logs)


MULTIPLICATIVE = Model(
    multiplicative,
    exact=_log_exact,
    accumulator=ByColumns(RunningSums, RunningSums.log_product),
    log_evaluate=_log_product,
    any_layout=True,
    termwise=Termwise(np.log, _sum_of_logs),
)
