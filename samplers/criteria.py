"""How well a design fills the unit cube. Each criterion takes an (n, d) array."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from samplers.base import Array
from samplers.errors import BadInput
from samplers.options import require

#: Distances held at once, so that memory does not grow with n squared.
_BLOCK = 2**18


def minimum_distance(design: ArrayLike) -> float:
    """The Euclidean distance of the closest pair, infinite for one point. Larger is better.

    >>> minimum_distance([[0, 0], [0.3, 0.4], [1, 1]])
    0.5
    """
    blocks = _distances(_checked(design), "sqeuclidean")
    return math.sqrt(min((block.min() for block in blocks), default=math.inf))


def centred_discrepancy(design: ArrayLike) -> float:
    """Hickernell's centred L2 discrepancy, the root of SciPy's figure. Smaller is better."""
    from scipy.stats import qmc

    return math.sqrt(max(qmc.discrepancy(_checked(design), method="CD"), 0.0))


def phi_p(design: ArrayLike, p: float = 50) -> float:
    """Morris and Mitchell's (sum of c^-p)^(1/p) over city-block distances c. Smaller is better."""
    require("p", p, 1)
    # Terms are relative to the closest pair so far, because c^-p overflows.
    closest, total = math.inf, 0.0
    for block in _distances(_checked(design), "cityblock"):
        previous, closest = closest, min(closest, float(block.min()))
        if closest == 0:
            return math.inf
        total = total * (closest / previous) ** p + float(((closest / block) ** p).sum())
    return float(total ** (1 / p) / closest)


def potential_energy(design: ArrayLike) -> float:
    """Audze and Eglais's sum of r^-2 over Euclidean distances r. Smaller is better."""
    with np.errstate(divide="ignore", over="ignore"):
        return float(sum((1 / r2).sum() for r2 in _distances(_checked(design), "sqeuclidean")))


def largest_correlation(design: ArrayLike) -> float:
    """The largest absolute correlation of two columns. Smaller is better.

    It is 0 for one column, and NaN if one of several is constant.
    """
    x = _checked(design)
    d = x.shape[1]
    if d > 1 and not np.ptp(x, axis=0).all():
        return math.nan
    z = x - x.mean(axis=0)
    z /= np.linalg.norm(z, axis=0) if d > 1 else 1
    step = max(1, _BLOCK // d)
    blocks = (np.triu(z[:, j : j + step].T @ z[:, j:], 1) for j in range(0, d, step))
    return min(1.0, max(float(np.abs(block).max()) for block in blocks))


CRITERIA: dict[str, Callable[[ArrayLike], float]] = {
    "minimum_distance": minimum_distance,
    "centred_discrepancy": centred_discrepancy,
    "phi_p": phi_p,
    "potential_energy": potential_energy,
    "largest_correlation": largest_correlation,
}


def _checked(design: ArrayLike) -> Array:
    x = np.ascontiguousarray(design, dtype=np.float64)
    if x.ndim != 2 or x.size == 0:
        raise BadInput(f"design: got the shape {x.shape}, but it must be (points, dimensions).")
    if not (x.min() >= 0 and x.max() <= 1):
        raise BadInput(
            f"design: got values from {x.min():g} to {x.max():g}, but they must be from 0 to 1."
        )
    return x


def _distances(x: Array, metric: str) -> Iterator[Array]:
    """Every pair's distance once, in blocks that are never empty."""
    from scipy.spatial.distance import cdist, pdist

    step = max(1, _BLOCK // len(x))
    for first in range(0, len(x), step):
        rows, later = x[first : first + step], x[first + step :]
        if len(rows) > 1:
            yield pdist(rows, metric)
        if len(later):
            yield cdist(rows, later, metric)
