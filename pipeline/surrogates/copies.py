"""Find the runs that repeat another, exactly or up to the rounding of their inputs."""

import numpy as np
from numpy.typing import NDArray

from pipeline.surrogates.coordinates import Coordinates
from samplers.base import Array

#: Copies differ by at most this many sds in every input, and by less where the runs lie so close
#: that more than the share `_BY_CHANCE` of independent ones would be taken for copies.
_FURTHEST, _BY_CHANCE = 0.1, 1e-3
#: Past this many runs, only exact copies are looked for.
_MOST_RUNS = 16_384


def originals(coordinates: Coordinates, x: Array, worked: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each run, the first that it repeats, or itself. Runs that worked come first."""
    from scipy.spatial import KDTree

    order = np.argsort(~worked, kind="stable")
    rows = np.ascontiguousarray(x[order] + 0.0).view(f"V{8 * x.shape[1]}").ravel()
    _, first, inverse = np.unique(rows, return_index=True, return_inverse=True)
    labels = np.arange(len(first))
    if len(first) <= _MOST_RUNS and coordinates.continuous:
        # A standardised input is spread over a length of about 3.5.
        radius = min(_FURTHEST, 1.75 * (_BY_CHANCE / len(first)) ** (1 / coordinates.continuous))
        tree = KDTree(z := coordinates(x[order[first]]))
        is_free = np.isfinite(tree.query(z, [2], p=np.inf, distance_upper_bound=radius)[0][:, 0])
        for k in np.argsort(first):
            if is_free[k]:
                near = np.array(tree.query_ball_point(z[k], radius, p=np.inf))
                labels[near[is_free[near]]], is_free[near] = k, False
    found = np.empty(len(x), np.intp)
    found[order] = order[first[labels[inverse]]]
    return found
