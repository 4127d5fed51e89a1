"""The multiquadric metamodel and its errors, both reconstructed from the paper's prose."""

from collections.abc import Callable

import numpy as np

from samplers.base import Array

ERRORS = ("rmse", "nrmse", "max", "nmax")


def multiquadric(u: Array, y: Array, shape: float) -> Callable[[Array], Array]:
    """The sum of w_i sqrt(|x - u_i|^2 + `shape`^2) that passes through every (u_i, y_i)."""
    from scipy.interpolate import RBFInterpolator

    fitted: Callable[[Array], Array] = RBFInterpolator(
        u, y, kernel="multiquadric", epsilon=1 / shape, degree=-1
    )
    return fitted


def errors(y: Array, predicted: Array) -> list[float]:
    """The `ERRORS`: RMSE, also over the root mean square of y; the largest, also over y's sd.

    >>> errors(np.array([-2.0, 2.0]), np.array([-1.0, 3.0]))
    [1.0, 0.5, 1.0, 0.5]
    """
    misses = np.abs(y - predicted)
    rmse, largest = np.sqrt(np.mean(misses**2)), misses.max()
    return [float(e) for e in (rmse, rmse / np.sqrt(np.mean(y**2)), largest, largest / y.std())]
