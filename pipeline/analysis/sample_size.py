"""The chance that a fresh run misses the band, and so the sampler and size to advise.

It works on plain arrays, whose last two axes are the samplers and the sizes. docs/results.md
describes the method, and benchmarks/advice_coverage.py measures how often its advice holds.
"""

import math
from collections.abc import Mapping
from enum import IntEnum
from statistics import NormalDist
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from functions.statistics import Array
from pipeline.analysis.rates import FIT_RANGE, fitted_rate
from samplers.registry import SAMPLERS, make

Flags: TypeAlias = NDArray[np.bool_]

#: Sizes are extrapolated by doubling, up to this many times the largest one.
REACH = 16
#: Advice needs the worth of this many independent errors, which this many replicates always give.
FEWEST_ERRORS, AMPLE_REPLICATES = 5, 10
#: A size lends its errors to another with the weight 1 / (their ratio), up to this ratio.
_WIDEST_RATIO = 4.001
#: Beyond the grid the rate is lowered by its standard error, and is at most this high.
_FASTEST_BEYOND = 1.0
_MOST_CANDIDATES = 128


class Basis(IntEnum):
    """What a question's advice rests on, or why it has none."""

    MEASURED = 0
    EXTRAPOLATED = 1
    OUT_OF_REACH = 2
    TOO_THIN = 3
    ONLY_DETERMINISTIC = 4
    CANNOT_BE_JUDGED = 5

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", " ")


class Forecast(NamedTuple):
    """A fresh run's rms error at each of `sizes`, and the degrees of freedom behind that figure.

    The error is NaN at a size that cannot be advised. Sizes above `n_max` are extrapolated.
    """

    sizes: Array
    n_max: float
    error: Array
    freedom: Array


class Choice(NamedTuple):
    """`sampler` is a position, and `n` is NaN without advice. `each` holds all samplers' sizes."""

    basis: NDArray[np.intp]
    sampler: NDArray[np.intp]
    n: Array
    each: Array


def is_drawn_afresh(definition: Mapping[str, Any]) -> bool:
    """Whether a sampler's errors at two sizes are independent. Of a user's own we cannot know."""
    if definition.get("name") not in SAMPLERS:
        return False
    sampler = make(definition["name"])
    return sampler.unbiased and not sampler.tail_extends_with_n and definition["randomised"]


def forecast(sizes: Array, squares: Array, counts: Array, is_afresh: Flags) -> Forecast:
    """Pool each size's errors with those of its neighbours, carried over at the fitted rate.

    `squares` are the sums of the squared errors over `counts` replicates. The errors of a sampler
    that `is_afresh` at each size are independent. Any other's count as one slowly drifting path.
    """
    picked = _candidates(sizes)
    closeness = np.exp(-abs(np.log(sizes[:, None] / sizes[picked])))
    weights = np.where(closeness * _WIDEST_RATIO > 1, closeness, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        rate = fitted_rate(np.sqrt(squares / counts), sizes)[..., None]
        growth = (sizes / sizes[-1]) ** (2 * np.nan_to_num(rate, nan=0.5).clip(0, 2))
        total = counts @ weights
        error = np.sqrt((squares * growth) @ weights / total / growth[..., picked])
        freedom = total**2 / (counts @ weights**2)
    # Along one path of Monte Carlo, squared errors at two sizes have `closeness` as correlation.
    near = weights[picked]
    per_path = near.sum(axis=0) ** 2 / (near * (closeness[picked] @ near)).sum(axis=0)
    along_paths = np.minimum(freedom, counts[..., picked] * per_path)
    freedom = np.where(is_afresh[:, None], freedom, along_paths)
    error = np.where(counts[..., picked] > 0, error, np.nan)

    factors = 2.0 ** np.arange(1, REACH.bit_length())
    # The rate is about as sure as a slope between two pooled errors, near the ends of its fit.
    lever = 0.7 * np.log(min(sizes[-1] / sizes[0], FIT_RANGE))
    with np.errstate(invalid="ignore", divide="ignore"):
        slower = rate - 1 / (lever * np.sqrt(freedom[..., -1:]))
    beyond = error[..., -1:] * factors ** -np.clip(slower, 0, _FASTEST_BEYOND)
    # A sampler that skipped some sizes may not serve the doubled ones.
    beyond = np.where((counts > 0).all(axis=-1, keepdims=True), beyond, np.nan)
    # With the rate's doubt added to its own, an extrapolated error has about half the evidence.
    freedom_beyond = np.broadcast_to(freedom[..., -1:] / 2, beyond.shape)
    return Forecast(
        np.append(sizes[picked], sizes[-1] * factors),
        float(sizes[-1]),
        np.concatenate([error, beyond], axis=-1),
        np.concatenate([freedom, freedom_beyond], axis=-1),
    )


def miss_chance(found: Forecast, band: Array | float, is_random: Flags) -> Array:
    """The chance that a fresh run is outside the band, from Student's t.

    The best of k samplers owes some of its lead to luck. So each error is first raised by as many
    of its own standard errors as the luckiest of k normal draws is expected to gain.
    """
    rivals = (is_random & ~np.isnan(found.error).all(axis=-1)).sum(axis=-1).clip(1)
    # Blom's approximation of that gain.
    gains = [NormalDist().inv_cdf((k + 0.625) / (k + 1.25)) for k in range(len(is_random))]
    luck = np.array(gains)[rivals - 1][..., None, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        error = found.error * np.exp(luck / np.sqrt(2 * found.freedom))
        return t_tails(band / error, found.freedom)


def t_tails(t: Array, freedom: Array) -> Array:
    """P(|T| > t), by Wallace's approximation. SciPy's would add 0.2 s to every start."""
    with np.errstate(over="ignore"):
        z = (8 * freedom + 1) / (8 * freedom + 3) * np.sqrt(freedom * np.log1p(t**2 / freedom))
    return np.asarray(np.vectorize(math.erfc, otypes=[float])(z / math.sqrt(2)))


def choose(found: Forecast, miss: Array, is_random: Flags, confidence: float) -> Choice:
    """The sampler with the smallest size from which `miss` stays within 1 - `confidence`.

    A deterministic sampler is never chosen, since its one path cannot tell luck from merit. Nor is
    any other while a sampler with too few errors to judge has even odds at under half the size.
    """
    is_known = ~np.isnan(miss) & is_random[:, None]
    is_solid = is_known & (found.freedom >= FEWEST_ERRORS)
    worst_from_here = np.fmax.accumulate(miss[..., ::-1], axis=-1)[..., ::-1]
    holds = worst_from_here <= 1 - confidence
    each = np.where(holds & is_solid, found.sizes, np.inf).min(axis=-1)
    at_size = np.where(found.sizes == each[..., None], miss, np.inf).min(axis=-1)
    n = each.min(axis=-1)
    sampler = np.lexsort((at_size, each))[..., 0]
    is_promising = is_known & ~is_solid.any(axis=-1, keepdims=True) & (worst_from_here <= 0.5)
    promise = np.where(is_promising, found.sizes, np.inf).min(axis=(-2, -1))
    lacks_only_evidence = np.isinf(n) & (holds & is_known).any(axis=(-2, -1))
    rules = {
        Basis.CANNOT_BE_JUDGED: np.isnan(miss).all(axis=(-2, -1)),
        Basis.ONLY_DETERMINISTIC: ~is_known.any(axis=(-2, -1)),
        Basis.TOO_THIN: ~is_solid.any(axis=(-2, -1)) | (2 * promise < n) | lacks_only_evidence,
        Basis.OUT_OF_REACH: np.isinf(n),
        Basis.EXTRAPOLATED: n > found.n_max,
    }
    basis = np.select(list(rules.values()), list(rules), Basis.MEASURED)
    each = np.where(is_solid.any(axis=-1), each, np.nan)
    return Choice(basis, sampler, np.where(basis <= Basis.EXTRAPOLATED, n, np.nan), each)


def _candidates(sizes: Array) -> NDArray[np.intp]:
    """The positions of the sizes that may be advised: all, or many that are evenly spread."""
    if len(sizes) <= _MOST_CANDIDATES:
        return np.arange(len(sizes))
    return np.unique(np.searchsorted(sizes, np.geomspace(sizes[0], sizes[-1], _MOST_CANDIDATES)))
