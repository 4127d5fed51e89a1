"""The surrogates around the chosen design, as tables that a report can draw without them."""

from typing import Any

import numpy as np

from pipeline.optimisation.criterion import Criterion, plain_draws
from pipeline.optimisation.landscape import ROUGH, Landscape
from pipeline.optimisation.search import Search
from pipeline.optimisation.space import Variable
from pipeline.surrogates.fit import Mask
from samplers.base import Array

#: So many values of a variable are shown, within this share of its range on either side.
_STEPS, _REACH = 21, 0.25
_LEVELS = np.arange(1, 100) / 100


def views(landscape: Landscape, criteria: list[Criterion], design: Array) -> dict[str, Any]:
    """Variables of the store, each with its axes, its values and its meaning."""
    problem, space = landscape.problem, landscape.problem.space
    search = Search(criteria, problem.direction, design, ROUGH[1])
    count, low, high = len(problem.measures), search.low.copy(), search.high.copy()
    # An equality counts within its band, as it does when it is confirmed.
    for k in np.flatnonzero(low == high):
        if not (each := problem.requirements[k - 1]).measure.statistic.is_probability:
            low[k], high[k] = each.allowed(problem.band, problem.settings.absolute_band)

    def seen(designs: Array) -> tuple[Array, Mask]:
        """The objective and each requirement's excess over its limit; and what is feasible."""
        rows = designs.reshape(-1, len(space))
        values = search.values(rows)
        is_feasible = ((low <= values) & (values <= high)).all(axis=1)
        found = np.where(np.isfinite(search.high), values - search.high, search.low - values)
        found[:, 0] = values[:, 0]
        if (statistic := problem.objective.statistic).is_probability:
            few = criteria[0].draws.take(slice(ROUGH[0]))
            found[:, 0] = [criteria[0].value(row, statistic, few) for row in rows]
        shape = designs.shape[:-1]
        return found[:, :count].T.reshape(count, *shape), is_feasible.reshape(shape)

    steps = np.array([_steps(space.variables[k], design[k]) for k in range(len(space))])
    along = np.where(np.eye(len(space), dtype=bool)[:, None], steps[:, :, None], design)
    (objective, *_), is_feasible = seen(along)
    line = "variable", "step"
    found: dict[str, Any] = {
        "slice_value": (line, steps, "values of one variable, with the others as chosen"),
        "slice_objective": (line, objective, "the objective there, by the surrogate"),
        "slice_feasible": (line, is_feasible, "whether the surrogate finds that feasible"),
    }
    # The map shows the variables that matter most, if possible of those that can move both ways.
    can_move = (space.low < design) & (design < space.high) & ~space.is_discrete
    ranked = np.lexsort((-np.ptp(objective, axis=1), ~can_move))
    if len(ranked := ranked[~space.is_category[ranked]]) > 1:
        first, second = np.sort(ranked[:2])
        grid = np.tile(design, (_STEPS, _STEPS, 1))
        grid[..., first], grid[..., second] = steps[first][:, None], steps[second]
        names = np.array([space.variables[k].name for k in (first, second)], object)
        meaning = "the objective there, and how far each requirement passes its limit"
        found |= {
            "map_variable": ("map_axis", names, "the variables whose slice_value the map spans"),
            "map_figure": (("figure", "map_row", "map_column"), seen(grid)[0], meaning),
        }
    draws = plain_draws(space.uncertain, ROUGH[0], problem.settings.seed)
    noise = {m.output: each.sd for m, each in zip(problem.measures, criteria, strict=False)}
    for name, at in (("before", space.first), ("after", design)):
        x = space.points(at, draws.x)
        y = [
            landscape.links[k](s.predict(x) + noise[k] * draws.noise)
            for k, s in landscape.surrogates.items()
        ]
        meaning = f"quantiles at the {'first' if name == 'before' else 'chosen'} design"
        found[f"quantile_{name}"] = ("output", "level"), np.quantile(y, _LEVELS, 1).T, meaning
    found["level"] = "level", _LEVELS, "the level of those quantiles, which are a surrogate's"
    return found


def _steps(variable: Variable, value: float) -> Array:
    """A discrete variable's values come several times each."""
    (low, high), listed = variable.bounds, variable.values
    reach = _REACH * (high - low)
    if len(listed) or (variable.range.is_whole and high - low < _STEPS):
        listed = listed if len(listed) else np.arange(low, high + 1)
        nearest = np.sort(listed[np.argsort(abs(listed - value), kind="stable")[:_STEPS]])
        return np.asarray(nearest[np.arange(_STEPS) * len(nearest) // _STEPS])
    steps = np.linspace(max(value - reach, low), min(value + reach, high), _STEPS)
    steps[abs(steps - value).argmin()] = value
    return np.round(steps) if variable.range.is_whole else steps
