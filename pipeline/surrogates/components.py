"""One surrogate for very many outputs, such as the values of a curve.

Surrogates are fitted to the leading principal components, and each output is regressed on those.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.linalg import orth

from pipeline.surrogates.fit import MOST_RUNS, PLAIN, Mask, fit
from pipeline.terminal import counted
from samplers.base import Array
from samplers.inputs import Inputs

#: The most components, the runs that each needs, and the share of the variance that may be left.
COMPONENTS, RUNS_FOR_EACH, REMAINDER = 12, 8, 1e-7
#: Up to this many single outputs each get a surrogate of their own.
MOST_ALONE = 24
#: Outputs that fail in different runs cannot share. Past this many such groups, the rest get none.
MOST_GROUPS = 8


def sharing(
    worked: Mask, is_draw: Mask, wanted: Sequence[int], curves: Sequence[Sequence[int]]
) -> Iterator[tuple[list[int], int]]:
    """The groups of `wanted` outputs that share a surrogate, each with its most components."""
    singles = sorted(set(wanted).difference(*curves))
    able = set(np.flatnonzero(worked[is_draw].sum(axis=0) >= 2).tolist()).intersection(wanted)
    for family in [*curves, *[singles] * (len(singles) > MOST_ALONE)]:
        groups = defaultdict(list)
        for k in filter(able.__contains__, family):
            groups[worked[:, k].tobytes()].append(k)
        for rank, columns in enumerate(sorted(groups.values(), key=len, reverse=True)):
            yield columns, COMPONENTS * (rank < MOST_GROUPS)


class PrincipalComponents:
    """Outputs that all failed in the same runs. At least two draws from the inputs worked.

    Attributes
    ----------
    scaled, held_out
        Each run's outputs less `centre` and over `scale`, and their prediction without that run.
    slopes
        Of the scaled outputs, on a constant and the predictions of the `components`.
    squares
        Each scaled output's mean squared error on the draws.
    name, error, errors
        As for one `Surrogate`, with the error over all the outputs together and for each.
    """

    def __init__(
        self, inputs: Inputs, x: Array, y: Array, is_draw: Mask, seed: int, most: int = COMPONENTS
    ) -> None:
        self.worked = worked = np.isfinite(y[:, 0])
        self.is_draw = is_draw
        self.centre, self.scale = np.median(y[worked], axis=0), np.ptp(y[worked], axis=0)
        self.scale[self.scale == 0] = 1
        self.scaled = z = np.where(worked[:, None], (y - self.centre) / self.scale, 0)
        fits = [
            fit(inputs, x, np.where(worked, scores, np.nan), is_draw, seed)
            for scores in _scores(z, worked, most).T
        ]
        self.components = fits = [each for each in fits if each.error < 0.9]
        self.name = f"fitted to {counted(len(fits), 'principal component')}" if fits else PLAIN

        # Each run's prediction leaves it out of this regression too.
        features = np.column_stack([np.ones(len(z)), *(each.held_out for each in fits)])
        self.slopes = np.linalg.pinv(features[worked]) @ z[worked]
        held = features @ self.slopes
        spare = np.maximum(1 - (orth(features[worked]) ** 2).sum(axis=1, keepdims=True), 1e-12)
        held[worked] = z[worked] - (z[worked] - held[worked]) / spare
        self.held_out = held if fits else np.broadcast_to(self.slopes, z.shape)

        real, held = z[is_draw & worked], self.held_out[is_draw & worked]
        squares, spreads = ((real - held) ** 2).mean(axis=0), real.var(axis=0)
        self.error = math.sqrt(squares.sum() / spreads.sum()) if spreads.any() else 0.0
        self.squares, self.errors = squares, np.sqrt(squares / np.maximum(spreads, 1e-30))


def _scores(z: Array, worked: Mask, most: int) -> Array:
    """Each run's place along the leading principal components."""
    rows = z[worked][:MOST_RUNS]
    rows = rows - rows.mean(axis=0)
    variances, vectors = np.linalg.eigh(rows @ rows.T)
    left = np.cumsum(np.maximum(variances, 0))
    count = min(most, len(rows) // RUNS_FOR_EACH, int((left > REMAINDER * left[-1]).sum()))
    return np.asarray(z @ (rows.T @ vectors[:, len(left) - count :][:, ::-1]))
