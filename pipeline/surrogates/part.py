"""The surrogate of one output, or of outputs that share one, as it is kept: with bounds.

A bound is a multiple of the prediction's sd. The multiple is the one that would have held the
wanted share of the held-out runs, as in conformal prediction with normalised residuals.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from pipeline.surrogates.archive import Data, indices, numbers, one_of
from pipeline.surrogates.components import PrincipalComponents
from pipeline.surrogates.fit import FEWEST_RUNS, MOST_RUNS, Mask, Surrogate
from samplers.base import Array
from samplers.inputs import Inputs

#: Up to this many runs, a surrogate of one output keeps them with their held-out predictions.
MOST_KEPT = 4_096

#: So many of the outputs that share a surrogate calibrate its bounds.
_MOST_JUDGED = 256
#: Even an exact fit is off by this share of its values.
_ROUNDING = 1e-13


class Loadings(NamedTuple):
    """From the components to the outputs. Each has a column for each output.

    The outputs are `centre + scale * ([1, components] @ slopes)`, and their variances are
    `scale**2 * (rest + gain * (variances of the components @ slopes[1:]**2))`.
    """

    centre: Array
    scale: Array
    rest: Array
    gain: Array
    slopes: Array

    def values(self, components: Array) -> Array:
        scaled = self.slopes[0] + components @ self.slopes[1:]
        return np.asarray(self.centre + self.scale * scaled)

    def sds(self, components: Array) -> Array:
        variances = self.rest + self.gain * (components**2 @ self.slopes[1:] ** 2)
        return np.asarray(self.scale * np.sqrt(variances))


@dataclass(frozen=True, eq=False)
class Part:
    """
    Attributes
    ----------
    outputs
        The positions of its outputs among the model's.
    errors
        For each of them, as `Surrogate.error`.
    failures
        How many runs lack them.
    misses
        The held-out errors in sds, in ascending order.
    surrogates, loadings
        One surrogate and no loadings, or one for each principal component.
    """

    outputs: NDArray[np.intp]
    errors: Array
    failures: int
    misses: Array
    surrogates: tuple[Surrogate, ...]
    loadings: Loadings | None

    @classmethod
    def restore(cls, data: Data, inputs: Inputs, count: int) -> "Part":
        """From `of_single` or `of_components`, for a model with `count` outputs."""
        outputs, loadings = indices(data["outputs"], count, None), None
        surrogates = tuple(Surrogate.restore(each, inputs) for each in data["surrogates"])
        if one_of(data["kind"], "single", "components") == "components":
            rows = (numbers(data[key], len(outputs)) for key in Loadings._fields[:-1])
            slopes = numbers(data["slopes"], len(surrogates) + 1, len(outputs))
            loadings = Loadings._make([*rows, slopes])
        elif (len(surrogates), len(outputs)) != (1, 1):
            raise ValueError("a single surrogate has one output")
        errors, misses = numbers(data["errors"], len(outputs)), numbers(data["misses"], None)
        return cls(outputs, errors, int(data["failures"]), misses, surrogates, loadings)

    def predict(self, x: Array) -> Array:
        """A column for each of the `outputs`."""
        own = _columns([each.predict(x) for each in self.surrogates], len(x))
        return self.loadings.values(own) if self.loadings else own

    def margins(self, x: Array, y: Array, confidence: float) -> Array:
        """How far the bounds lie from the predictions `y`."""
        if not (n := len(self.misses)):
            return np.full_like(y, np.inf)
        sds = _columns([each.uncertainty(x) for each in self.surrogates], len(x))
        multiple = self.misses[min(math.ceil((n + 1) * confidence), n) - 1]
        # Beyond the largest miss, the errors are taken to thin out as normal ones do.
        multiple *= max(ndtri((1 + confidence) / 2) / ndtri((1 + self.checked) / 2), 1)
        sds = self.loadings.sds(sds) if self.loadings else sds
        return np.asarray(multiple * sds + _ROUNDING * abs(y))

    @property
    def checked(self) -> float:
        """The highest confidence that the held-out runs can bear out."""
        return len(self.misses) / (len(self.misses) + 1)

    def fails(self, x: Array) -> Mask:
        """Where a run would more likely fail than work."""
        return self.surrogates[0].works(x) < 0.5 if self.surrogates else np.zeros(len(x), bool)


def of_single(output: int, surrogate: Surrogate) -> Data:
    y, sd = surrogate.y, surrogate.held_out_sd
    rows = _judges(np.isfinite(y) & np.isfinite(sd), surrogate.is_draw)
    # The runs are kept for those who would otherwise fit the very same surrogate to them.
    with_runs = len(y) <= MOST_KEPT and not surrogate.is_for_tails
    return {
        "kind": "single",
        "outputs": np.array([output]),
        "errors": np.array([surrogate.error]),
        "failures": int(np.isnan(y).sum()),
        "misses": _misses((y - surrogate.held_out)[rows, None], sd[rows, None]),
        "surrogates": [surrogate.describe(with_runs)],
    }


def of_components(outputs: Sequence[int], shared: PrincipalComponents) -> Data:
    sds = _columns([each.held_out_sd for each in shared.components], len(shared.worked))
    rows = _judges(shared.worked & np.isfinite(sds).all(axis=1), shared.is_draw)
    # Each output's variance is made to match its held-out error, on average over the runs.
    explained = (sds[rows] ** 2).mean(axis=0) @ shared.slopes[1:] ** 2
    rest = np.maximum(shared.squares - explained, 0)
    gain = np.minimum(shared.squares, explained) / np.where(explained > 0, explained, 1)
    loadings = Loadings(shared.centre, shared.scale, rest, gain, shared.slopes)
    varying = np.flatnonzero(shared.squares)
    some = varying[:: 1 + len(varying) // _MOST_JUDGED] if len(varying) else np.array([0])
    judged, at = Loadings._make(each[..., some] for each in loadings), np.ix_(rows, some)
    residuals = judged.scale * (shared.scaled[at] - shared.held_out[at])
    return {
        "kind": "components",
        "outputs": np.array(outputs),
        "errors": shared.errors,
        "failures": int((~shared.worked).sum()),
        "misses": _misses(residuals, judged.sds(sds[rows])),
        "surrogates": [each.describe(with_runs=False) for each in shared.components],
        **loadings._asdict(),
    }


def _judges(usable: Mask, is_draw: Mask) -> NDArray[np.intp]:
    """The draws from the inputs, or all runs if there are too few."""
    draws = np.flatnonzero(usable & is_draw)
    return (draws if len(draws) >= FEWEST_RUNS else np.flatnonzero(usable))[:MOST_RUNS]


def _misses(residuals: Array, sds: Array) -> Array:
    """One for each run, however many outputs are pooled. A lone run shows nothing."""
    n, width = residuals.shape
    ratios = np.divide(abs(residuals), sds, out=np.zeros((n, width)), where=sds > 0)
    return np.sort(ratios, axis=None)[width - 1 :: width].copy() if n > 1 else np.empty(0)


def _columns(columns: list[Array], n: int) -> Array:
    return np.array(columns).reshape(len(columns), n).T
