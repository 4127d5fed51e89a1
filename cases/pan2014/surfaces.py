"""Standard test functions for metamodels, with uniform inputs on their usual domains.

Only the names of the paper's five are known to us. Alpine and Hartman each have two common forms,
so both are here. Its "MATH" could not be identified; the sine sum stands in, under its own name.
"""

from collections.abc import Callable

import numpy as np

from cases.problem import Problem
from functions.model import Model
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import uniform

_HARTMAN_DEPTHS = np.array([1, 1.2, 3, 3.2])
_HARTMAN3_WIDTHS = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
_HARTMAN3_CENTRES = 1e-4 * np.array(
    [[3689, 1170, 2673], [4699, 4387, 7470], [1091, 8732, 5547], [381, 5743, 8828]]
)
_HARTMAN6_WIDTHS = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMAN6_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def branin(points: Array) -> Array:
    """Three minima of 0.397887, one of them at (pi, 2.275)."""
    x, y = points.T
    valley = y - 5.1 * x**2 / (4 * np.pi**2) + 5 * x / np.pi - 6
    return np.asarray(valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10)


def alpine1(x: Array) -> Array:
    """The sum of |x sin x + 0.1 x|, which is 0 at the origin."""
    return np.asarray(np.abs(x * np.sin(x) + 0.1 * x).sum(axis=1))


def alpine2(x: Array) -> Array:
    """The product of sqrt(x) sin x; -6.129504 at (7.91705, 4.81584)."""
    return np.asarray((np.sqrt(x) * np.sin(x)).prod(axis=1))


def peaks(points: Array) -> Array:
    """MATLAB's surface of three hills and three hollows; -6.551133 at (0.22828, -1.62553)."""
    x, y = points.T
    return np.asarray(
        3 * (1 - x) ** 2 * np.exp(-(x**2) - (y + 1) ** 2)
        - 10 * (x / 5 - x**3 - y**5) * np.exp(-(x**2) - y**2)
        - np.exp(-((x + 1) ** 2) - y**2) / 3
    )


def hartman3(x: Array) -> Array:
    """Four Gaussian wells, -3.86278 at the deepest."""
    return _wells(x, _HARTMAN3_WIDTHS, _HARTMAN3_CENTRES)


def hartman6(x: Array) -> Array:
    """Four Gaussian wells, -3.322368 at the deepest."""
    return _wells(x, _HARTMAN6_WIDTHS, _HARTMAN6_CENTRES)


def sine_sum(x: Array) -> Array:
    """The sum of 0.3 + v + v^2 with v = sin(16 x / 15 - 1); 0.05 d where every x is 0.446626."""
    v = np.sin(16 * x / 15 - 1)
    return np.asarray((0.3 + v + v**2).sum(axis=1))


def _wells(x: Array, widths: Array, centres: Array) -> Array:
    exponents = [(x - centre) ** 2 @ width for width, centre in zip(widths, centres, strict=True)]
    return np.asarray(-_HARTMAN_DEPTHS @ np.exp(-np.array(exponents)))


def _on(function: Callable[[Array], Array], ranges: list[tuple[int, int]]) -> Problem:
    marginals = {f"x{j}": uniform(low, high) for j, (low, high) in enumerate(ranges, start=1)}
    return Problem(Model(function), Inputs.independent(marginals))


BRANIN = _on(branin, [(-5, 10), (0, 15)])
ALPINE1 = _on(alpine1, [(-10, 10)] * 2)
ALPINE2 = _on(alpine2, [(0, 10)] * 2)
PEAKS = _on(peaks, [(-3, 3)] * 2)
HARTMAN3 = _on(hartman3, [(0, 1)] * 3)
HARTMAN6 = _on(hartman6, [(0, 1)] * 6)
SINE_SUM = _on(sine_sum, [(-1, 1)] * 5)

SURFACES = {
    "branin": BRANIN,
    "alpine1": ALPINE1,
    "alpine2": ALPINE2,
    "peaks": PEAKS,
    "hartman3": HARTMAN3,
    "hartman6": HARTMAN6,
    "sine_sum": SINE_SUM,
}
