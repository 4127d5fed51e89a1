"""Which sampler to take, with how many samples, and how sure that is."""

import math
from enum import StrEnum
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from functions.settling import CONFIRMATION, REFERENCE_ERRORS
from pipeline.analysis.cube import monte_carlo, randomised, trajectories
from pipeline.analysis.errors import accuracy
from pipeline.analysis.replicates import CONFIDENCE, over_replicates, ranked, saving
from pipeline.analysis.thresholds import BANDS, Bands, Settling, thresholds
from pipeline.analysis.wording import listed, percent, question, samples, times
from pipeline.store.layout import TRUTH
from pipeline.terminal import counted
from samplers.errors import BadInput

#: A rival is tied if it needs less than this many times the best one's samples, or if the interval
#: of that ratio reaches 1. Where luck plays a part and there is no interval, the margin is wider.
TIE, TIE_WITHOUT_INTERVAL = 1.25, 2.0
MOST_SENTENCES = 12


class Standing(StrEnum):
    BEST = "best"
    TIE = "tie"
    UNCONFIRMED = "unconfirmed"
    NOTHING_SETTLED = "nothing settled"
    NOT_JUDGED = "cannot be judged"


_WHY_NOT = {
    Settling.ZERO_REFERENCE: "the true value is zero, so the band must be absolute",
    Settling.UNCERTAIN_REFERENCE: (
        f"the band is narrower than {REFERENCE_ERRORS} standard errors of the reference"
    ),
    Settling.NO_REFERENCE: "there is no reference",
    Settling.FAILED: "its cells failed",
    Settling.NOT_COMPUTED: "its cells are not computed yet",
}


def recommend(cube: xr.Dataset, bands: Bands = BANDS, *, absolute: bool = False) -> pd.DataFrame:
    """A recommendation for each function, dimension, marginal, correlation, statistic and band.

    The arguments are those of `thresholds`. Only a sampler whose median replicate is confirmed is
    ever recommended. Beside those axes, a row holds:

    `verdict`
        "best", "tie", "unconfirmed", "nothing settled" or "cannot be judged".
    `sampler`, `tied`
        The sampler with the smallest median, and those that cannot be told from it.
    `n`, `n_high`
        The samples that sufficed in half of its replicates, and in nine of ten.
    `saving`, `saving_low`, `saving_high`
        How many times fewer than Monte Carlo that is, with a 90% interval.
    `evidence`
        All that in words, or why there is no recommendation.
    """
    cube = trajectories(cube)
    return recommendations(compare(cube, thresholds(cube, bands, absolute=absolute)))


def sentences(cube: xr.Dataset, band: float) -> list[str]:
    """The recommendations for one band in words; or, if they are many, what they add up to."""
    table = recommend(cube, [band])
    if len(table) > MOST_SENTENCES:
        return overall(table)
    rows = table.to_dict("records")
    return [f"{question(row)}, within {percent(band)}: {advice(row)}" for row in rows]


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
    for outcome in reversed(_WHY_NOT):
        why_not = why_not.where(~(found.outcome == outcome).any(along), str(outcome))
    return summary.assign(
        first=is_first,
        tied=is_close & summary.confirmed & ~is_first,
        why_not=why_not,
    )


def recommendations(summary: xr.Dataset) -> pd.DataFrame:
    """The table of `recommend`, from `compare`. Questions that no cell applies to are left out."""
    leaders = summary.isel(sampler=summary["first"].argmax("sampler"))
    axes = [str(axis) for axis in summary.n_median.dims if axis != "sampler"]
    rows = leaders.expand_dims("_").to_dataframe(["_", *axes]).reset_index()
    labels = summary["sampler"].values
    is_tied = summary.tied.transpose(*axes, "sampler").values.reshape(len(rows), -1)
    rows["tied"] = [tuple(map(str, labels[row])) for row in is_tied]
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
    return rows[[*asked, "verdict", answer[0], "tied", *answer[1:], "evidence"]]


def advice(row: dict[str, Any]) -> str:
    """One row of `recommend` in words."""
    if row["verdict"] not in (Standing.BEST, Standing.TIE):
        return f"{row['verdict']}. {row['evidence']}"
    tie = f" (a tie with {listed(row['tied'])})" if row["tied"] else ""
    return f"take {row['sampler']} with {row['n']:,.0f} samples{tie}. {row['evidence']}"


def standings(table: pd.DataFrame) -> "pd.Series[int]":
    """In how many rows of `recommend` each sampler is the best or tied with it, most first."""
    answered = table[table.sampler.notna()]
    names = [*answered.sampler, *(name for tied in answered.tied for name in tied)]
    return pd.Series(names, dtype=object).value_counts()


def overall(table: pd.DataFrame) -> list[str]:
    """What the rows of `recommend` for one band add up to, the answer first."""
    wins, rest = standings(table), table[table.sampler.isna()]
    if wins.empty:
        return [
            "No sampler can be recommended.",
            f"Of {counted(len(rest), 'question')}: {_tally(rest)}.",
        ]
    leaders = wins.index[wins == wins.iloc[0]]
    verb = "is" if len(leaders) == 1 else "are each"
    answered = counted(len(table) - len(rest), "question")
    answer = (
        f"{listed(leaders, 4)} {verb} the best, or tied with it, "
        f"in {wins.iloc[0]:,} of {answered} with a confirmed answer."
    )
    others = f"Of the rest: {_tally(rest)}." if len(rest) else ""
    return [line for line in (answer, _exceptions(table, leaders[0]), others) if line]


def _exceptions(table: pd.DataFrame, leader: str) -> str:
    """The statistics for which another sampler does better than the overall leader."""
    parts = []
    for statistic, rows in table.groupby("statistic", sort=False) if "statistic" in table else ():
        wins = standings(rows)
        if len(wins) and wins.iloc[0] > wins.get(leader, 0):
            answered = rows.sampler.notna().sum()
            parts.append(
                f"{wins.index[0]} leads for {statistic} ({wins.iloc[0]:,} of {answered:,})"
            )
    return f"But {listed(parts)}." if parts else ""


def _tally(table: pd.DataFrame) -> str:
    counts = table.verdict.value_counts()
    return "; ".join(f"{verdict} in {count:,}" for verdict, count in counts.items()) or "no cells"


def _evidence(row: dict[str, Any]) -> str:
    if row["verdict"] == Standing.NOT_JUDGED:
        why = _WHY_NOT[row["why_not"]]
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
