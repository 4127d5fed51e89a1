"""The charts of one output of an estimate. None grows with the number of runs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from cases.chart import Axis, Chart, Series, categories
from functions.statistics import Statistic
from pipeline.intervals.population import Population
from pipeline.report.ruler import Ruler
from pipeline.surrogates.fit import Mask, Surrogate
from samplers.base import Array
from samplers.inputs import Inputs

MOST_DOTS, MOST_STATISTICS = 600, 6
#: A surrogate with a larger error would draw too narrow a distribution.
_FAITHFUL = 0.15
_MOST_LEVELS, _MOST_STEPS = 24, 400


def distribution(
    name: str, y: Array, answers: pd.DataFrame, surrogate: Surrogate | None
) -> list[Chart]:
    """The histogram and distribution function of the draws `y`, with limits and quantiles."""
    low, high = np.quantile(y, 0.0005, method="lower"), np.quantile(y, 0.9995, method="higher")
    marks = _marks(answers)
    reach = 2 * (high - low) or np.inf
    near = [(at, label) for at, label in marks if low - reach <= at <= high + reach]
    ruler = Ruler.of(ends := [low, high, *(at for at, _ in near)])
    start, end = float(ruler(min(ends))), float(ruler(max(ends)))
    pad = 0.06 * (end - start or abs(end) or 1)
    axis, z = ruler.axis(name, (start - pad, end + pad)), np.sort(ruler(y))
    inside = z[(z >= ruler(low)) & (z <= ruler(high))]
    notes = [f"Off the chart: {label}." for at, label in marks if (at, label) not in near]
    if len(inside) < len(z):
        notes.append(f"The chart leaves out the furthest {len(z) - len(inside):,} of the runs.")

    levels, counts = np.unique(inside, return_counts=True)
    if is_discrete := len(levels) <= min(_MOST_LEVELS, max(len(z) // 3, 1)):
        half = min(0.4 * np.diff(levels).min(initial=np.inf), pad / 2)
        left, right = levels - half, levels + half
    else:
        bins = int(np.clip(2 * len(z) ** (1 / 3), 3, 60))
        counts, edges = np.histogram(inside, bins)
        left, right = edges[:-1], edges[1:]
    tops = (counts[:, None] / len(z) * [0, 1, 1, 0]).ravel()
    corners = np.column_stack([left, left, right, right]).ravel()
    bars = [Series("real runs", corners, tops, 0 * tops, tops, form="band")]
    steps = np.unique(_thinned(z, _MOST_STEPS))
    shares = np.column_stack([z.searchsorted(steps, side) for side in ("left", "right")]) / len(z)
    curves = [Series("real runs", steps.repeat(2), shares.ravel(), form="line")]
    if surrogate and surrogate.error < _FAITHFUL and not surrogate.working and not is_discrete:
        population = Population(surrogate, 0)
        values = np.sort(ruler(population.first(max(population.sizes[:2]))[0]))
        at, half = np.linspace(start - pad, end + pad, 120), (right[0] - left[0]) / 2
        below = [values.searchsorted(at + shift) / len(values) for shift in (-half, 0, half)]
        bars.append(Series("the surrogate", at, below[2] - below[0], form="line"))
        curves.append(Series("the surrogate", at, below[1], form="line"))
    rules = [(float(ruler(at)), label) for at, label in near]
    share, up_to = (Axis(t, percent=True) for t in ("share of the runs", "share at or below"))
    return [
        Chart("Histogram", axis, share, bars, note=" ".join(notes), rules=rules),
        Chart("Distribution function", axis, up_to, curves, rules=rules),
    ]


def _marks(answers: pd.DataFrame) -> list[tuple[float, str]]:
    asked = [(Statistic(str(label)), value) for label, value in answers.estimate.items()]
    asked.sort(key=lambda pair: not pair[0].is_probability)  # The user's own limits come first.
    marks = filter(None, (statistic.mark(value) for statistic, value in asked))
    return [mark for mark in dict(marks).items() if np.isfinite(mark[0])][:MOST_STATISTICS]


def against_input(name: str, inputs: Inputs, j: int, x: Array, y: Array, is_draw: Mask) -> Chart:
    """The output against input `j`, whose values are `x`. The trend is that of the draws."""
    shown = np.flatnonzero(np.isfinite(y))
    draws = shown[is_draw[shown]]
    shown = _thinned(shown[np.argsort(y[shown])], MOST_DOTS)
    (across, axis), up = input_axis(inputs, j, x), Ruler.of(y[shown])
    series = [Series("real runs", across(x[shown]), up(y[shown]), form="dots")]
    if len(draws) >= 32:
        at, values = across(x[draws]), up(y[draws])
        cuts = np.unique(at)
        if len(cuts) > _MOST_LEVELS or not inputs.marginals[j].is_discrete:
            cuts = np.quantile(at, np.linspace(0, 1, min(len(at) // 24 + 2, 16), endpoint=False))
        groups = np.unique(cuts.searchsorted(at, "right"), return_inverse=True)[1]
        means = (np.bincount(groups, each) / np.bincount(groups) for each in (at, values))
        trend = Series("local average", next(means), next(means), form="line")
        series.append(replace(trend, form="markers") if axis.ticks else trend)
    return Chart(inputs.names[j], axis, up.axis(name), series)


def input_axis(inputs: Inputs, j: int, x: Array) -> tuple[Ruler, Axis]:
    if labels := inputs.marginals[j].categories:
        return Ruler(), categories(inputs.names[j], labels)
    ruler = Ruler.of(x)
    return ruler, ruler.axis(inputs.names[j])


def predicted_against_real(name: str, surrogate: Surrogate) -> list[Chart]:
    rows = np.flatnonzero(np.isfinite(surrogate.y))
    misses = surrogate.held_out - surrogate.y
    rows = _thinned(rows[np.argsort(misses[rows])], MOST_DOTS)
    ruler, fine = Ruler.of(surrogate.y), Ruler.of(np.append(misses[rows], 0))
    real, axis = ruler(surrogate.y[rows]), ruler.axis(f"real {name}")
    ends = np.array([real.min(), real.max()])

    def chart(title: str, up: Axis, values: Array, exact: Array) -> Chart:
        line = Series("exact agreement", ends, exact, form="line")
        return Chart(title, axis, up, [Series("real runs", real, values, form="dots"), line])

    predicted = ruler(surrogate.held_out[rows])
    return [
        chart("Predicted against real", ruler.axis("predicted"), predicted, ends),
        chart("The differences", fine.axis("predicted minus real"), fine(misses[rows]), 0 * ends),
    ]


def narrowing(
    rounds: xr.Dataset,
    labels: Sequence[str],
    band: float,
    allowed: Mapping[str, tuple[float, float]],
) -> list[Chart]:
    """Each statistic after each round of one output, against its `allowed` values or the band."""
    charts, n = [], rounds.round_evaluations.to_numpy()
    ticks = [(float(at), f"{at:,}") for at in (n[0], n[-1])]
    axis = Axis("runs", log=True, limits=(n[0] / 1.2, n[-1] * 1.2), ticks=ticks)
    for label in labels[:MOST_STATISTICS]:
        own = rounds.sel(statistic=label)
        found = np.array([own.round_estimate, own.round_low, own.round_high])
        if not np.isfinite(last := found[0, -1]):
            continue
        target = last + band * abs(last) * np.array([-1, 1])
        seen = found[np.isfinite(found)]
        if label in allowed:
            target = np.array(allowed[label])
            seen = np.append(seen, target[np.isfinite(target)])
        elif np.ptp(target) < 100 * np.ptp(seen):  # Otherwise the intervals would vanish in it.
            seen = np.append(seen, target)
        ruler = Ruler.of(seen)
        found, target, low, high = map(ruler, (found, target, seen.min(), seen.max()))
        pad = 0.1 * (high - low or abs(high) or 1)
        note = "An interval that reaches the edge is unbounded." * bool(np.isinf(found).any())
        value, below, above = found.clip(low - pad, high + pad)
        series = [
            Series("the estimate", n, value, below, above, form="band"),
            Series("the estimate", n, value, form="dots"),
        ]
        up = ruler.axis("value", (float(low - pad), float(high + pad)))
        if Statistic(label).is_probability and ruler == Ruler():
            up = replace(up, percent=True)
        first, second = target.clip(low - pad, high + pad).tolist()
        title = Statistic(label).words
        title = title[0].upper() + title[1:]
        charts.append(Chart(title, axis, up, series, shade=(first, second), note=note))
    return charts


def failures(inputs: Inputs, x: Array, failed: Mask) -> Chart:
    """The runs on the two inputs in which those that failed differ most from the others."""
    groups = [_thinned(np.flatnonzero(rows), MOST_DOTS) for rows in (~failed, failed)]
    pair = np.argsort([-_distance(column[groups[0]], column[groups[1]]) for column in x.T])[:2]
    j, k = int(pair[0]), int(pair[-1])
    (across, x_axis), (up, y_axis) = (input_axis(inputs, i, x[:, i]) for i in (j, k))
    series = [
        Series(name, across(x[rows, j]), up(x[rows, k]), form="dots")
        for name, rows in zip(("runs that worked", "failed runs"), groups, strict=True)
    ]
    if len(groups[1]) <= 50:
        series[1] = replace(series[1], form="markers")
    note = "These are the inputs in which the failed runs differ most from the others."
    return Chart("Where the model failed", x_axis, y_axis, series, note=note)


def _distance(a: Array, b: Array) -> float:
    """Kolmogorov's, between two samples."""
    both = np.append(a, b)
    first, second = (np.sort(each).searchsorted(both, "right") / len(each) for each in (a, b))
    return float(abs(first - second).max())


def _thinned(values: np.ndarray, most: int) -> np.ndarray:
    """Evenly spaced, from the first to the last."""
    places = np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)
    return np.asarray(values[places])
