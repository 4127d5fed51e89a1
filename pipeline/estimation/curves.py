"""The estimates along a curve, in a few lines."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pipeline.models.curves import Curve


def summary(table: pd.DataFrame, curve: Curve, labels: Sequence[str]) -> Iterator[list[str]]:
    """A row for each statistic: its verdicts, its extremes, and the widest margin."""
    places = pd.Index([labels[k] for k in curve.columns])
    own = table[table.index.get_level_values("output").isin(places)]
    for statistic, rows in own.groupby(level="statistic", sort=False):
        at = places.get_indexer(rows.index.get_level_values("output"))
        counts = rows.verdict.value_counts()
        verdicts = ", ".join(f"{count:,} {verdict}" for verdict, count in counts.items())
        values = rows.estimate.to_numpy()
        reach = np.maximum(values - rows.low.to_numpy(), rows.high.to_numpy() - values)
        extremes = ["-", "-"]
        if not np.isnan(values).all():
            ends = int(np.nanargmin(values)), int(np.nanargmax(values))
            extremes = [f"{values[k]:.5g} at {curve.at[at[k]]}" for k in ends]
        widest = math.nan if np.isnan(reach).all() else np.nanmax(reach)
        margin = "-" if math.isnan(widest) else f"{widest:.2g}"
        yield [curve.name, str(statistic), verdicts, *extremes, margin]
