"""Summaries as tables for people to read."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pipeline.analysis.recommend import interval_in_words, saving_in_words
from pipeline.analysis.wording import error_in_words, samples


def sampler_table(summary: xr.Dataset) -> pd.DataFrame:
    """A row of text for each sampler and question of `recommend.compare`, the best first."""
    axes = [str(axis) for axis in summary.n_median.dims if axis != "sampler"]
    # Where no size can be trusted, the error decides the order.
    keys = {"n_first": summary.n_median.where(summary.confirmed)}
    if "n_each" in summary:
        is_other = summary.taken != summary.sampler.copy(data=np.arange(summary.sizes["sampler"]))
        keys = {"n_first": (summary.n_each + is_other / 2).where(summary.n_safe.notnull())}
    rows = summary.assign(keys).to_dataframe([*axes, "sampler"])
    rows = rows[rows.replicates > 0].sort_values(["n_first", "final_error"])
    texts = pd.DataFrame([_row(row) for row in rows.to_dict("records")], rows.index, dtype=object)
    return texts.sort_index(level=axes, sort_remaining=False, kind="stable") if axes else texts


def settling_table(summary: xr.Dataset, columns: str = "dimension") -> pd.DataFrame:
    """The median samples needed, with one axis across. `*` is unconfirmed, and `-` not settled."""
    rows = summary[["n_median", "confirmed"]].squeeze(
        [axis for axis in summary.n_median.dims if summary.sizes[axis] == 1 and axis != columns]
    )
    text = xr.apply_ufunc(
        _entry, rows.n_median, rows.confirmed, vectorize=True, output_dtypes=[object]
    )
    down = [axis for axis in text.dims if axis not in ("sampler", columns)]
    text = text.transpose(*down, ..., columns)
    index = text.isel({columns: 0}).to_series().index if text.ndim > 1 else ["n"]
    return pd.DataFrame(text.values.reshape(len(index), -1), index, text.indexes[columns])


def _entry(n: float, confirmed: bool) -> str:
    if not math.isfinite(n):
        return "-" if math.isinf(n) else "n/a"
    return f"{n:,.0f}{'' if confirmed else '*'}"


def _safe_size(row: dict[str, Any]) -> str:
    if math.isnan(n := row["n_each"]):
        return "too few runs" if row["randomised"] else "not advised"
    if math.isinf(n):
        return "out of reach"
    return f"{'about ' * (n > row['n_max'])}{n:,.0f}"


def _row(row: dict[str, Any]) -> dict[str, str]:
    n, n_max, judged = row["n_median"], row["n_max"], row["replicates"]
    spread = "one replicate" if row["randomised"] else "deterministic"
    if judged > 1:
        ends = dict.fromkeys(samples(row[end], n_max) for end in ("n_low", "n_high"))
        spread = " to ".join(ends)
    saving = "" if math.isnan(row["saving"]) else saving_in_words(row)
    if not math.isnan(row["saving_low"]):
        saving += f" ({interval_in_words(row)})"
    safe = {"safe size": _safe_size(row)} if "n_each" in row else {}
    return safe | {
        "settles at": samples(n, n_max) + ("*" if n < math.inf and not row["confirmed"] else ""),
        "spread": spread,
        "replicates settled": f"{round(judged * row['share_settled']):,} of {judged:,}",
        "saving": saving,
        "final error": error_in_words(row["final_error"]),
        "rate": "" if math.isnan(row["rate"]) else f"{round(row['rate'], 2) + 0:.2f}",
    }
