"""Find the best design on the surrogates, by sequential quadratic programming."""

import copy
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from pipeline.optimisation.criterion import Criterion
from pipeline.surrogates.fit import Mask
from samplers.base import Array, Stream
from samplers.registry import make

#: What it costs to pass a limit, where objective and limits all have a slope of 1.
_PENALTY = 100.0
#: Branch and bound ends after so many problems, once it has an answer.
_NODES = 40
#: As shares of the variables' ranges: the step of a difference, and a miss that is only rounding.
_STEP, _ROUNDING = 1e-4, 1e-5


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design, each criterion's value there, and about how far it lies from a feasible one."""

    design: Array
    values: Array
    cost: float
    miss: float

    @property
    def is_feasible(self) -> bool:
        return self.miss <= _ROUNDING

    @property
    def rank(self) -> tuple[float, float]:
        return (0.0 if self.is_feasible else self.miss), self.cost


class Search:
    """Least `sign` times the first criterion, with the others in their limits.

    The criteria are taken on `size` draws each, and are exact at the design `centre`.
    """

    def __init__(
        self, criteria: Sequence[Criterion], sign: float, centre: Array, size: int
    ) -> None:
        self.criteria, self._sign, self._space = criteria, sign, criteria[0].space
        self._near = centre, size
        self._functions = [each.near(*self._near) for each in criteria]
        self.low, self.high = np.array([(each.low, each.high) for each in criteria]).T
        self._range = self._space.high - self._space.low
        values, slopes = self._with_slopes(centre, is_number := ~self._space.is_category)
        #: Enough that a limit is kept after rounding, even by an output that is certain.
        self.least_margins = (
            10 * _ROUNDING * np.linalg.norm(slopes[:, ~self._space.is_discrete[is_number]], axis=1)
        )
        u = make("scrambled_sobol").draw(8, len(self._space), Stream())
        spread = np.ptp(np.quantile(self.values(self._space.spread_over(u)), [0.25, 0.75], 0), 0)
        #: How much each criterion changes over the whole range of the designs.
        self.scales = np.max(
            [np.linalg.norm(slopes, axis=1), 0.3 * spread, 1e-3 * abs(values) + 1e-300], axis=0
        )

    def values(self, designs: Array) -> Array:
        """A row for each design, and a column for each criterion."""
        return np.column_stack([function(designs) for function in self._functions])

    def drawn_in(self, margins: Array) -> "Search":
        """With the lower and the upper limits moved inwards, but for those of an equality."""
        moved = copy.copy(self)
        down, up = np.broadcast_to(margins * (self.low < self.high), (2, len(self.low)))
        moved.low, moved.high = self.low + down, self.high - up
        return moved

    def with_criterion(self, k: int, criterion: Criterion) -> "Search":
        changed = copy.copy(self)
        changed._functions = list(self._functions)
        changed.low, changed.high = self.low.copy(), self.high.copy()
        changed._functions[k] = criterion.near(*self._near)
        changed.low[k], changed.high[k] = criterion.low, criterion.high
        return changed

    def judged(self, design: Array, values: Array, hope: Array | float = 0.0) -> Candidate:
        """With every value taken to be better by `hope`."""
        hope = np.broadcast_to(hope, values.shape)
        gaps = np.maximum(self.low - values, values - self.high) - hope
        miss = float(np.maximum(gaps / self.scales, 0).sum())
        return Candidate(design, values, float(self._sign * values[0] - hope[0]), miss)

    def best_from(self, start: Array, bounds: tuple[Array, Array] | None = None) -> Candidate:
        """A local optimum, by branch and bound on the discrete variables. Categories stay put."""
        space, best = self._space, None
        low, high = (each.copy() for each in bounds or (space.low, space.high))
        low[space.is_category] = high[space.is_category] = start[space.is_category]
        nodes, left = [(start, low, high)], _NODES
        while nodes and (left > 0 or not best):
            found, left = self._solved(*(node := nodes.pop())), left - 1
            if best and found.rank >= best.rank:
                continue
            allowed = np.where(space.is_discrete, space.nearest(found.design), found.design)
            gaps = abs(allowed - found.design) / self._range * (node[1] < node[2])
            if gaps.max() <= _ROUNDING:
                best = replace(found, design=np.where(gaps > 0, allowed, found.design))
                continue
            k = int(gaps.argmax())
            below, above = space.variables[k].around(float(found.design[k]))
            under, over = node[2].copy(), node[1].copy()
            under[k], over[k] = below, above
            branches = [(found.design, node[1], under), (found.design, over, node[2])]
            nodes += branches[:: 1 if allowed[k] == above else -1]  # The nearer one first.
        assert best
        return best

    def _with_slopes(self, design: Array, is_free: Mask) -> tuple[Array, Array]:
        """Slopes for a whole range, by differences that stay inside it."""
        steps = np.where(design + _STEP * self._range <= self._space.high, _STEP, -_STEP)[is_free]
        moves = np.diag(self._range)[is_free] * steps[:, None]
        values = self.values(np.vstack([design, design + moves]))
        return values[0], (values[1:] - values[0]).T / steps

    def _solved(self, start: Array, low: Array, high: Array) -> Candidate:
        """Each limit's miss is an unknown too, so that there is always an answer."""
        start, is_free = np.clip(start, low, high), low < high
        first = self.judged(start, self.values(start[None])[0])
        if not (n := int(is_free.sum())):
            return first
        width, origin = self._range[is_free], start[is_free]
        has_low, has_high = np.isfinite(self.low), np.isfinite(self.high)
        rows = np.append(np.flatnonzero(has_low), np.flatnonzero(has_high))
        signs = np.append(np.ones(has_low.sum()), -np.ones(has_high.sum())) / self.scales[rows]
        limits = np.append(self.low[has_low], self.high[has_high])
        weight, misses = self._sign / self.scales[0], np.eye(len(rows)) / _PENALTY

        def design(t: Sequence[float] | Array) -> Array:
            moved = start.copy()
            moved[is_free] = origin + width * np.array(t[:n])
            return np.clip(moved, low, high)

        values = lru_cache(1)(lambda t: self.values(design(t)[None])[0])
        slopes = lru_cache(1)(lambda t: self._with_slopes(design(t), is_free)[1])
        margins = {
            "type": "ineq",
            "fun": lambda t: signs * (values(tuple(t))[rows] - limits) + misses @ t[n:],
            "jac": lambda t: np.hstack([signs[:, None] * slopes(tuple(t))[rows], misses]),
        }
        ends = ((each[is_free] - origin) / width for each in (low, high))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Of its own steps.
            t = minimize(
                lambda t: weight * (values(tuple(t))[0] - first.values[0]) + t[n:].sum(),
                np.append(np.zeros(n), _PENALTY * (signs * (limits - first.values[rows])).clip(0)),
                jac=lambda t: np.append(weight * slopes(tuple(t))[0], np.ones(len(rows))),
                method="SLSQP",
                bounds=[*zip(*ends, strict=True), *[(0, None)] * len(rows)],
                constraints=[margins] * bool(len(rows)),
                options={"maxiter": 25, "ftol": 1e-6},
            ).x
        if not np.isfinite(t).all():
            return first
        last = self.judged(design(t), values(tuple(t)))
        return min(last, first, key=lambda each: weight * each.values[0] + _PENALTY * each.miss)
