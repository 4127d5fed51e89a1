"""The hierarchical probability model: random cubic polynomials that resemble real systems.

Few effects are active, and an interaction is likelier to be when its parents are.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from cases.frey2021.methods import RANDOMISED, points
from cases.problem import Problem
from cases.study import Result
from functions.model import Model
from samplers.base import Array, Stream
from samplers.inputs import Inputs
from samplers.marginals import normal

METHODS = ("quadrature", "cubature", "hss", "hss_10x", "lhs", "lhs_10x")
INPUT_SD = 0.1
MAIN_EFFECT_ACTIVE = 0.39
#: The chance that a term of order 2 or 3 is active, by its number of active parents.
TERM_ACTIVE = {2: (0.0048, 0.045, 0.33), 3: (0.012, 0.035, 0.067, 0.15)}


@dataclass(frozen=True)
class Cubic:
    """Coefficients b[i], b[i, j] and b[i, j, k], which are zero unless i <= j <= k."""

    linear: Array
    quadratic: Array
    cubic: Array

    @classmethod
    def draw(cls, m: int, active_sd: float, rng: np.random.Generator) -> "Cubic":
        """Coefficients are normal, with sd 1 unless they are active."""

        def coefficients(active: NDArray[np.bool_]) -> Array:
            return rng.standard_normal(len(active)) * np.where(active, active_sd, 1.0)

        parents = rng.random(m) < MAIN_EFFECT_ACTIVE
        tensors = [coefficients(parents)]
        for order, chances in TERM_ACTIVE.items():
            terms = _terms(m, order)
            chance = np.take(chances, parents[terms].sum(axis=0))
            tensors.append(np.zeros((m,) * order))
            tensors[-1][tuple(terms)] = coefficients(rng.random(len(chance)) < chance)
        return cls(*tensors)

    def __call__(self, x: Array) -> Array:
        n, m = x.shape
        inner = (x @ self.cubic.reshape(m, m * m)).reshape(n, m, m)
        slopes = self.linear + x @ self.quadratic + np.einsum("njk,nj->nk", inner, x)
        y: Array = np.einsum("nk,nk->n", slopes, x)
        return y

    def variance(self, sd: float) -> float:
        """The exact variance for independent N(0, `sd`^2) inputs, from the Hermite expansion."""
        cubes = np.einsum("iii->i", self.cubic)
        # [i, j] belongs to x_i x_j^2. The diagonal holds each cube twice.
        mixed = np.einsum("ijj->ij", self.cubic) + np.einsum("jji->ij", self.cubic)
        first = sd * self.linear + sd**3 * (cubes + mixed.sum(axis=1))
        second = (self.quadratic**2).sum() + (np.diag(self.quadratic) ** 2).sum()
        third = (self.cubic**2).sum() + (mixed**2).sum() + (cubes**2).sum()
        return float((first**2).sum() + sd**4 * second + sd**6 * third)


@dataclass(frozen=True)
class RandomSystems:
    m: int
    systems: range
    active_sd: float
    seed: int


def variance_errors(item: RandomSystems) -> Result:
    """`error`: each method's relative error in the variance, by system and method."""
    m = item.m
    inputs = Inputs.identical(normal(0, INPUT_SD), m)
    fixed = {name: points(name, m, Stream()) for name in METHODS if name not in RANDOMISED}
    errors = np.empty((len(item.systems), len(METHODS)))
    for row, system in enumerate(item.systems):
        stream = Stream(item.seed, system)
        cubic = Cubic.draw(m, item.active_sd, stream.rng("hierarchy", m))
        problem = Problem(Model(cubic), inputs)
        chosen = [fixed[name] if name in fixed else points(name, m, stream) for name in METHODS]
        variances = np.array([each.statistics(problem, "variance").item() for each in chosen])
        errors[row] = variances / cubic.variance(INPUT_SD) - 1
    return {"error": errors}


@lru_cache(maxsize=4)
def _terms(m: int, order: int) -> NDArray[np.intp]:
    return np.array(list(combinations_with_replacement(range(m), order))).T
