"""The charts of a grid: samples needed by dimension, trajectories and rms errors."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from cases.chart import Axis, Chart, Series, categories, dodged
from functions.statistics import Array
from pipeline.analysis.cube import spread
from pipeline.analysis.finding import Finding
from pipeline.analysis.rates import ROUNDING
from pipeline.analysis.wording import listed, question, short_percent

#: A chart's place on the axes that it does not show itself.
Labels: TypeAlias = dict[str, Any]

#: Larger relative errors are drawn as this one, which float32 holds.
_LARGEST = 1e30


def settling_charts(summary: xr.Dataset) -> Iterator[tuple[Labels, Chart]]:
    """Samples needed against the dimension, from `recommend.compare`."""
    names = ["n_median", "n_low", "n_high", "confirmed", "n_min", "n_max"]
    samplers, dimensions = summary["sampler"].values, summary["dimension"].values
    for labels, arrays in _slices(summary[names], "sampler", "dimension"):
        is_used = ~np.isnan(arrays[0]).all(axis=0)
        median, low, high, confirmed, n_min, n_max = (each[:, is_used] for each in arrays)
        smallest, largest = np.nanmin(n_min), np.nanmax(n_max)
        # What never settled sits in a strip above the largest size.
        step = max(largest / smallest, 10) ** 0.055
        beyond = largest * step**2
        median, low, high = (np.minimum(each, beyond) for each in (median, low, high))
        series = [
            Series(
                str(name),
                dodged(median.shape[1], k, len(samplers)),
                median[k],
                low[k],
                high[k],
                hollow=~confirmed[k],
            )
            for k, name in enumerate(samplers)
        ]
        ticks = [(n, f"{n:,.0f}") for n in _round_sizes(smallest / step, largest)]
        y = Axis(
            "samples needed",
            log=True,
            limits=(smallest / step, beyond * step),
            ticks=[*ticks, (beyond, "never")],
        )
        x = categories("dimension", dimensions[is_used].tolist())
        shade = (beyond / step, beyond * step)
        yield labels, Chart(question(labels), x, y, series, "markers", shade)


def breakdown_chart(found: Finding) -> Chart:
    """The largest error against the dimension. A hollow mark has broken down."""
    errors = np.clip(found.worst, ROUNDING, _LARGEST)
    count = len(found.dimensions)
    series = [
        Series(name, dodged(count, k, len(errors)), errors[k], hollow=found.is_broken[k])
        for k, name in enumerate(found.samplers)
    ]
    # Over a short range, the labels of a logarithmic axis would overlap.
    low, high = float(np.nanmin(errors)) / 1.5, float(np.nanmax(errors)) * 2
    y = Axis("largest error", log=True, percent=True, limits=(min(low, high / 50), high))
    return Chart(
        "Largest error of any statistic",
        categories("dimension", found.dimensions),
        y,
        series,
        "lines+markers",
    )


def trajectory_charts(error: xr.DataArray, band: float) -> Iterator[tuple[Labels, Chart]]:
    """Relative errors against n, on a scale that suits the better half of the samplers."""
    sizes = error["n"].values
    for labels, (values,) in _slices(error.to_dataset(name="y"), "sampler", "n"):
        series = _lines(error, values)
        limit, note = trajectory_scale(series, band)
        y = Axis("error", percent=True, limits=(-limit, limit))
        yield (
            labels,
            Chart(question(labels), _sizes(sizes), y, series, shade=(-band, band), note=note),
        )


def trajectory_scale(series: list[Series], band: float) -> tuple[float, str]:
    """The largest error to show, and a note on the samplers that end beyond it."""
    errors = {each.name: np.abs(np.asarray(each.y)) for each in series}
    errors = {name: y[~np.isnan(y)] for name, y in errors.items()}
    reaches = sorted(y[len(y) // 2 :].max() for y in errors.values())
    limit = max(3 * band, 1.5 * float(reaches[(len(reaches) - 1) // 2]))
    lost = [f"{name} ({short_percent(y[-1])})" for name, y in errors.items() if y[-1] > limit]
    return limit, f"Off the scale at the end: {listed(lost)}." if lost else ""


def rms_charts(errors: xr.DataArray) -> Iterator[tuple[Labels, Chart]]:
    """Root-mean-square errors against n, on logarithmic axes."""
    x = _sizes(errors["n"].values)
    for labels, (values,) in _slices(errors.to_dataset(name="y"), "sampler", "n"):
        is_exact = (np.fmax.reduce(values, axis=1) <= ROUNDING).tolist()
        exact = [str(name) for name in errors["sampler"].values[is_exact]]
        values = np.where(values > ROUNDING, values, np.nan)
        limits = None
        if len(finite := values[~np.isnan(values)]):
            bottom, top = np.quantile(finite, 0.002) / 2, finite.max() * 1.5
            limits = float(bottom), float(min(top, max(1e4, 1000 * bottom)))
        y = Axis("rms error", log=True, percent=True, limits=limits)
        note = f"These have no error, and so are not drawn: {listed(exact)}." if exact else ""
        yield labels, Chart(question(labels), x, y, _lines(errors, values), note=note)


def _slices(data: xr.Dataset, *shown: str) -> Iterator[tuple[Labels, list[Array]]]:
    """The variables at each place on the other axes, where the first one has a value."""
    data = data.expand_dims([axis for axis in shown if axis not in data.dims])
    others = [str(axis) for axis in next(iter(data.values())).dims if axis not in shown]
    shape = {axis: data.sizes[axis] for axis in (*others, *shown)}
    arrays = [spread(each, shape) for each in data.values()]
    fixed = {str(name): each.item() for name, each in data.coords.items() if not each.ndim}
    labels = {axis: data[axis].values.tolist() for axis in others}
    has_values = ~np.isnan(arrays[0]).all(axis=tuple(range(-len(shown), 0)))
    for index in np.argwhere(has_values):
        place = {axis: labels[axis][k] for axis, k in zip(others, index, strict=True)}
        yield fixed | place, [array[tuple(index)] for array in arrays]


def _lines(error: xr.DataArray, values: Array) -> list[Series]:
    """A line for each sampler that has values, joined across the sizes that it cannot serve.

    The most jagged comes first, where it cannot hide the others.
    """
    names = np.atleast_1d(error.coords.variables["sampler"].values)
    sizes, values = error.indexes["n"].values, np.clip(values, -_LARGEST, _LARGEST)
    jaggedness = np.nansum(np.abs(np.diff(values[:, len(sizes) // 2 :])), axis=1)
    return [
        Series(str(names[k]), sizes[has], values[k, has])
        for k in np.argsort(-jaggedness, kind="stable")
        if (has := ~np.isnan(values[k])).any()
    ]


def _sizes(sizes: Array) -> Axis:
    limits = (float(sizes[0]), float(sizes[-1])) if len(sizes) > 1 else None
    return Axis("samples", log=True, limits=limits)


def _round_sizes(low: float, high: float) -> list[float]:
    steps = (1, 3) if high / low > 30 else (1, 2, 5)
    return [n for power in range(9) for k in steps if low <= (n := k * 10.0**power) <= high]
