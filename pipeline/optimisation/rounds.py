"""A round of an optimisation, and where its runs are made."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain, cycle, islice

import numpy as np
from scipy.special import ndtri

from pipeline.optimisation.criterion import Criterion
from pipeline.optimisation.search import Candidate
from pipeline.optimisation.space import DesignSpace
from samplers.base import Array, Stream, open_interval
from samplers.registry import make

#: The first runs are spread this much wider than the inputs, so that they reach into the tails.
_WIDER = 1.4


class Purpose(StrEnum):
    START = "start"
    SEARCH = "search"
    CONFIRM = "confirm"


@dataclass(frozen=True, eq=False)
class Round:
    """The points `x`, and all else that later rounds depend on.

    So a stored round need not be chosen again, and is the same on any machine.

    Attributes
    ----------
    design, objective, is_feasible
        The best design before its runs, and what the surrogates said of that.
    radius
        How far from that design its runs may lie, as a share of each variable's range.
    draws
        In a confirmation, so many of the first points are plain draws at the design.
    is_settled
        Whether more search was unlikely to gain anything.
    """

    purpose: Purpose
    x: Array
    design: Array
    objective: float = np.nan
    is_feasible: bool = False
    radius: float = 1.0
    draws: int = 0
    is_settled: bool = False


def spread_out(space: DesignSpace, count: int, stream: Stream) -> Array:
    """Points over all designs."""
    u = make("scrambled_sobol").draw(count, len(space) + len(space.uncertain), stream)
    z = _WIDER * ndtri(open_interval(u[:, len(space) :]))
    return space.points(space.spread_over(u), space.uncertain.from_normal(z))


def around(
    criteria: Sequence[Criterion],
    best: Candidate,
    radius: float,
    rivals: Sequence[Array],
    count: int,
    stream: Stream,
) -> Array:
    """Points at the rival designs and in a box around the best, half of them in its tails."""
    space = criteria[0].space
    u = make("scrambled_sobol").draw(count, len(space) + len(space.uncertain), stream)
    moves = radius * (space.high - space.low) * (2 * u[:, : len(space)] - 1) * ~space.is_category
    designs = np.array([space.nearest(best.design + move) for move in moves])
    designs[: len(rivals)] = np.reshape(rivals, (-1, len(space)))
    draws = space.uncertain.pointwise(u[:, len(space) :])
    tails = _in_tails(criteria, best, count // 2, stream, is_for_all=False)
    draws[count - len(tails) :] = tails
    return space.points(designs, draws)


def at_design(
    criteria: Sequence[Criterion], best: Candidate, count: int, stream: Stream
) -> tuple[Array, int]:
    """Points at the design itself, and how many of the first are plain draws."""
    space = criteria[0].space
    tails = _in_tails(criteria, best, count - max(10, count // 3), stream, is_for_all=True)
    u = make("scrambled_sobol").draw(count - len(tails), len(space.uncertain), stream)
    return space.points(best.design, np.vstack([space.uncertain.pointwise(u), tails])), len(u)


def _in_tails(
    criteria: Sequence[Criterion], best: Candidate, count: int, stream: Stream, is_for_all: bool
) -> Array:
    """The criteria that lie within an sd of their limits take turns. Others may get one each."""
    slacks = {}
    for k, (each, value) in enumerate(zip(criteria, best.values, strict=True)):
        if each.level is not None:
            gap = min(value - each.low, each.high - value) if k else 0.0
            slacks[k] = gap / (each.spread(best.design) or 1e-300)
    ranked = sorted(slacks, key=lambda k: slacks[k])
    near = [k for k in ranked if slacks[k] < 1]
    turns = chain(near, ranked[len(near) :][: is_for_all * count // 3], cycle(near or ranked[:1]))
    counts, rng = np.bincount(list(islice(turns, max(count, 0))), minlength=1), stream.rng("tails")
    found = [criteria[k].deciding(best.design, n, rng) for k, n in enumerate(counts.tolist()) if n]
    return np.vstack([np.empty((0, len(criteria[0].space.uncertain))), *found])
