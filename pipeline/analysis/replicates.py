"""Thresholds over replicates. One that never settled counts as needing more than any that did."""

from functools import cache

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import betaincinv

from functions.settling import is_confirmed
from functions.statistics import Array
from pipeline.analysis.thresholds import JUDGED

#: The confidence of an interval, and the fewest replicates of a randomised sampler that give one.
CONFIDENCE, FEWEST_REPLICATES = 0.9, 5
#: The bootstrap's distribution of a median is represented by this many of its quantiles.
_NODES = 20
_ROWS_AT_ONCE = 4096


def ranked(found: xr.Dataset, randomised: xr.DataArray) -> xr.Dataset:
    """Each cell's `n_settle` in rising order along `rank`, and how many were judged.

    Infinity stands for "not settled", and NaN fills the ranks past `judged`. The replicates of a
    deterministic sampler count as one. One that was stopped half way is left out where others have
    more sizes.
    """
    if "replicate" not in found.dims:
        found = found.drop_vars("replicate", errors="ignore").expand_dims("replicate")
    is_judged = found.outcome.isin([str(outcome) for outcome in JUDGED])
    span = (found.n_max - found.n_min).where(is_judged, -1)
    is_judged &= span == span.max("replicate")
    counts = is_judged & (randomised | (is_judged.cumsum("replicate") == 1))
    needed = xr.apply_ufunc(
        np.sort,
        found.n_settle.fillna(np.inf).where(counts),
        input_core_dims=[["replicate"]],
        output_core_dims=[["rank"]],
    )
    return xr.Dataset(
        {
            "needed": needed,
            "judged": counts.sum("replicate"),
            "randomised": randomised,
            "n_min": found.n_min.where(counts).fillna(-np.inf).max("replicate"),
            "n_max": found.n_max.where(counts).fillna(np.inf).min("replicate"),
        }
    )


def over_replicates(ranks: xr.Dataset) -> xr.Dataset:
    """The median of `n_settle`, its spread and the share of replicates that settled, from `ranked`.

    `n_median` is the upper median, and so always a stored size. `n_low` and `n_high` are the 10th
    and 90th percentiles; one replicate has neither. Each is infinite where it passes `n_max`.
    """
    judged = ranks.judged
    median = _at(ranks.needed, judged // 2)
    tenth = judged // 10
    return xr.Dataset(
        {
            "n_median": median,
            "n_low": _at(ranks.needed, tenth).where(judged > 1),
            "n_high": _at(ranks.needed, judged - 1 - tenth).where(judged > 1),
            "confirmed": is_confirmed(median, ranks.n_max) & (judged > 0),
            "share_settled": (ranks.needed < np.inf).sum("rank") / judged.where(judged > 0),
            "replicates": judged,
            "randomised": ranks.randomised,
            "n_min": ranks.n_min.where(judged > 0),
            "n_max": ranks.n_max.where(judged > 0),
        }
    )


def saving(ranks: xr.Dataset, against: xr.Dataset) -> xr.Dataset:
    """How many times fewer samples `ranks` needs than `against`, in the median.

    `saving` is NaN unless `ranks` settled. If `against` did not, its largest size stands in, and
    `saving_at_least` is set. `saving_low` and `saving_high` are a percentile-bootstrap interval,
    in which a size beyond either end of a trajectory takes its least favourable value. There is
    none between two deterministic samplers, or with too few replicates.
    """
    ours, theirs = (_at(each.needed, each.judged // 2) for each in (ranks, against))
    has_enough = [
        (each.judged >= FEWEST_REPLICATES) | ~each.randomised for each in (ranks, against)
    ]
    ratio = (np.minimum(theirs, against.n_max) / ours).where((ours < np.inf) & theirs.notnull())
    wanted = ratio.notnull() & has_enough[0] & has_enough[1]
    low, high = xr.apply_ufunc(
        _intervals,
        wanted & (ranks.randomised | against.randomised),
        *(each[name] for each in (ranks, against) for name in ("needed", "n_min", "n_max")),
        input_core_dims=[[], *[["rank"], [], []] * 2],
        output_core_dims=[[], []],
    )
    return xr.Dataset(
        {
            "saving": ratio,
            "saving_at_least": ratio.notnull() & (theirs == np.inf),
            "saving_low": low,
            "saving_high": high,
        }
    )


def _at(needed: xr.DataArray, rank: xr.DataArray) -> xr.DataArray:
    return needed.isel(rank=rank.clip(0, needed.sizes["rank"] - 1))


def _intervals(wanted: NDArray[np.bool_], *arrays: Array) -> tuple[Array, Array]:
    """`arrays` are `needed`, `n_min` and `n_max`: ours, then theirs."""
    picked = [
        np.broadcast_to(array, wanted.shape + (array.shape[-1:] if k % 3 == 0 else ()))[wanted]
        for k, array in enumerate(arrays)
    ]
    ends = np.empty((2, int(wanted.sum())))
    cut = round(_NODES**2 * (1 - CONFIDENCE) / 2)
    for start in range(0, ends.shape[1], _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        our_least, our_most = _resampled_medians(*(array[rows] for array in picked[:3]))
        their_least, their_most = _resampled_medians(*(array[rows] for array in picked[3:]))
        with np.errstate(divide="ignore"):
            lows = their_least[:, :, None] / our_most[:, None, :]
            highs = their_most[:, :, None] / our_least[:, None, :]
        ends[0, rows] = np.sort(lows.reshape(len(lows), -1))[:, cut - 1]
        ends[1, rows] = np.sort(highs.reshape(len(highs), -1))[:, -cut]
    low, high = np.full(wanted.shape, np.nan), np.full(wanted.shape, np.nan)
    low[wanted], high[wanted] = ends
    return low, high


def _resampled_medians(needed: Array, n_min: Array, n_max: Array) -> tuple[Array, Array]:
    """The least and the most that the median of a resample can be, at evenly spaced levels."""
    judged = (~np.isnan(needed)).sum(axis=-1)
    medians = np.take_along_axis(needed, np.array([_median_ranks(int(k)) for k in judged]), axis=-1)
    least = np.where(medians <= n_min[:, None], 0.0, np.minimum(medians, n_max[:, None]))
    return least, medians


@cache
def _median_ranks(judged: int) -> NDArray[np.intp]:
    """An order statistic of uniforms is Beta distributed, so nothing needs to be drawn."""
    levels = (np.arange(_NODES) + 0.5) / _NODES
    return np.asarray(
        judged * betaincinv(judged // 2 + 1, judged - judged // 2, levels), dtype=np.intp
    )
