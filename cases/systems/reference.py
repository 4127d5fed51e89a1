"""Reference moments by scrambled Sobol sampling, for systems that have no exact ones."""

from dataclasses import dataclass

import numpy as np

from cases.designs import reference_stream, standard_error
from cases.fixed_points import FixedPoints, inputs_of
from cases.problem import Problem
from samplers.base import MAX_N, Array, Stream
from samplers.options import require


@dataclass(frozen=True)
class Scramble:
    n: int
    stream: Stream

    def moments(self, problem: Problem) -> Array:
        """Each output's mean and variance, as an (outputs, 2) array."""
        points = FixedPoints("scrambled_sobol", len(inputs_of(problem)), self.n, self.stream)
        return points.statistics(problem, "mean", "variance")


@dataclass(frozen=True)
class Reference:
    """Independent scrambles of `n` points each. Their scatter gives the standard error."""

    n: int = 65_536
    scrambles: int = 8

    def __post_init__(self) -> None:
        require("n", self.n, 64, MAX_N // 100)
        require("scrambles", self.scrambles, 2, 100)

    def plan(self, seed: int) -> list[Scramble]:
        return [Scramble(self.n, reference_stream(seed, k)) for k in range(self.scrambles)]


def pool(scrambles: list[Array]) -> tuple[Array, Array]:
    """The average of the scrambles' estimates, and its standard error."""
    return np.mean(scrambles, axis=0), standard_error(scrambles)
