"""The charts of an optimisation: around its design, along its rounds, and before and after."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from cases.chart import Axis, Chart, Contours, Series, categories
from pipeline.intervals.requirements import Measure, Requirement
from pipeline.optimisation.optimum import Asked
from pipeline.report.ruler import Ruler
from pipeline.report.sections import Section
from pipeline.terminal import counted
from samplers.base import Array
from samplers.marginals import Marginal

MOST_OUTPUTS, MOST_LINES = 12, 8
CHOSEN, FIRST = "the chosen design", "the starting design"


def of(dataset: xr.Dataset) -> Iterator[Section]:
    ranges, objective, requirements = Asked.of(dataset)
    if "map_figure" in dataset:
        yield _map(dataset, objective, requirements)
    if "slice_value" in dataset:
        yield Section(
            "One variable at a time",
            f"The {objective} as one variable moves and the others stay as chosen.",
            [_slice(dataset.sel(variable=name), each, objective) for name, each in ranges.items()],
            "These are the surrogate's values, which are best near the chosen design.",
        )
    if (dataset.round_purpose != "start").any():
        yield _progress(dataset, ranges, objective)
    if "quantile_after" in dataset and (outputs := _uncertain(dataset)[:MOST_OUTPUTS]):
        yield Section(
            "The outputs before and after",
            "How the outputs are distributed at the starting design and at the chosen one.",
            [_distributions(dataset.sel(output=name), requirements) for name in outputs],
            "The curves are the surrogate's, from 1% to 99%. Few runs may lie near the starting "
            "design, so take its curve as a sketch.",
        )


def _uncertain(dataset: xr.Dataset) -> list[str]:
    """The outputs that differ from run to run at the design that was last confirmed."""
    last = dataset["round"].values[dataset.round_purpose.values == "confirm"][-1]
    y = dataset.run_outputs.where(dataset.run_round == last)
    return list(dataset.output.values[y.max("run") > y.min("run")])


def _map(dataset: xr.Dataset, objective: Measure, requirements: Sequence[Requirement]) -> Section:
    names = dataset.map_variable.values.tolist()
    # A discrete variable's values come several times each.
    (x, rows), (y, columns) = (
        np.unique(dataset.slice_value.sel(variable=name), return_index=True) for name in names
    )
    first, *excesses = dataset.map_figure.values[:, rows][:, :, columns].transpose(0, 2, 1)
    across, up, ruler = Ruler.of(x), Ruler.of(y), Ruler.of(first)
    grid = across(x), up(y)
    contours = [Contours("the objective", *grid, ruler(first), "levels")]
    contours += [
        Contours(str(each), *grid, z / abs(z).max(), "line" if each.relation == "=" else "limit")
        for each, z in zip(requirements, excesses, strict=True)
        if z.max() > 0
    ]
    at = [[float(dataset.design.sel(variable=name))] for name in names]
    star = Series(CHOSEN, across(at[0]), up(at[1]), form="markers")
    axes = (
        on.axis(name, (float(v[0] - 0.015 * np.ptp(v)), float(v[-1] + 0.015 * np.ptp(v))))
        for on, name, v in zip((across, up), names, grid, strict=True)
    )
    chart = Chart("", next(axes), next(axes), [star], contours=contours)
    others = " The other variables stay as chosen." * (dataset.sizes["variable"] > 2)
    limits = " A shaded region breaks a requirement." * any(c.form == "limit" for c in contours)
    equal = " An equality holds along its line." * any(c.form == "line" for c in contours)
    lead = f"The thin lines join designs with the same {ruler.axis(str(objective)).title}."
    caption = "These are the surrogate's values, and only the chosen design has been confirmed."
    return Section("Around the chosen design", lead + limits + equal + others, [chart], caption)


def _slice(own: xr.Dataset, allowed: Marginal, objective: Measure) -> Chart:
    name = str(own["variable"].item())
    x, rows = np.unique(own.slice_value, return_index=True)
    y, is_feasible = own.slice_objective.values[rows], own.slice_feasible.values[rows]
    across = Ruler() if allowed.categories else Ruler.of(x)
    axis = categories(name, allowed.categories) if allowed.categories else across.axis(name)
    ruler, up = _objective_axis(objective, y)
    is_chosen = x == x[abs(x - float(own.design)).argmin()]
    series = [
        Series(
            "the objective", across(x), ruler(y), form="markers" if allowed.is_discrete else "line"
        ),
        Series("not feasible", across(x[~is_feasible]), ruler(y[~is_feasible]), form="markers"),
        Series(CHOSEN, across(x[is_chosen]), ruler(y[is_chosen]), form="markers"),
    ]
    return Chart(name, axis, up, [each for each in series if np.size(each.x)])


def _objective_axis(objective: Measure, values: Array) -> tuple[Ruler, Axis]:
    ruler = Ruler.of(values)
    is_share = objective.statistic.is_probability and ruler == Ruler()
    return ruler, replace(ruler.axis(str(objective)), percent=is_share)


def _progress(dataset: xr.Dataset, ranges: Mapping[str, Marginal], objective: Measure) -> Section:
    sizes, is_search = dataset.round_size.values, dataset.round_purpose.values != "start"
    runs, rounds = (sizes.cumsum() - sizes)[is_search], dataset.isel(round=is_search)
    y, is_feasible = rounds.round_objective.values, rounds.round_feasible.values
    found = np.array([dataset.estimate[:1], dataset.low[:1], dataset.high[:1]])
    ruler, up = _objective_axis(objective, np.append(y, found))
    series = [Series("the objective", runs, ruler(y))]
    if not is_feasible.all():
        series.append(
            Series("not feasible", runs[~is_feasible], ruler(y[~is_feasible]), form="markers")
        )
    if np.isfinite(found).all():
        value, low, high = ruler(found)
        series.append(Series(CHOSEN, [sizes.sum()], value, low, high, form="markers"))
    shares = (rounds.round_design - dataset.design_low) / (dataset.design_high - dataset.design_low)
    moved = (shares.max("round") - shares.min("round")).to_series()
    moved = moved[[not each.categories for each in ranges.values()]].nlargest(MOST_LINES)
    lines = [Series(str(name), runs, shares.sel(variable=name).values) for name in moved.index]
    span = Axis("place within its bounds", percent=True, limits=(-0.04, 1.04))
    charts = [Chart("The best design's objective", Axis("runs"), up, series, "lines+markers")]
    charts += [Chart("Its variables", Axis("runs"), span, lines, "lines+markers")] * bool(lines)
    confirming = int(sizes[dataset.round_purpose.values == "confirm"].sum())
    return Section(
        "The search",
        f"It took {counted(len(sizes), 'round')}: {counted(sizes.sum() - confirming, 'run')} to "
        f"look for the design, and {confirming:,} to confirm it.",
        charts,
        "Each point is the best design by the surrogate after so many runs. Early ones are rough.",
    )


def _distributions(own: xr.Dataset, requirements: Sequence[Requirement]) -> Chart:
    name = str(own.output.item())
    marks = [r.measure.statistic.mark(r.limit) for r in requirements if r.measure.output == name]
    limits = sorted({mark[0] for mark in marks if mark})
    curves = {FIRST: own.quantile_before.values, CHOSEN: own.quantile_after.values}
    ruler = Ruler.of(np.concatenate([*curves.values(), limits]))
    series = [Series(k, ruler(v), own.level.values, form="line") for k, v in curves.items()]
    rules = [(float(ruler(at)), f"limit {at:.15g}") for at in limits]
    up = Axis("share at or below", percent=True)
    return Chart(name, ruler.axis(name), up, series, rules=rules)
