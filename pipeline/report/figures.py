"""Draw charts with Matplotlib, which the `notebooks` extra installs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from io import BytesIO
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import axis, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cases.chart import Axis, Chart, Contours, Series
from functions.statistics import Array
from pipeline.report.style import BUILT_IN, Style, styles

_DASHES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-.", "longdash": (0, (8, 2))}
_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "pentagon": "p",
    "star": "*",
}
_GREY, _RULE, _TINT = "#5c6675", "#eceef2", "#24508f1c"
_BROKEN = "#d55e00"
_WIDTH = 10


class Picture(Figure):
    """Shows itself in a notebook, with no need of pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png", dpi=100)
        return image.getvalue()


def draw(charts: Iterable[Chart], columns: int = 2, height: float = 3.2) -> Picture:
    """Charts side by side, under one legend. `height` is that of a row, in inches."""
    charts = list(charts)
    columns = max(1, min(columns, len(charts)))
    rows = max(1, math.ceil(len(charts) / columns))
    figure = Picture(figsize=(_WIDTH, rows * height + 0.4), layout="constrained")
    names = {series.name for chart in charts for series in chart.series}
    names |= {each.name for chart in charts for each in chart.contours if each.form != "levels"}
    looks = styles([*(name for name in BUILT_IN if name in names), *sorted(names)])
    for k, chart in enumerate(charts):
        axes = figure.add_subplot(rows, columns, k + 1)
        for contours in chart.contours:
            _contours(axes, contours, looks.get(contours.name))
        for series in chart.series:
            _plot(axes, series, looks[series.name], series.form or chart.marks)
        if chart.contours:  # Points must stand out from the lines that cross at them.
            for points in axes.lines:
                points.set(markersize=14, markeredgecolor="black")
        for row, (at, label) in enumerate(chart.rules):
            axes.axvline(at, color=_GREY, linestyle=":", linewidth=1)
            place, across = (at, 0.93 - 0.08 * row), ("data", "axes fraction")
            text = axes.annotate(f" {_plain(label)}", place, xycoords=across, color=_GREY, size=9)
            text.set_bbox({"facecolor": "white", "edgecolor": "none", "pad": 0})
        if chart.shade:
            axes.axhspan(*chart.shade, color=_TINT, linewidth=0, zorder=0)
        _frame(axes, chart, 90 // columns)
    if looks:
        handles = [Line2D([], [], **_look(style)) for style in looks.values()]
        labels = [_plain(name) for name in looks]
        figure.legend(handles, labels, loc="outside upper center", ncols=7, frameon=False)
    return figure


def draw_pairs(designs: Mapping[str, Array], pairs: Sequence[tuple[int, int]]) -> Picture:
    """A row for each design, with a scatter plot of each pair of its columns, counted from 1."""
    side = min(2.2, _WIDTH / max(1, len(pairs)))
    size = (side * len(pairs) + 0.3, side * len(designs) + 0.3)
    figure, looks = Picture(figsize=size, layout="constrained"), styles(designs)
    for row, (name, x) in enumerate(designs.items()):
        for k, (a, b) in enumerate(pairs):
            axes = figure.add_subplot(len(designs), len(pairs), row * len(pairs) + k + 1)
            axes.scatter(x[:, a - 1], x[:, b - 1], 2, looks[name].colour, linewidths=0)
            axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect="equal")
            axes.set_title(f"{a} and {b}" if row == 0 else "", fontsize=10)
            axes.set_ylabel(_plain(name) if k == 0 else "")
    return figure


def draw_designs(designs: Mapping[str, Array]) -> Picture:
    """Two-dimensional designs in a row."""
    size = (_WIDTH, min(3.0, _WIDTH / len(designs)) + 0.3)
    figure, looks = Picture(figsize=size, layout="constrained"), styles(designs)
    for k, (name, x) in enumerate(designs.items()):
        axes = figure.add_subplot(1, len(designs), k + 1)
        axes.plot(x[:, 0], x[:, 1], **_look(looks[name], linestyle=""))
        axes.set(xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), xticks=[], yticks=[], aspect="equal")
        axes.set_title(_plain(name), fontsize=10)
    return figure


def _look(style: Style, **changes: Any) -> dict[str, Any]:
    return {
        "color": style.colour,
        "linestyle": _DASHES[style.dash],
        "marker": _MARKERS[style.marker],
        "markersize": 5.5,
    } | changes


def _plot(axes: Axes, series: Series, style: Style, marks: str) -> None:
    x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
    look = _look(style, linewidth=0.8 if len(x) > 200 else 1.4)
    if marks in ("band", "line") or (marks == "lines" and len(x) > 2):
        look["marker"] = ""
    if marks in ("markers", "dots"):
        look["linestyle"] = ""
    if marks == "dots":
        look |= {"markersize": 3, "markeredgewidth": 0, "alpha": 0.6}
    if series.low is not None and series.high is not None:
        if marks == "band":
            axes.fill_between(x, series.low, series.high, color=style.colour, alpha=0.2, lw=0)
        else:
            axes.vlines(x, series.low, series.high, colors=style.colour, linewidth=0.9)
    axes.plot(x, y, **look)
    if series.hollow is not None:
        hollow = np.asarray(series.hollow, dtype=bool)
        axes.plot(x[hollow], y[hollow], **_look(style, linestyle="", markerfacecolor="white"))


def _contours(axes: Axes, contours: Contours, style: Style | None) -> None:
    grid = [np.asarray(each, dtype=float) for each in (contours.x, contours.y, contours.z)]
    if contours.form == "levels" or not style:
        axes.clabel(axes.contour(*grid, 8, colors=_GREY, linewidths=0.5), fontsize=8)
        return
    axes.contour(*grid, [0], colors=style.colour, linestyles=[_DASHES[style.dash]])
    if contours.form == "limit":
        axes.contourf(*grid, [0, np.inf], colors=_BROKEN, alpha=0.15)


def _frame(axes: Axes, chart: Chart, letters: int) -> None:
    axes.set_title(fill(_plain(chart.title), letters), loc="left", fontsize=10, fontweight="bold")
    axes.set(xscale="log" if chart.x.log else "linear", yscale="log" if chart.y.log else "linear")
    for drawn, wanted in ((axes.xaxis, chart.x), (axes.yaxis, chart.y)):
        _axis(drawn, wanted)
    axes.set(xlim=chart.x.limits, ylim=chart.y.limits, axisbelow=True)
    axes.spines[:].set_visible(False)
    axes.tick_params(which="both", length=0, labelsize=9, labelcolor=_GREY)
    if sum(len(text) + 1 for _, text in chart.x.ticks) > letters:
        axes.tick_params(axis="x", labelrotation=30)
    if chart.note:
        axes.set_xlabel(f"{axes.get_xlabel()}\n{fill(_plain(chart.note), letters + 20)}")


def _axis(drawn: axis.Axis, wanted: Axis) -> None:
    drawn.set_label_text(_plain(wanted.title), color=_GREY, fontsize=9)
    if wanted.log or not wanted.ticks:
        drawn.grid(color=_RULE)
    if wanted.log:
        low, high = wanted.limits or drawn.get_data_interval()
        drawn.set_major_locator(ticker.LogLocator(subs=(1,) if high > 30 * low else (1, 2, 5)))
    drawn.set_minor_locator(ticker.NullLocator())
    drawn.set_major_formatter(lambda x, _: f"{100 * x:,.7g}%" if wanted.percent else f"{x:,.7g}")
    if wanted.ticks:
        drawn.set_ticks([at for at, _ in wanted.ticks], [_plain(text) for _, text in wanted.ticks])


def _plain(text: str) -> str:
    """Matplotlib would read what stands between dollar signs as mathematics."""
    return text.replace("$", r"\$")
