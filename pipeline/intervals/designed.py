"""The standard error that each kind of design shows in its own runs.

An estimate is a weighted mean, so its error is a sum of one term for each run. A `Spread` splits
a design's part of that sum into terms that are nearly independent.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pipeline.external.designs.boxes import ABSENT, Indices, Mask
from pipeline.external.designs.found import Design
from pipeline.intervals.sample import INFLATION, Interval, Sample
from samplers.base import Array

#: Fewer replicates or blocks than this give too rough an error.
FEWEST_GROUPS = 8
DEGREES = (1, 2, 3, 5, 8)

# Bounds on the additive fit's entries and operations.
_MOST_ENTRIES, _MOST_WORK = 2e7, 4e9


@dataclass(frozen=True, eq=False)
class Spread:
    """`terms` maps the errors of `rows`, 0 for one that is absent, to independent terms."""

    rows: Indices
    terms: Callable[[Array], Array]
    degrees_of_freedom: int


def by_groups(rows: Indices, groups: Indices) -> Spread:
    """Each group, such as a replicate, gives one term."""
    count = len(np.unique(groups[rows != ABSENT]))
    scale = math.sqrt(count / max(count - 1, 1))
    return Spread(rows, lambda errors: np.asarray(scale * np.bincount(groups, errors)), count - 1)


def by_blocks(design: Design) -> Spread:
    """Consecutive blocks of a sequence, a power of two long, are each a smaller even design.

    They make up for each other's errors, so that taking them as independent errs on the wide side.
    """
    length = 2 ** max((len(design.present) // FEWEST_GROUPS).bit_length() - 1, 0)
    return by_groups(design.rows, np.arange(len(design.u)) // length)


def by_residuals(design: Design, varying: Mask) -> Spread:
    """A Latin hypercube removes the additive part of the error (Stein 1987, Owen 1992).

    What is left shows in the leave-one-out residuals of a fit by Legendre polynomials in each
    input, of the degree that predicts best.
    """
    t = 2 * design.u[:, varying] - 1
    n, d = t.shape
    most = min(0.75 * n, _MOST_ENTRIES / n, math.sqrt(_MOST_WORK / n))
    degrees = [0, *(k for k in DEGREES if 1 + k * d <= most)]
    polynomials = np.polynomial.legendre.legvander(t, degrees[-1])[:, :, 1:]
    basis = np.column_stack([np.ones(n), polynomials.transpose(0, 2, 1).reshape(n, -1)])
    q = np.asfortranarray(np.linalg.qr(basis)[0])
    fits = [q[:, : 1 + k * d] for k in degrees]
    spare = [np.maximum(1 - np.einsum("ij,ij->i", fit, fit), 1e-12) for fit in fits]
    return Spread(design.rows, partial(_residuals, fits, spare), len(design.present) - 1)


def _residuals(fits: list[Array], spare: list[Array], errors: Array) -> Array:
    left = [(errors - fit @ (errors @ fit)) / s for fit, s in zip(fits, spare, strict=True)]
    # The constant's residuals are those of independent draws, and are scaled as theirs are.
    left[0] = left[0] * np.sqrt(spare[0])
    return np.asarray(min(left, key=lambda residuals: residuals @ residuals))


class DesignedSample(Sample):
    """One output, as a column, over all the rows of a file. Rows in no spread are independent.

    `uneven` is the share of the weight in designs whose values may not be uniform within their
    strata, which can shift a mean by up to its range over their size (Koksma's inequality).
    """

    def __init__(
        self, y: Array, weights: Array, confidence: float, spreads: Sequence[Spread], uneven: float
    ) -> None:
        from scipy.special import stdtrit

        super().__init__(y, weights, confidence)
        w = self._weights[:, 0]
        self._spreads, self._uneven = spreads, uneven
        is_loose = w > 0
        for spread in spreads:
            is_loose[spread.rows[spread.rows != ABSENT]] = False
        self._loose = np.flatnonzero(is_loose)
        effective = 1 / float(w @ w)
        shares = [(float(_of(w, s.rows).sum()), s.degrees_of_freedom) for s in spreads]
        shares.append((float(w[self._loose].sum()), self.count - 1))
        # Satterthwaite's rule, with each part's weight standing in for its variance.
        freedom = 1 / sum(share * share / max(count, 1) for share, count in shares)
        self._t = INFLATION * float(stdtrit(min(freedom, effective - 1), (1 + confidence) / 2))
        self._t = self._t if self.count > 1 and effective > 1.5 else math.nan
        self.unseen = -math.log(1 - confidence) / effective

    def _average(self, z: Array, jump: float) -> Interval:
        return super()._average(z, max(jump, self._uneven * float(np.ptp(z)) / 3))

    def _error(self, z: Array, value: float) -> tuple[float, float]:
        w, deviations = self._weights[:, 0], z[:, 0] - value
        errors = w * deviations
        terms = [spread.terms(_of(errors, spread.rows)) for spread in self._spreads]
        variance, third = (sum(float((t**k).sum()) for t in terms) for k in (2, 3))
        loose, correction = w[self._loose], self.count / max(self.count - 1, 1)
        if len(loose) and np.ptp(loose) == 0:  # A few rows cannot show their own spread.
            variance += correction * float((loose**2).sum() * (w @ deviations**2))
            third += float((loose**3).sum() * (w @ deviations**3))
        else:
            variance += correction * float((errors[self._loose] ** 2).sum())
            third += float((errors[self._loose] ** 3).sum())
        return (math.sqrt(variance), third / variance**1.5) if variance > 1e-200 else (0.0, 0.0)


def _of(values: Array, rows: Indices) -> Array:
    return np.where(rows == ABSENT, 0, values[rows])
