"""An importance sample of the inputs at which a cheap function is positive, however rare they are.

The proposal is a mixture of normals in the inputs' normal scores. It is moved outwards in
steps by the cross-entropy method (Kurtz and Song 2013).
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from pipeline.intervals.population import scrambles
from samplers.base import Array, Stream, open_interval
from samplers.inputs import Inputs

#: The probability of the region that each step aims at. The search goes no further than the last.
STEPS = 6e-2, 1e-3, 2e-5, 4e-7, 1e-8

_PILOT, _FEWEST_ELITE = 4_096, 32
_SIZES, _MOST_COORDINATES = (2**13, 2**15, 2**17, 2**19), 2**23
#: The inputs' own distribution bounds the weights, and a wider one finds what the steps lost.
_GUARD_SDS, _GUARD_SHARE = (1.0, 2.0), 0.1


class ImportanceSampler:
    """Weighted points, most of them near and beyond `level` of the `score` of the inputs.

    Attributes
    ----------
    level
        0; or less, if a positive score is too rare to be reached.
    sizes
        Those of the samples on offer. Each begins with the points of the smaller ones.
    """

    def __init__(self, inputs: Inputs, score: Callable[[Array], Array], seed: int) -> None:
        self._inputs, self._seed, d = inputs, seed, len(inputs)
        self.sizes = [n for n in _SIZES if n * d <= _MOST_COORDINATES] or [_PILOT]
        self._centres, self._sds, self._shares = np.zeros((1, d)), np.ones((1, d)), np.ones(1)
        rng = Stream(seed).rng("tail")
        for probability in STEPS:
            u, weights = self._drawn(rng.random(_PILOT), rng.standard_normal((_PILOT, d)))
            scores = score(inputs.from_normal(u))
            order = np.argsort(-scores, kind="stable")
            count = int(np.cumsum(weights[order]).searchsorted(probability * _PILOT))
            self.level = min(float(scores[order[max(count, _FEWEST_ELITE)]]), 0.0)
            elite = u[resampled(weights * (scores >= self.level), 1_024)]
            # Each centre is blurred by every input, so many inputs allow only few centres.
            self._aim(_clusters(elite, min(max(160 // d, 2), 8)))
            if not self.level:
                break

    def points(self, start: int, stop: int) -> tuple[Array, Array]:
        """Points in the inputs' own units, and weights whose expectation is 1."""
        pick, normal = _sobol(len(self._inputs), self._seed, stop)
        # Sobol's first coordinates are its best, so they are turned towards the centres.
        leading = np.linalg.svd(self._centres * self._shares[:, None], full_matrices=False)[2]
        turn = np.linalg.qr(leading[:2].T, mode="complete")[0]
        u, weights = self._drawn(pick[start:], normal[start:] @ turn.T)
        return self._inputs.from_normal(u), weights

    def _aim(self, clusters: Sequence[Array]) -> None:
        """Each cluster gets a unit normal, and one that is as thin as it is in any input."""
        centres = np.array([points.mean(axis=0) for points in clusters])
        thin = np.array([1.3 * points.std(axis=0) for points in clusters])
        thin = np.where(thin < 0.5, np.maximum(thin, 0.02), 1)
        guards = np.outer(_GUARD_SDS, np.ones(centres.shape[1]))
        self._centres = np.vstack([centres, centres, 0 * guards])
        self._sds = np.vstack([np.ones_like(thin), thin, guards])
        shares = np.tile([len(points) ** 0.5 for points in clusters], 2)  # Small modes stay alive.
        shares *= (1 - len(guards) * _GUARD_SHARE) / shares.sum()
        self._shares = np.append(shares, [_GUARD_SHARE] * len(guards))

    def _drawn(self, pick: Array, normal: Array) -> tuple[Array, Array]:
        centres, sds = self._centres, self._sds
        which = np.cumsum(self._shares)[:-1].searchsorted(pick)
        u = centres[which] + sds[which] * normal
        # The logarithm of each normal's density, less that of the inputs' own.
        logs = (u * u) @ (0.5 - 0.5 / sds**2).T + u @ (centres / sds**2).T
        logs += np.log(self._shares) - (np.log(sds) + 0.5 * (centres / sds) ** 2).sum(axis=1)
        return u, 1 / np.exp(np.clip(logs, -500, 500, out=logs), out=logs).sum(axis=1)


def resampled(weights: Array, count: int) -> NDArray[np.intp]:
    """Positions that occur in proportion to their weights, by systematic resampling."""
    levels = np.cumsum(weights)
    return np.asarray(levels.searchsorted((np.arange(count) + 0.5) / count * levels[-1]))


def far_apart(points: Array, taken: Array) -> Iterator[int]:
    """Positions of points, each the furthest from those `taken` and from the earlier ones."""
    distances = cdist(points, taken, "sqeuclidean").min(axis=1)
    while distances.any():
        yield (pick := int(distances.argmax()))
        distances = np.minimum(distances, ((points - points[pick]) ** 2).sum(axis=1))


def _clusters(points: Array, most: int) -> list[Array]:
    """By k-means, from a start that needs no seed. Those that come out empty are dropped."""
    clusters = [points[[k]] for k in islice(far_apart(points, 0 * points[:1]), most)]
    for _ in range(5):
        nearest = cdist(points, [each.mean(axis=0) for each in clusters]).argmin(axis=1)
        clusters = [points[nearest == k] for k in np.unique(nearest)]
    return clusters


@lru_cache(maxsize=len(_SIZES))  # Every limit and every round asks for the same points.
def _sobol(d: int, seed: int, size: int) -> tuple[Array, Array]:
    """A uniform column and d normal ones, in which independent scrambles take turns."""
    u = scrambles(size, d + 1, Stream(seed, replicate=2**30))
    return u[:, 0].copy(), ndtri(open_interval(u[:, 1:]))
