"""The product of the inputs, which leaves float64 in a few hundred dimensions."""

import math

import numpy as np

from functions.model import ByColumns, Model, Termwise
from functions.rows import row_sums
from functions.running import RunningSums
from functions.statistics import Array, Kind, Statistic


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


def _log_exact(statistic: Statistic, d: int) -> float:
    from scipy.special import gammainc, gammaincc, gammainccinv

    # Minus the logarithm of the product is Gamma(d).
    if (probability := statistic.probability) is not None:
        return -float(gammainccinv(d, probability))
    if statistic.kind is Kind.PROBABILITY:
        depth = max(-math.log(statistic.limit), 0) if statistic.limit > 0 else math.inf
        share = (gammainc if statistic.is_above else gammaincc)(d, depth)
        return math.log(share) if share else -math.inf
    variance = -d * math.log(3) + math.log1p(-(0.75**d))
    logs = {Kind.MEAN: -d * math.log(2), Kind.VARIANCE: variance, Kind.SD: variance / 2}
    return logs[statistic.kind]


MULTIPLICATIVE = Model(
    multiplicative,
    exact=_log_exact,
    accumulator=ByColumns(RunningSums, RunningSums.log_product),
    log_evaluate=_log_product,
    any_layout=True,
    termwise=Termwise(np.log, _sum_of_logs),
)
