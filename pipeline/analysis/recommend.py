"""Which sampler to take, with how many samples, and how sure that is."""

import math
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from functions import settling
from functions.settling import CONFIRMATION
from pipeline.analysis.advice import advice_columns, with_advice
from pipeline.analysis.cube import monte_carlo, randomised, trajectories
from pipeline.analysis.errors import accuracy
from pipeline.analysis.replicates import CONFIDENCE, over_replicates, ranked, saving
from pipeline.analysis.thresholds import BANDS, WHY_NOT, Bands, thresholds
from pipeline.analysis.wording import listed, percent, samples, times
from pipeline.store.layout import TRUTH
from samplers.errors import BadInput

#: A rival is tied if it needs less than this many times the best one's samples, or if the interval
#: of that ratio reaches 1. Where luck plays a part and there is no interval, the margin is wider.
TIE, TIE_WITHOUT_INTERVAL = 1.25, 2.0


class Standing(StrEnum):
    BEST = "best"
    TIE = "tie"
    UNCONFIRMED = "unconfirmed"
    NOTHING_SETTLED = "nothing settled"
    NOT_JUDGED = "cannot be judged"


def recommend(
    cube: xr.Dataset,
    bands: Bands = BANDS,
    confidence: float = settling.CONFIDENCE,
    *,
    absolute: bool = False,
) -> pd.DataFrame:
    """Which sampler to take, and with how many samples, for each question that the cube answers.

    Parameters
    ----------
    cube : xarray.Dataset
        From `compare` or `open_cube`, whole or sliced.
    bands, absolute
        As for `thresholds`.
    confidence : float
        How often a fresh run that follows the advice must land in the band: 0.8 to 0.99.

    Returns
    -------
    pandas.DataFrame
        A row for each function, dimension, marginal, correlation, statistic and band, with:

        `take`, `n_safe`, `take_tied`
            The sampler to take, its sample size, and the others for which that size is as safe.
            Write `table["take"]`, since `table.take` is a method of pandas.
        `basis`
            "measured" or "extrapolated"; or why there is no advice: "out of reach", "too thin",
            "only deterministic" or "cannot be judged".
        `advice`
            That in words, with the keys that would settle an open question.

        The other columns follow the papers' measure, `n_settle`:

        `verdict`
            "best", "tie", "unconfirmed", "nothing settled" or "cannot be judged".
        `sampler`, `tied`
            The sampler with the smallest confirmed median, and those that cannot be told from it.
        `n`, `n_high`
            The samples that sufficed in half of its replicates, and in nine of ten.
        `saving`, `saving_low`, `saving_high`
            How many times fewer than Monte Carlo that is, with a 90% interval.
        `evidence`
            All that in words.

    Examples
    --------
    An error of 1 / sqrt(n), up or down, in each of ten replicates:

    >>> import numpy as np, xarray as xr, pipeline
    >>> n = 2 ** np.arange(4, 12)
    >>> estimate = 1 + np.outer([1, -1] * 5, n**-0.5)
    >>> cube = xr.Dataset(
    ...     {"estimate": (("replicate", "n"), estimate), "reference": 1.0},
    ...     {"n": n, "sampler": "lhs"},
    ... )
    >>> pipeline.recommend(cube, [0.1, 0.03])[["take", "n_safe", "basis"]].values.tolist()
    [['lhs', 512.0, 'measured'], ['lhs', 4096.0, 'extrapolated']]
    """
    cube = trajectories(cube)
    summary = compare(cube, thresholds(cube, bands, absolute=absolute))
    return recommendations(with_advice(summary, cube, bands, confidence, absolute))


def compare(cube: xr.Dataset, found: xr.Dataset) -> xr.Dataset:
    """Every sampler's summary over replicates, its saving, and whether it is `best` or `tied`."""
    if "sampler" not in found.coords:
        raise BadInput("cube: a recommendation needs the axis `sampler`.")
    if "sampler" not in found.dims:
        cube, found = cube.expand_dims("sampler"), found.expand_dims("sampler")
    ranks = ranked(found, randomised(cube))
    summary = over_replicates(ranks).assign(accuracy(cube))
    baseline = monte_carlo(cube)
    savings = saving(ranks, ranks.sel(sampler=baseline or ranks.sampler[0], drop=True))
    has_saving = (ranks.sampler != baseline) & (baseline is not None)
    for name, variable in savings.items():
        summary[name] = variable.where(has_saving, False if variable.dtype == bool else np.nan)

    # Confirmed before unconfirmed, then the smaller median, then the smaller error.
    keys = [summary.final_error, summary.n_median, ~summary.confirmed]
    first = xr.apply_ufunc(
        lambda *each: np.lexsort(np.broadcast_arrays(*each))[..., 0],
        *keys,
        input_core_dims=[["sampler"]] * len(keys),
    )
    leader = ranks.isel(sampler=first).drop_vars("sampler")
    lead = saving(leader, ranks)
    is_luck = ranks.randomised | leader.randomised
    margin = TIE + (TIE_WITHOUT_INTERVAL - TIE) * (is_luck & lead.saving_low.isnull())
    is_first = first == ranks.sampler.copy(data=np.arange(ranks.sizes["sampler"]))
    is_close = (lead.saving < margin) | (lead.saving_low <= 1)
    along = [axis for axis in ("sampler", "replicate") if axis in found.dims]
    why_not = xr.full_like(first, "", dtype=object)
    for outcome in reversed(WHY_NOT):
        why_not = why_not.where(~(found.outcome == outcome).any(along), str(outcome))
    return summary.assign(
        first=is_first,
        tied=is_close & summary.confirmed & ~is_first,
        why_not=why_not,
    )


def recommendations(summary: xr.Dataset) -> pd.DataFrame:
    """The table of `recommend`, from `with_advice`, without questions that no cell applies to."""
    leaders = summary.isel(sampler=summary["first"].argmax("sampler"))
    axes = [str(axis) for axis in summary.n_median.dims if axis != "sampler"]
    rows = leaders.expand_dims("_").to_dataframe(["_", *axes]).reset_index()
    labels = summary["sampler"].values
    is_tied = summary.tied.transpose(*axes, "sampler").values.reshape(len(rows), -1)
    rows["tied"] = [tuple(map(str, labels[row])) for row in is_tied]
    rows = rows.assign(**advice_columns(summary, axes))
    rows = rows[(rows.replicates > 0) | (rows.why_not != "")].reset_index(drop=True)
    verdicts = {
        Standing.NOT_JUDGED: rows.replicates == 0,
        Standing.NOTHING_SETTLED: np.isinf(rows.n_median),
        Standing.UNCONFIRMED: ~rows.confirmed,
        Standing.TIE: rows.tied.map(len) > 0,
    }
    rows["verdict"] = np.select(list(verdicts.values()), list(verdicts), Standing.BEST)
    names, values = list(rows.columns), rows.itertuples(index=False, name=None)
    rows["evidence"] = [_evidence(dict(zip(names, row, strict=True))) for row in values]
    rows["n"] = rows.n_median
    answer = ["sampler", "n", "n_high", "saving", "saving_low", "saving_high"]
    rows[answer] = rows[answer].where(rows.confirmed, axis=0)
    asked = [name for name in dict.fromkeys([*TRUTH, *axes, "band"]) if name in rows]
    papers = ["verdict", answer[0], "tied", *answer[1:], "evidence"]
    return rows[[*asked, *papers, "take", "n_safe", "take_tied", "basis", "advice"]]


def settling_in_words(row: dict[str, Any]) -> str:
    """What one row of `recommend` says by the papers' measure."""
    if row["verdict"] == Standing.NOT_JUDGED:
        return ""
    if row["verdict"] not in (Standing.BEST, Standing.TIE):
        return str(row["evidence"])
    tie = f" (a tie with {listed(row['tied'])})" if row["tied"] else ""
    return f"{row['sampler']} settles first, at {row['n']:,.0f} samples{tie}. {row['evidence']}"


def _evidence(row: dict[str, Any]) -> str:
    if row["verdict"] == Standing.NOT_JUDGED:
        why = WHY_NOT[row["why_not"]]
        return f"{why[0].upper()}{why[1:]}."
    n, n_max = row["n_median"], row["n_max"]
    if row["verdict"] == Standing.NOTHING_SETTLED:
        return f"No sampler's median replicate is inside the band at {n_max:,.0f} samples."
    if row["verdict"] == Standing.UNCONFIRMED:
        return (
            f"{row['sampler']} stays inside from {n:,.0f} samples, which may be luck: "
            f"confirming it takes sizes up to {CONFIRMATION * n:,.0f}."
        )
    if not row["randomised"]:
        parts = ["Deterministic"]
    elif row["replicates"] == 1:
        parts = ["One replicate, so luck plays a part"]
    else:
        most = row["replicates"] - row["replicates"] // 10
        needed = samples(row["n_high"], n_max)
        parts = [
            f"Median of {row['replicates']:,} replicates, {most:,} of which settled by {needed}"
        ]
        if math.isinf(row["n_high"]):
            never = round(row["replicates"] * (1 - row["share_settled"]))
            parts = [
                f"Median of {row['replicates']:,} replicates, {never:,} of which never settled"
            ]
    if n <= row["n_min"]:
        parts.append("fewer samples were not tried")
    if row["saving"] > 1:
        parts.append(f"{saving_in_words(row)} times fewer than Monte Carlo")
        if not math.isnan(row["saving_low"]):
            parts[-1] += f" ({percent(CONFIDENCE)} interval: {interval_in_words(row)})"
    return "; ".join(parts) + "."


def saving_in_words(row: dict[str, Any]) -> str:
    return f"{'over ' if row['saving_at_least'] else ''}{times(row['saving'])}"


def interval_in_words(row: dict[str, Any]) -> str:
    low, high = row["saving_low"], row["saving_high"]
    if math.isinf(high):
        return f"{times(low)} or more" if low else "unbounded"
    return f"{times(low)} to {times(high)}" if low else f"up to {times(high)}"
