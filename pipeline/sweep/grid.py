"""A grid of experiments, as checked and frozen values."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from cases.problem import Problem
from functions.statistics import Statistic
from pipeline.models.recipes import NamedSampler
from samplers.base import MAX_N
from samplers.correlation import Scores
from samplers.inputs import Inputs
from samplers.marginals import Marginal
from samplers.options import require

#: The label on the `marginal` axis for a function that brings its own inputs.
OWN = "own"
#: The key that names a user's model in a function's recipe.
USERS = "model"
#: The key that marks a function as the surrogate of one.
PILOT = "pilot"


@dataclass(frozen=True)
class Function:
    """One output of a problem."""

    problem: Problem
    recipe: Mapping[str, Any]
    output: int | None = None

    def describe(self) -> dict[str, Any]:
        model, inputs = self.problem.model, self.problem.inputs
        return {
            **self.recipe,
            "output": None if self.output is None else model.outputs[self.output],
            "revision": model.revision,
            "inputs": None if inputs is None else inputs.describe(),
        }


def outputs_of(label: str, problem: Problem, recipe: Mapping[str, Any]) -> dict[str, Function]:
    """A problem's places on the `function` axis: `label`, or `label.output` for each of several."""
    return {
        f"{label}.{output}": Function(problem, recipe, k)
        for k, output in enumerate(problem.model.outputs)
    } or {label: Function(problem, recipe)}


@dataclass(frozen=True)
class ReferenceSettings:
    """How true values are found.

    `exact` uses a closed form where there is one, and `sobol` elsewhere. `sobol` and `mcs` pool
    `replicates` independent samples of `points` each, whose spread gives the error.
    """

    method: Literal["exact", "sobol", "mcs"] = "exact"
    points: int = 65_536
    replicates: int = 16

    def __post_init__(self) -> None:
        require("replicates", self.replicates, 2, 10_000)
        require("points", self.points, 2, MAX_N // self.replicates)


@dataclass(frozen=True)
class Grid:
    """Every combination of these values is one experiment."""

    samplers: Mapping[str, NamedSampler]
    functions: Mapping[str, Function]
    dimensions: tuple[int, ...]
    marginals: Mapping[str, Marginal]
    correlations: tuple[float, ...]
    replicates: int
    statistics: tuple[Statistic, ...]
    sizes: tuple[int, ...]
    seed: int = 0
    ddof: int = 0
    scores: Scores = "normal"
    reference: ReferenceSettings = dataclasses.field(default_factory=ReferenceSettings)

    @cached_property
    def axes(self) -> dict[str, list[Any]]:
        """The labels of the cube that holds this grid, with a place for every function's inputs."""
        inputs = [function.problem.inputs for function in self.functions.values()]
        own = [len(each) for each in inputs if each is not None]
        shared = len(own) < len(inputs)
        correlations = [*(self.correlations if shared else ()), *([0.0] if own else ())]
        return {
            "sampler": list(self.samplers),
            "function": list(self.functions),
            "dimension": sorted({*(self.dimensions if shared else ()), *own}),
            "marginal": [*(self.marginals if shared else ()), *([OWN] if own else ())],
            "correlation": sorted(set(correlations)),
            "replicate": list(range(self.replicates)),
            "statistic": [statistic.label for statistic in self.statistics],
            "n": sorted(self.sizes),
        }

    @property
    def cells(self) -> int:
        return math.prod(len(labels) for labels in list(self.axes.values())[:-2])

    @property
    def has_foreign_code(self) -> bool:
        """Whether a sampler comes from outside, and so might crash or hang its process."""
        return any("_target_" in each.recipe for each in self.samplers.values())

    def definitions(self) -> dict[str, Any]:
        """All that decides the cells' numbers, beyond their labels."""
        marginals = {
            label: self.marginals[label] for label in self.axes["marginal"] if label != OWN
        }
        return {
            "grid": {"seed": self.seed, "ddof": self.ddof, "scores": self.scores},
            "sampler": {label: each.describe() for label, each in self.samplers.items()},
            "function": {label: each.describe() for label, each in self.functions.items()},
            "marginal": {label: each.describe() for label, each in marginals.items()},
        }

    def inputs(self, function: str, d: int, marginal: str, correlation: float) -> Inputs | None:
        """A cell's inputs; None where the grid asks for no such cell."""
        own = self.functions[function].problem.inputs
        if own is not None:
            return own if (d, marginal, correlation) == (len(own), OWN, 0) else None
        if d in self.dimensions and marginal in self.marginals and correlation in self.correlations:
            return self._identical(d, marginal, correlation)
        return None

    def mismatch(self, function: str, marginal: str) -> str | None:
        """Why a cell without `inputs` can have none in any grid; None if it is only unasked."""
        own = self.functions[function].problem.inputs
        if own is not None:
            return f"{function} runs only on its own {len(own)} inputs"
        return f"{function} has no inputs of its own" if marginal == OWN else None

    def _identical(self, d: int, marginal: str, correlation: float) -> Inputs:
        key = d, marginal, correlation
        if key not in self._shared:
            self._shared[key] = Inputs.identical(
                self.marginals[marginal], d, correlation, self.scores
            )
        return self._shared[key]

    @cached_property
    def _shared(self) -> dict[tuple[int, str, float], Inputs]:
        """One object for equal inputs, so that cells can be grouped by identity, which is quick."""
        return {}
