"""Robust design: sequential quadratic programming around a sampling loop.

After Kalagnanam and Diwekar (1997, Technometrics 39(3)). Every design is judged on the same
points, so the optimiser sees a repeatable function, not noise.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from cases.fixed_points import FixedPoints, inputs_of, nominal
from cases.problem import Problem
from functions.statistics import Statistic
from samplers.base import Array, Stream
from samplers.errors import BadInput, unknown
from samplers.options import convert, require
from samplers.registry import sample

__all__ = ["Constraint", "Optimum", "chance", "optimise"]

MAX_STARTS = 1000
MAX_VARIABLES = 1000
_NOMINAL = "nominal"
_MAX_ITERATIONS = 200
# In units of how much a statistic varies over the middle of the box. A sampled quantile or cvar
# has a slight kink wherever two points change places, so a search cannot be as exact with one.
_TOLERANCE = 1e-9
_QUANTILE_TOLERANCE = 1e-6
_FEASIBLE = 1e-5


@dataclass(frozen=True)
class Constraint:
    """A limit on a statistic: any but a probability, such as `mean` or `cvar95`, or `nominal`.

    `nominal` is the value with every input at its median. `output` names one of several outputs.
    """

    statistic: str
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None
    equals: float | None = None
    output: str | None = None

    def __post_init__(self) -> None:
        _check_statistic(self.statistic, "Constraint")
        for name in ("at_least", "at_most", "equals"):
            object.__setattr__(self, name, convert(getattr(self, name), float | None, name))
        if (self.equals is None) == (self.at_least is None and self.at_most is None):
            raise BadInput("A constraint takes either equals, or at_least, at_most or both.")
        if self.at_least is not None and self.at_most is not None:
            require("at_most", self.at_most, self.at_least)


def chance(
    probability: float,
    *,
    at_least: float | None = None,
    at_most: float | None = None,
    output: str | None = None,
) -> Constraint:
    """The output must keep to one limit with this `probability`: a limit on a quantile.

    A rule gives no quantiles, so with one the output is taken to be normal.

    >>> chance(0.99, at_least=0).statistic
    'q1'
    """
    probability = convert(probability, float, "probability")
    require("probability", probability, 1e-9, 1 - 1e-9)
    if (at_least is None) == (at_most is None):
        raise BadInput("A chance constraint takes one of at_least and at_most.")
    percent = 100 * (probability if at_least is None else 1 - probability)
    label = "q" + np.format_float_positional(percent, precision=10, trim="-")
    return Constraint(label, at_least=at_least, at_most=at_most, output=output)


@dataclass(frozen=True)
class Optimum:
    """The best design found. Its statistics are those of the points that it was fitted to.

    Attributes
    ----------
    design
        The design variables by name.
    objective
        The statistic that was minimised.
    constraints
        Each constraint's statistic.
    converged
        Whether this is a local optimum that meets the constraints.
    message
        Why it is not, otherwise.
    evaluations
        The model runs spent, over all starts.
    """

    design: dict[str, float]
    objective: float
    constraints: tuple[float, ...]
    converged: bool
    message: str
    evaluations: int


def optimise(
    problem: Callable[..., Problem],
    bounds: Mapping[str, tuple[float, float]],
    *,
    minimise: str = "variance",
    output: str | None = None,
    constraints: Sequence[Constraint] = (),
    method: str = "scrambled_sobol",
    n: int | None = None,
    options: Mapping[str, Any] | None = None,
    seed: int = 0,
    starts: int = 1,
    step: float = 1e-6,
) -> Optimum:
    """Find the design that minimises a statistic of a model's output, within constraints.

    Parameters
    ----------
    problem
        Takes the design variables as keywords, and returns the model with its inputs.
    bounds
        The lowest and highest value of each design variable.
    minimise, output
        The objective: a statistic as in `Constraint`, and the output if there are several.
    constraints
        Made by `Constraint` or `chance`.
    method, n, options, seed
        Any rule, or any sampler with its number of points (1,024 by default) and options.
    starts
        How many local searches to run. The first starts in the middle of the bounds.
    step
        The finite-difference step, as a share of each range. Raise it for a model that rounds.

    Examples
    --------
    >>> from cases.systems.cstr import design
    >>> on_target = Constraint("mean", equals=60)
    >>> best = optimise(design, {"T_i": (290, 330)}, constraints=[on_target], method="quadrature")
    >>> best.converged, round(best.design["T_i"], 1)
    (True, 299.8)
    """
    from scipy.optimize import minimize

    _check_statistic(minimise, "minimise")
    constraints = (constraints,) if isinstance(constraints, Constraint) else tuple(constraints)
    if not all(isinstance(constraint, Constraint) for constraint in constraints):
        raise BadInput("constraints: each must be made by Constraint or chance.")
    seed, starts = convert(seed, int, "seed"), convert(starts, int, "starts")
    step = convert(step, float, "step")
    require("seed", seed, 0)
    require("starts", starts, 1, MAX_STARTS)
    require("step", step, 1e-12, 0.1)
    box = _Box(bounds)
    m = len(inputs_of(problem(**box.design(box.middle))))
    wanted = [(minimise, output), *((c.statistic, c.output) for c in constraints)]
    loop = _Loop(problem, box, FixedPoints(method, m, n, Stream(seed), options), wanted)

    # SLSQP's tolerance is absolute, so each statistic is measured against its own variation.
    offsets = np.eye(len(box.middle)) / 4
    probes = np.array(
        [loop(u) for u in box.middle + np.vstack([0 * box.middle, offsets, -offsets])]
    )
    spread, size = np.ptp(probes, axis=0), np.abs(probes).max(axis=0)
    scales = np.where(spread > 1e-9 * size, spread, np.where(size > 0, size, 1.0))

    def margin(u: Array, row: int, sign: int, limit: float) -> float:
        return float(sign * (loop(u)[row] - limit) / scales[row])

    limits = [
        (kind, (row, sign, limit))
        for row, c in enumerate(constraints, start=1)
        for kind, sign, limit in (
            ("eq", 1, c.equals),
            ("ineq", 1, c.at_least),
            ("ineq", -1, c.at_most),
        )
        if limit is not None
    ]

    def violation(u: Array) -> float:
        margins = [(kind, margin(u, *arguments)) for kind, arguments in limits]
        worst = max([0.0, *(abs(value) if kind == "eq" else -value for kind, value in margins)])
        return worst if worst > _FEASIBLE else 0.0

    kinked = any(s != _NOMINAL and Statistic(s).is_kinked for s, _ in wanted)
    tolerance = _QUANTILE_TOLERANCE if kinked else _TOLERANCE
    searches = [
        minimize(
            margin,
            start,
            args=(0, 1, probes[0, 0]),
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints=[{"type": kind, "fun": margin, "args": args} for kind, args in limits],
            options={"ftol": tolerance, "eps": step, "maxiter": _MAX_ITERATIONS},
        )
        for start in sample("sobol_2008", starts, len(box.middle))
    ]
    best = min(searches, key=lambda found: (violation(found.x), not found.success, found.fun))
    feasible = not violation(best.x)
    objective, *limited = loop(best.x).tolist()
    message = best.message if feasible else "No design was found that meets the constraints"
    converged = feasible and bool(best.success)
    return Optimum(box.design(best.x), objective, tuple(limited), converged, message, loop.runs)


class _Box:
    """The design variables' bounds, which the search sees as the unit cube."""

    def __init__(self, bounds: Mapping[str, tuple[float, float]]) -> None:
        self._bounds = convert(bounds, dict[str, tuple[float, ...]], "bounds")
        require("the number of bounds", len(self._bounds), 1, MAX_VARIABLES)
        for name, ends in self._bounds.items():
            if len(ends) != 2 or ends[0] >= ends[1]:
                raise BadInput(
                    f"bounds.{name}: got {ends}, but it must be (low, high), with low below high."
                )
        self.middle = np.full(len(self._bounds), 0.5)

    def design(self, u: Array) -> dict[str, float]:
        pairs = zip(self._bounds.items(), u, strict=True)
        return {name: float(np.interp(share, (0, 1), ends)) for (name, ends), share in pairs}


class _Loop:
    """The inner loop: every wanted statistic at a design, from one run of the points."""

    def __init__(
        self,
        problem: Callable[..., Problem],
        box: _Box,
        points: FixedPoints,
        wanted: Sequence[tuple[str, str | None]],
    ) -> None:
        self._problem, self._box, self._points, self._wanted = problem, box, points, wanted
        self._seen: dict[bytes, Array] = {}
        self.runs = 0

    def __call__(self, u: Array) -> Array:
        if (key := u.tobytes()) not in self._seen:
            self._seen[key] = self._statistics(self._box.design(u))
        return self._seen[key]

    def _statistics(self, design: dict[str, float]) -> Array:
        problem = self._problem(**design)
        inputs_of(problem)
        wanted = [(label, _column(problem, output)) for label, output in self._wanted]
        at_nominal = [label == _NOMINAL for label, _ in wanted]
        y = np.empty((0, 0)) if all(at_nominal) else self._points.values(problem)
        y0 = nominal(problem) if any(at_nominal) else np.empty(0)
        self.runs += len(y) + any(at_nominal)
        where = ", ".join(f"{name} = {value:g}" for name, value in design.items())
        values = []
        for label, column in wanted:
            responses = y0[column] if label == _NOMINAL else y[:, column]
            if not np.isfinite(responses).all():
                raise BadInput(f"The model is not finite at {where}. Narrow the bounds or inputs.")
            if label == _NOMINAL:
                values.append(responses)
                continue
            value = self._points.summarise(responses, statistic := Statistic(label))
            if np.isnan(value) or (value < 0 and not statistic.is_location):
                raise BadInput(f"The variance came out negative at {where}. Use another method.")
            values.append(value)
        return np.array(values)


def _column(problem: Problem, output: str | None) -> int:
    names = problem.model.outputs
    if output is None and len(names) > 1:
        raise BadInput(f"The model has several outputs; set output to one of {', '.join(names)}.")
    if output is not None and output not in names:
        raise unknown("output", output, names)
    return 0 if output is None else names.index(output)


def _check_statistic(label: str, where: str) -> None:
    try:
        if label != _NOMINAL:
            Statistic(str(label))
    except ValueError as error:
        raise BadInput(f"{where}: {error} Also allowed: {_NOMINAL}.") from None
