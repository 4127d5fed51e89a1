"""The shares of a cheap function's variance that belong to each input.

The first-order index is Var E[y | x_j] / Var y, and the total is E Var[y | the others] / Var y.
The estimators are those of Saltelli et al. (2010). Correlated inputs are drawn from their
conditional distributions (Kucherenko, Tarantola and Annoni 2012).
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pipeline.intervals.population import sampling_error, scrambles
from samplers.base import Array, Stream, open_interval
from samplers.correlation import factor
from samplers.inputs import Inputs

#: Each index rests on this many points at least and at most, and all on about so many together.
_FEWEST, _MOST, _TOGETHER = 2**8, 2**13, 2**17


class Indices(NamedTuple):
    """`values` and their standard `errors`: a row of first-order indices, and a row of totals.

    `is_alone` marks the inputs that are independent of all others. `sample` holds the function's
    values at draws from the inputs.
    """

    values: Array
    errors: Array
    is_alone: Array
    sample: Array


def sobol_indices(f: Callable[[Array], Array], inputs: Inputs, seed: int = 0) -> Indices:
    """The indices of `f`, whose values should be of order 1. A correlation needs normal scores.

    >>> from samplers.marginals import UNIT
    >>> sobol_indices(lambda x: x[:, 0] + 2 * x[:, 1], Inputs.identical(UNIT, 2)).values.round(2)
    array([[0.2, 0.8],
           [0.2, 0.8]])
    """
    d = len(inputs)
    n = min(max(2 ** (_TOGETHER // d).bit_length() // 2, _FEWEST), _MOST)
    a, b = _normal_pair(n, d, seed)
    x_a, x_b = inputs.from_normal(a), inputs.from_normal(b)
    lower = np.eye(d) if inputs.correlation is None else factor(inputs.correlation)
    correlation, inverse = lower @ lower.T, np.linalg.inv(lower)
    scores, steps = a @ lower.T, (b - a) @ lower.T
    # How far each score moves if it is drawn afresh, given all the others.
    own_steps = (b - a) @ inverse / (inverse**2).sum(axis=0)
    is_linked = abs(correlation) > 1e-12
    is_alone = is_linked.sum(axis=0) == 1
    sample = np.append(f(x_a), f(x_b))
    centre, sd = sample.mean(), sample.std() or 1.0
    y_a, y_b = (sample.reshape(2, n) - centre) / sd
    squares = (y_a**2 + y_b**2) / 2

    def change(moves: dict[int, Array]) -> Array:
        x = x_a.copy()
        for k, move in moves.items():
            x[:, k] = inputs.marginals[k].from_normal(scores[:, k] + move)
        return np.asarray((f(x) - centre) / sd - y_a)

    values, errors = np.empty((2, d)), np.empty((2, d))
    for j in range(d):
        linked = np.flatnonzero(is_linked[j]).tolist()
        together = change({k: correlation[j, k] * steps[:, j] for k in linked})
        apart = together if is_alone[j] else change({j: own_steps[:, j]})
        for row, terms in enumerate([y_b * together, apart**2 / 2]):
            values[row, j] = terms.mean()
            deviations = terms - values[row, j] * squares
            # The second part is for a tail that every scramble has missed.
            errors[row, j] = sampling_error(deviations) + abs(deviations).max() / (4 * n)
    return Indices(values, errors, is_alone, sample)


@lru_cache(maxsize=1)  # Every output asks for the same points.
def _normal_pair(n: int, d: int, seed: int) -> tuple[Array, Array]:
    z = ndtri(open_interval(scrambles(n, 2 * d, Stream(seed, replicate=2**30))))
    return z[:, :d], z[:, d:]
