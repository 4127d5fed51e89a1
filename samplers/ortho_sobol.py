"""Scrambled Sobol points made into a Latin hypercube whose columns are uncorrelated."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from samplers import _whitening
from samplers._whitening import Single
from samplers.base import Array, Sampler, Stream
from samplers.scipy_sobol import ScrambledSobol

# Fewer points than this cannot tell the Legendre degrees apart.
_FEWEST_TO_WHITEN = 16


@dataclass(frozen=True)
class OrthogonalSobol(Sampler):
    """A Latin hypercube near scrambled Sobol points, with pairs of columns nearly independent.

    1. Where there are more orthants than points, and at least 2.5 points per dimension, the
       scramble is changed so that points come in mirror pairs, x and 1 - x. Every odd joint
       moment then vanishes.
    2. Small moves remove the correlations between all pairs of columns: the linear ones and, as
       far as there are points to spare, those of Legendre degrees 2 and 3.
    3. Each value is drawn uniformly within the stratum of its rank.

    It starts from the points that `scrambled_sobol` gives for the same seed and replicate.
    For n <= d the correlations cannot all vanish; they fall towards the least that n allows.
    Estimates have a small bias, as the points are no longer exactly uniform one by one.
    """

    latin = True
    selected = True

    def obstacle(self, n: int, d: int) -> str | None:
        return _whitening.obstacle("ortho_sobol", n, d)

    def effort(self, n: int, d: int) -> float:
        return 8000 + n * d * (1 + d / 100)

    def points(self, n: int, d: int, stream: Stream) -> Array:
        from samplers import _kernels

        key, out = stream.key("ortho_sobol", "jitter", n, d), np.empty((d, n))
        _kernels.jitter(key, 0, _strata(n, d, stream), out)
        # By rows, as a sweep needs them: its own copy would stay in memory beside this one.
        return np.ascontiguousarray(out.T)


def _strata(n: int, d: int, stream: Stream) -> NDArray[np.uint32]:
    # A mirror image adds nothing to whiten with, so half the points must outnumber the columns.
    mirrored = n.bit_length() <= d and n >= 2.5 * d
    t = _halved(_sobol(n + n % 2, d, stream)) if mirrored else _sobol(n, d, stream)
    with _whitening.one_thread():
        t = _whitening.whiten(t, mirrored, _schedule(n, d), stream.rng("ortho_sobol", n, d))
    if mirrored:
        t = np.stack([t, -t], axis=2).reshape(d, -1)[:, :n]
    strata = np.empty((d, n), np.uint32)
    _whitening.arrange(np.arange(n), t, strata)
    return strata


def _schedule(n: int, d: int) -> list[int]:
    """The highest degree of each step. The linear terms matter most, so they are refined last."""
    if d == 1 or n < _FEWEST_TO_WHITEN:
        return []
    degree = min(1 + n // (6 * d), 3)
    return [degree] * 3 + [1] * (2 if degree > 1 else 5) + [0, 0]


def _sobol(n: int, d: int, stream: Stream) -> Single:
    return np.ascontiguousarray(ScrambledSobol().points(n, d, stream).T, np.float32)


def _halved(x: Single) -> Single:
    """One of each mirror pair, on (-1, 1).

    Sobol points 2k and 2k + 1 lie in opposite halves of every column. Replacing the upper value by
    one minus the lower permutes the later digits of the upper half, which is a scramble again: the
    points remain a net of the same quality.
    """
    even, odd = x[:, ::2], x[:, 1::2]
    return np.asarray(np.copysign(1 - 2 * np.minimum(even, odd), even - odd))
