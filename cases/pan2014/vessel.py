"""The pressure vessel, optimised through a metamodel.

The paper varies the head's thickness T, the radius R and the length L, in inches. The shell's
fixed thickness, the bounds and the rule of refinement are our choices.
"""

import math
from dataclasses import dataclass

import numpy as np

from cases.pan2014.metamodel import multiquadric
from samplers.base import Array

SHELL = 1.1
VOLUME = 1_296_000
LOW, HIGH = np.array([0.6, 25, 25]), np.array([1.375, 150, 240])
VARIABLES = ("head_thickness", "radius", "length")
#: The rules that the shell and the head must meet: thickness per inch of radius.
SHELL_RULE, HEAD_RULE = 0.0193, 0.00954
STARTS = 4


def cost(x: Array) -> Array:
    """Material, forming and welding, for rows of (T, R, L)."""
    head, radius, length = x.T
    return np.asarray(
        0.6224 * SHELL * radius * length
        + 1.7781 * head * radius**2
        + 3.1661 * SHELL**2 * length
        + 19.84 * SHELL**2 * radius
    )


def margins(x: Array) -> Array:
    """The relative room in the shell, the head and the volume; negative where a rule is broken."""
    head, radius, length = x.T
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    rooms = [1 - SHELL_RULE * radius / SHELL, (head - HEAD_RULE * radius) / LOW[0]]
    return np.stack([*rooms, volume / VOLUME - 1], axis=-1)


def optimum() -> Array:
    """The thinnest head, the widest radius that the shell allows, and just enough length."""
    radius = SHELL / SHELL_RULE
    return np.array([LOW[0], radius, VOLUME / (math.pi * radius**2) - 4 / 3 * radius])


@dataclass(frozen=True)
class Refined:
    """The last design evaluated, and how many were evaluated after the initial ones."""

    x: Array
    iterations: int
    converged: bool


def refine(u: Array, shape: float, tolerance: float, most: int) -> Refined:
    """Optimise metamodels of the cost and the margins, evaluate that point, refit, and repeat.

    It starts from the design `u`, and stops once the metamodels have foretold the cost to within
    the relative `tolerance` at a point that breaks no rule by more than that.
    """
    y, initial = _responses(u), len(u)
    for _ in range(most):
        point, foretold = _optimise(u, y, shape)
        found = _responses(point)
        converged = abs(foretold / found[0] - 1) <= tolerance and found[1:].min() >= -tolerance
        repeated = np.linalg.norm(u - point, axis=1).min() < 1e-7
        u, y = np.vstack([u, point]), np.vstack([y, found])
        # A repeated point teaches nothing, and would make the next fit singular.
        if converged or repeated:
            break
    return Refined(LOW + u[-1] * (HIGH - LOW), len(u) - initial, bool(converged))


def _responses(u: Array) -> Array:
    """The cost, scaled to the order of one for the optimiser, and the margins."""
    x = LOW + u * (HIGH - LOW)
    return np.concatenate([cost(x)[..., None] / 1e4, margins(x)], axis=-1)


def _ranking(y: Array) -> list[int]:
    """Rows of responses: those that keep the rules by rising cost, then the rest by violation."""
    violation = np.maximum(-y[:, 1:] - 1e-6, 0).sum(axis=1)
    return list(np.lexsort((y[:, 0], violation)))


def _optimise(u: Array, y: Array, shape: float) -> tuple[Array, float]:
    """The metamodels' best point, and its cost according to them."""
    from scipy.optimize import minimize

    model = multiquadric(u, y, shape)
    steps = 1e-5 * np.eye(3)

    def slopes(point: Array) -> Array:
        ahead, behind = np.split(model(np.vstack([point + steps, point - steps])), 2)
        return np.ascontiguousarray((ahead - behind).T / 2e-5)

    def descend(start: Array) -> Array:
        best = minimize(
            lambda point: model(point[None])[0, 0],
            start,
            jac=lambda point: slopes(point)[0],
            method="SLSQP",
            bounds=[(0, 1)] * 3,
            constraints={
                "type": "ineq",
                "fun": lambda point: model(point[None])[0, 1:],
                "jac": lambda point: slopes(point)[1:],
            },
            options={"ftol": 1e-8},
        )
        return np.asarray(np.clip(best.x, 0, 1))

    # The metamodels have dips of their own, in which a single start is often caught.
    points = np.array([descend(start) for start in u[_ranking(y)[:STARTS]]])
    foretold = model(points)
    best = _ranking(foretold)[0]
    return points[best], float(foretold[best, 0])
