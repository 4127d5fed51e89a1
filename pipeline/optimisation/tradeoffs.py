"""What holds a design back, and what relaxing that would gain. These are a surrogate's figures."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.intervals.requirements import Requirement
from pipeline.optimisation.criterion import Criterion
from pipeline.optimisation.landscape import FINE
from pipeline.optimisation.problem import DesignProblem, as_quantile
from pipeline.optimisation.search import Search
from samplers.base import Array

#: A limit is moved by this share of itself, and a bound by this share of the range.
_RELAXED = 0.05
#: A criterion is on its limit within this share of what it does over all designs.
_ACTIVE = 1e-3


class Tradeoff(NamedTuple):
    """By how much the objective improves if a requirement or a bound is changed so."""

    what: str
    change: str
    gain: float


def tradeoffs(
    problem: DesignProblem, criteria: list[Criterion], design: Array
) -> tuple[list[Tradeoff], float]:
    """The largest gain first, and what the design's margins cost.

    Discrete variables stay put, unless there are no others.
    """
    space, in_steps = problem.space, bool(problem.space.is_discrete.all())
    is_held = space.is_discrete & (not in_steps)
    low, high = (np.where(is_held, design, end) for end in (space.low, space.high))

    def cost(design: Array) -> float:
        return problem.sign * criteria[0].value(design, problem.objective.statistic)

    search = Search(criteria, problem.direction, design, FINE[1])
    if not (bare := search.best_from(design, (low, high))).is_feasible:
        return [], math.nan
    least, found = cost(bare.design), []
    slacks = np.minimum(bare.values - search.low, search.high - bare.values) / search.scales
    for k, requirement in enumerate(problem.requirements, 1):
        if slacks[k] > _ACTIVE and not in_steps:
            continue
        options = []
        for looser in _looser(requirement, criteria[k].spread(design)):
            limit = as_quantile(looser)
            least_value, most = limit.allowed()
            statistic = limit.measure.statistic
            moved = replace(criteria[k], statistic=statistic, low=least_value, high=most)
            other = search.with_criterion(k, moved).best_from(bare.design, (low, high))
            gain = least - cost(other.design) if other.is_feasible else 0.0
            options.append(Tradeoff(str(requirement), f"a limit of {looser.written_limit}", gain))
        found.append(max(options, key=lambda each: each.gain))
    for k, variable in enumerate(space.variables):
        for side, end, word in ((-1, space.low[k], "lower"), (1, space.high[k], "upper")):
            width = space.high[k] - space.low[k]
            if len(variable.values) or abs(bare.design[k] - end) > _ACTIVE * width:
                continue
            bounds = low.copy(), high.copy()
            further = end + side * (1 if variable.range.is_whole else _RELAXED * width)
            bounds[side > 0][k] = further
            if variable.range.is_whole:
                bounds[side < 0][k] = further
            gain = least - cost(search.best_from(bare.design, bounds).design)
            what = f"the {word} bound of {variable.name}, {end:.6g}"
            found.append(Tradeoff(what, f"a bound of {further:.6g}", gain))
    worthwhile = [each for each in found if each.gain > 1e-6 * abs(least)]
    return sorted(worthwhile, key=lambda each: -each.gain), max(cost(design) - least, 0.0)


def _looser(requirement: Requirement, sd: float) -> Iterator[Requirement]:
    """A rare event may become twice as likely, or half as likely if it is wanted."""
    limit = requirement.limit
    for side in {"<=": [1], ">=": [-1], "=": [-1, 1]}[requirement.relation]:
        if requirement.measure.statistic.is_probability:
            rare = min(limit, 1 - limit)
            step = min(rare, 0.1) if (side > 0) == (limit < 0.5) else min(rare / 2, 0.1)
        else:
            step = _RELAXED * abs(limit) or float(f"{sd / 2:.2g}")
        yield replace(requirement, limit=float(f"{limit + side * step:.12g}"))
