"""Store statistics that float64 cannot hold, as value x 10^scale."""

import math

import numpy as np
from numpy.typing import ArrayLike

from samplers.base import Array

#: Scales move in the largest steps that keep any value up to 1 finite after the first. That is
#: needed: at d = 800 the product's variance is 2e-382, and Hammersley points estimate it as 1e-4.
STEP = 307

_LOG_MAX = math.log(np.finfo(np.float64).max) - 1e-9


def scale_for(log_reference: float) -> int:
    """The power of ten nearest to zero that brings a reference within float64.

    >>> scale_for(math.log(1e-241)), scale_for(-382 * math.log(10))
    (0, -307)
    """
    return STEP * int(log_reference / math.log(10) / STEP) if math.isfinite(log_reference) else 0


def scaled(logs: ArrayLike, scales: ArrayLike) -> Array:
    """exp(`logs`) / 10^`scales`. What is too large even so becomes the largest float64."""
    return np.exp(np.minimum(np.subtract(logs, np.multiply(scales, math.log(10))), _LOG_MAX))
