"""The section of an estimate's report that draws a curve."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from cases.chart import Axis, Chart, Series
from functions.statistics import Statistic
from pipeline.models.curves import Curve
from pipeline.report.estimate_charts import MOST_STATISTICS
from pipeline.report.ruler import Ruler
from pipeline.report.sections import Section
from samplers.base import Array

#: A longer curve is averaged over windows in its first chart, and cut to its extremes in the rest.
MOST_POINTS, MOST_IN_DETAIL = 400, 10_000
_MOST_TURNS = 150


def of_curve(dataset: xr.Dataset, curve: Curve) -> Section:
    """Where the runs lie, and then each statistic with its interval."""
    own, (at, axis) = dataset.isel(output=list(curve.columns)), _axis(curve)
    charts = []
    y = own.run_outputs.to_numpy()[own.run_follows.to_numpy()]
    if dataset.attrs.get("method") != "rule" and (varies := np.isfinite(y).any(axis=0)).any():
        y = y[np.isfinite(y[:, varies]).all(axis=1)]
        charts += [_spread(curve, at, axis, y)] if len(y) else []
    labels = [str(s) for s in own.statistic.values if (own.verdict.sel(statistic=s) != "").all()]
    for label in labels[:MOST_STATISTICS]:
        found = own.sel(statistic=label)
        ends = np.array([found.estimate, found.low, found.high])
        ruler, kept = Ruler.of(ends), _extremes(ends[0])
        value, low, high = ruler(np.where(np.isfinite(ends), ends, np.nan))[:, kept]
        verdicts, counts = np.unique(found.verdict, return_counts=True)
        said = ", ".join(f"{n:,} {verdict}" for verdict, n in zip(verdicts, counts, strict=True))
        note = f"Of its {len(at):,} values: {said}."
        if np.isnan(low + high).any():  # A band cannot have gaps.
            series = Series("the estimate", at[kept], value, form="line")
            note += " Some intervals are unbounded, so no intervals are drawn."
        else:
            series = Series("the estimate", at[kept], value, low, high, form="band")
        if (np.diff(np.sign(np.diff(value))) != 0).sum() > _MOST_TURNS:
            note += " The line swings so often that it looks like an area, until you zoom in."
        words = Statistic(label).words
        title = words[0].upper() + words[1:]
        charts.append(Chart(title, axis, ruler.axis(words), [series], note=note))
    caption = (
        "The shading around an estimate is its interval at each point, which may be thinner than "
        "the line. Drag across a chart to zoom in."
    )
    return Section(f"The curve {curve.name}", charts=charts, caption=caption)


def _spread(curve: Curve, at: Array, axis: Axis, y: Array) -> Chart:
    step = -(-len(at) // MOST_POINTS)
    step = 24 if 16 < step < 24 else step  # An hourly year is read by the day.
    starts = np.arange(0, len(at), step)
    rows = at, y.mean(axis=0), *np.quantile(y, [0.05, 0.95], axis=0)
    middle, *lines = (np.add.reduceat(row, starts) / np.diff([*starts, len(at)]) for row in rows)
    ruler = Ruler.of(lines)
    mean, low, high = map(ruler, lines)
    note = "The line is the mean of the runs, and nine in ten of them lie in the shading."
    note += f" Each point is the average of {step:,} values." * (step > 1)
    series = [Series("real runs", middle, mean, low, high, form="band")]
    return Chart("The spread of the runs", axis, ruler.axis(curve.name), series, note=note)


def _axis(curve: Curve) -> tuple[Array, Axis]:
    title, positions = curve.axis or "position", curve.positions
    if not curve.is_numeric:
        places = np.unique(np.linspace(0, len(positions) - 1, 3).round().astype(int))
        return positions, Axis(title, ticks=[(float(k), curve.at[k]) for k in places])
    steps = abs(np.diff(positions))
    if positions.min() > 0 and steps.max() > 30 * steps.min():  # As in a frequency response.
        return positions, Axis(title, log=True)
    ruler = Ruler.of(positions)
    return ruler(positions), ruler.axis(title)


def _extremes(values: Array) -> NDArray[np.intp]:
    """Which values to draw: all, or the least and the greatest of each window."""
    if len(values) <= MOST_IN_DETAIL:
        return np.arange(len(values))
    windows = np.array_split(np.arange(len(values)), MOST_IN_DETAIL // 2)
    return np.unique([w[pick(values[w])] for w in windows for pick in (np.argmin, np.argmax)])
