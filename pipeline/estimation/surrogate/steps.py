"""Outputs that move in steps, as counts and rounded numbers do.

A smooth surrogate's residuals then look like noise, but do not average out: at any one level of the
output they are all alike. Quantiles and probabilities must allow for that shift.
"""

import math
from typing import Any

import numpy as np

from pipeline.estimation.surrogate.member import rms
from samplers.base import Array

#: Steps are sought from this many to that many rms residuals apart. Pure rounding has sqrt(12).
_SHORTEST, _LONGEST = 1.0, 6.0
#: The chance that runs without any steps are taken to have them.
_FALSE_ALARM = 0.002
#: A histogram has this many bins to an rms residual, and this many at most.
_FINENESS, _MOST_BINS = 8, 2**18


def shift_by_ties(values: Array, residuals: Array) -> Any:
    """The largest residual, in each column in which some runs have the very same value."""
    has_ties = (np.diff(np.sort(values, axis=0), axis=0) == 0).any(axis=0)
    return has_ties * abs(residuals).max(axis=0)


def shift_by_period(values: Array, residuals: Array) -> float:
    """Half the height of even steps, times the share of them that other inputs do not blur.

    They show as a peak in the characteristic function of the values (Rayleigh's test), beyond what
    the predictions and residuals would give if they were independent.

    >>> x = np.random.default_rng(0).normal(0, 5, (2, 200))
    >>> round(shift_by_period(y := x[0].round() + x[1] / 1000, y - x[0]), 1)
    0.5
    >>> shift_by_period(x[0] + x[1] / 20, x[1] / 20)
    0.0
    """
    width = rms(residuals) / _FINENESS
    if not 0 < 4 * (span := float(np.ptp(values))) < width * _MOST_BINS:
        return 0.0
    size = 1 << int(4 * span / width + _LONGEST * _FINENESS).bit_length()

    def transform(v: Array) -> Any:
        bins = np.round(v / width).astype(np.int64) % size
        return np.fft.rfft(np.bincount(bins, minlength=size)) / len(v)

    values = values - values.min()
    excess = abs(transform(values) - transform(values - residuals) * transform(residuals))
    first, last = (math.ceil(size / (_FINENESS * each)) for each in (_LONGEST, _SHORTEST))
    peak = first + int(excess[first:last].argmax())
    is_plain = len(values) * excess[peak] ** 2 > math.log((last - first) / _FALSE_ALARM)
    return float(is_plain * excess[peak] * width * size / peak / 2)
