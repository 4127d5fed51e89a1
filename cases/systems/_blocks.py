"""Evaluate a system a block of points at a time, so that its temporaries stay in cache."""

from collections.abc import Callable
from functools import wraps

import numpy as np

from samplers.base import Array

BLOCK = 4096


def blockwise(response: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """Turn a function of one row per input into a model, which takes one row per point.

    A point's value must not depend on its neighbours, even in the last bit. So `response` uses
    no matrix product or NumPy sum across inputs, whose order of addition changes with the shape,
    and stops iterating point by point.
    """

    @wraps(response)
    def evaluate(x: Array) -> Array:
        x = np.asarray(x, dtype=np.float64)
        blocks = (x[first : first + BLOCK] for first in range(0, max(len(x), 1), BLOCK))
        return np.concatenate([response(np.ascontiguousarray(block.T)) for block in blocks])

    return evaluate
