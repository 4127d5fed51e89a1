"""A rule or a sampler behind one interface: points chosen once, then applied to many problems."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cases.problem import Problem
from functions.statistics import Distribution, Statistic
from functions.statistics.sample import WeightedSample
from samplers.base import MAX_N, Array, Stream
from samplers.errors import BadInput, unknown
from samplers.inputs import Inputs
from samplers.options import convert, require
from samplers.registry import SAMPLERS, make
from samplers.rules.registry import RULES, rule

DEFAULT_N = 1024


class FixedPoints:
    """The nodes of the rule, or `n` points of the sampler, called `method`, for m inputs."""

    def __init__(
        self,
        method: str,
        m: int,
        n: int | None = None,
        stream: Stream | None = None,
        options: Mapping[str, Any] | None = None,
        ddof: int = 0,
    ) -> None:
        if method not in RULES and method not in SAMPLERS:
            raise unknown("method", method, [*RULES, *SAMPLERS])
        self._rule, self._m, self._ddof = rule(method) if method in RULES else None, m, ddof
        if self._rule is None:
            n, stream = convert(DEFAULT_N if n is None else n, int, "n"), stream or Stream()
            require("n", n, 2, MAX_N)
            sampler = make(method, **(options or {}))
            self._points, self._weights = sampler.draw(n, m, stream), sampler.weights(n, m, stream)
        elif n is None and not options:
            self._points = self._rule.nodes(m)
        else:
            raise BadInput(f"{method} is a rule with nodes of its own: it takes no n or options.")

    def __len__(self) -> int:
        return len(self._points)

    def values(self, problem: Problem) -> Array:
        """The model at the points, with a column per output."""
        inputs = inputs_of(problem)
        if len(inputs) != self._m:
            raise BadInput(f"The problem has {len(inputs)} inputs, but had {self._m} at first.")
        place = inputs.transform if self._rule is None else inputs.from_normal
        return evaluate(problem, place(self._points))

    def summarise(self, y: Array, statistic: Statistic) -> float:
        """A statistic of one output, smooth enough in `y` for a search by gradients.

        A rule gives only moments, so its other statistics are those of a normal with these.
        """
        if statistic.is_probability:
            raise BadInput(
                f"A search cannot follow {statistic.label}, which moves in steps. "
                "Put a limit on a quantile instead, such as q99."
            )
        if self._rule is None:
            return statistic.smooth_value(WeightedSample(y, self._ddof, self._weights))
        mean, variance = self._rule.moments(y, self._m)
        if (value := statistic.exact(Distribution.normal(float(mean), float(variance)))) is None:
            raise BadInput(f"A rule cannot give {statistic.label}. Use a sampler as the method.")
        return value

    def statistics(self, problem: Problem, *labels: str) -> Array:
        """The statistics of every output, as an (outputs, labels) array."""
        columns = self.values(problem).T
        return np.array([[self.summarise(y, Statistic(s)) for s in labels] for y in columns])


def inputs_of(problem: Problem) -> Inputs:
    if not isinstance(problem, Problem) or problem.inputs is None:
        raise BadInput("The problem must be a Problem(model, inputs), with inputs of its own.")
    return problem.inputs


def evaluate(problem: Problem, x: Array) -> Array:
    """The model at the rows of `x`, with a column per output."""
    y = np.asarray(problem.model.evaluate(x), dtype=np.float64)
    shape = len(x), len(problem.model.outputs) or 1
    if (columns := y[:, None] if y.ndim == 1 else y).shape != shape:
        raise BadInput(
            f"The model gave an array of shape {y.shape} for {len(x):,} points. It must give one "
            "value per point, or a column for each name in its `outputs`."
        )
    return columns


def nominal(problem: Problem) -> Array:
    """Each output with every input at its median."""
    inputs = inputs_of(problem)
    y: Array = evaluate(problem, inputs.from_normal(np.zeros((1, len(inputs)))))[0]
    return y
