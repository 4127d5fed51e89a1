"""The coordinates in which surrogates see the inputs."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from pipeline.surrogates.archive import Data, indices, numbers, one_of
from samplers.base import Array, open_interval
from samplers.inputs import Inputs
from samplers.marginals import Marginal

#: The kind of transform, and the centre, sd and reach after it.
_Scale: TypeAlias = tuple[str, float, float, float]

_LOGARITHMIC = ("lognormal", "lognorm", "log_uniform", "loguniform")
_GRID = (np.arange(256) + 0.5) / 256
_ENDS = np.array([1e-12, 1 - 1e-12])
#: An input that can lie further than this many sds from its mean counts as unbounded.
_BOUNDED = 4.0
#: A run far outside the inputs' range must not overflow a polynomial.
_FURTHEST = 40.0


class Coordinates:
    """Maps points to a column for each input that varies, with a mean near 0 and an sd near 1.

    Attributes
    ----------
    reach
        How far each column can lie from 0; infinite for an unbounded input.
    continuous
        How many columns are continuous.
    is_discrete
        Whether every input is discrete, so that a point can be drawn twice by chance.
    """

    def __init__(self, inputs: Inputs, chosen: Mapping[int, _Scale] | None = None) -> None:
        """`chosen` are the scales of a saved surrogate, by the position of their input."""
        if chosen is None:
            scales = {marginal: _scale(marginal) for marginal in set(inputs.marginals)}
            chosen = {j: s for j, m in enumerate(inputs.marginals) if (s := scales[m])}
        self._columns = [(j, inputs.marginals[j], *scale) for j, scale in chosen.items()]
        self.reach = np.array([column[-1] for column in self._columns])
        self.continuous = sum(not column[1].is_discrete for column in self._columns)
        self.is_discrete = all(marginal.is_discrete for marginal in inputs.marginals)

    def __len__(self) -> int:
        return len(self._columns)

    def __call__(self, x: Array) -> Array:
        z = np.empty((len(self), len(x)))
        for row, (j, marginal, kind, centre, sd, _) in zip(z, self._columns, strict=True):
            row[:] = (_straightened(x[:, j], marginal, kind) - centre) / sd
        return np.clip(z, -_FURTHEST, _FURTHEST, out=z).T

    def describe(self) -> Data:
        columns = self._columns
        return {
            "inputs": np.array([column[0] for column in columns]),
            "kinds": [column[2] for column in columns],
            "scales": np.array([column[3:] for column in columns]).reshape(-1, 3),
        }

    @classmethod
    def restore(cls, data: Data, inputs: Inputs) -> "Coordinates":
        places = indices(data["inputs"], len(inputs), None).tolist()
        kinds = [one_of(kind, "plain", "log", "score") for kind in data["kinds"]]
        rows = zip(places, kinds, numbers(data["scales"], None, 3).tolist(), strict=True)
        return cls(inputs, {j: (kind, centre, sd, reach) for j, kind, (centre, sd, reach) in rows})


def _scale(marginal: Marginal) -> _Scale | None:
    """None for a constant."""
    ends, grid = marginal.ppf(_ENDS), marginal.ppf(_GRID)
    if ends[0] == ends[1]:
        return None
    is_shifted = bool(dict(marginal.parameters).get("loc"))
    kind = "log" if marginal.distribution in _LOGARITHMIC and not is_shifted else "plain"
    centre, sd, reach = _spread(*(_straightened(x, marginal, kind) for x in (grid, ends)))
    is_straight = kind == "log" or marginal.distribution == "normal" or marginal.is_discrete
    if reach <= _BOUNDED:
        return kind, centre, sd, reach
    return (kind, centre, sd, np.inf) if is_straight else ("score", 0.0, 1.0, np.inf)


def _spread(grid: Array, ends: Array) -> tuple[float, float, float]:
    centre, width = float(grid.mean()), float(np.ptp(grid) or np.ptp(ends))
    sd = width * (float(((grid - centre) / width).std()) or 1.0)
    return centre, sd, float(abs(ends - centre).max() / sd)


def _straightened(x: Array, marginal: Marginal, kind: str) -> Array:
    from scipy.special import ndtri

    if kind == "score":
        return np.asarray(ndtri(open_interval(marginal.cdf(x))))
    return np.log(np.maximum(x, np.finfo(float).tiny)) if kind == "log" else x
