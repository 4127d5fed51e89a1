"""Fit an output through a link, as a generalised linear model does.

An output that spans orders of magnitude is smoother in its logarithm. One that stops at a floor,
as an overflow does at zero, is the visible part of a smooth quantity that goes on (Tobin 1958).
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import lsq_linear

from pipeline.surrogates.coordinates import Coordinates
from pipeline.surrogates.fit import FEWEST_RUNS, Mask, Surrogate, fit
from pipeline.surrogates.learner import rms
from samplers.base import Array
from samplers.inputs import Inputs

#: The square of such a power of e is still a finite number.
_LARGEST_POWER = 300.0
#: The variances of a quadratic's curved part and of its misses, beside that of its linear part.
_CURVATURE, _NUGGET = 0.1, 1e-4


@dataclass(frozen=True)
class Link:
    """From a latent value to the output.

    With a `knee`, that is an inverse sinh: a logarithm for large values that can also pass zero.

    >>> Link(floor=0)(np.array([-2.0, 3.0])), Link(is_log=True)(np.zeros(1))
    (array([0., 3.]), array([1.]))
    """

    is_log: bool = False
    knee: float = 0.0
    floor: float = -math.inf
    ceiling: float = math.inf

    def __call__(self, latent: Array) -> Array:
        y = latent
        if self.is_log or self.knee:
            power = np.clip(latent, -_LARGEST_POWER, _LARGEST_POWER)
            y = np.exp(power) if self.is_log else self.knee * np.sinh(power)
        return np.clip(y, self.floor, self.ceiling) if self.is_censoring else y

    def latent(self, y: Array) -> Array:
        """NaN where there is no logarithm."""
        if self.is_log:
            return np.log(np.where(y > 0, y, np.nan))
        return np.arcsinh(y / self.knee) if self.knee else y

    def slope(self, y: Array) -> Array:
        """That of the output against the latent value."""
        return np.hypot(y, self.knee) if self.is_log or self.knee else np.ones_like(y)

    @property
    def is_censoring(self) -> bool:
        return self.floor > -math.inf or self.ceiling < math.inf

    @property
    def uncensored(self) -> "Link":
        return replace(self, floor=-math.inf, ceiling=math.inf)

    def shows(self, y: Array) -> Mask:
        """Which outputs lie off the floor and the ceiling, and so show their latent value."""
        return np.asarray((self.floor < y) & (y < self.ceiling))

    def informs(self, y: Array, predicted: Array) -> Mask:
        """A run at the floor says nothing of a latent value that was predicted to lie below it."""
        is_hidden = (y == self.floor) & (self(predicted) == self.floor)
        return np.asarray(~is_hidden & ~((y == self.ceiling) & (self(predicted) == self.ceiling)))


IDENTITY = Link()


def fit_latent(
    link: Link, inputs: Inputs, x: Array, y: Array, judges: Mask, seed: int
) -> tuple[Surrogate, Mask]:
    """The surrogate of the latent value, and the runs that trained it. None of them has failed."""
    t, side = link.latent(y), 1.0 * (y == link.ceiling) - (y == link.floor)
    if not (is_seen := link.shows(y)).all():
        if is_seen.sum() >= FEWEST_RUNS + len(inputs):
            # The runs off the floor will do alone, if what they predict agrees with the others.
            alone = fit(inputs, x[is_seen], t[is_seen], judges[is_seen], seed)
            misses = (link(alone.predict(x)) - y)[~is_seen]
            if rms(misses) <= rms(link(alone.held_out) - y[is_seen]):
                return alone, is_seen
        t = _imputed(Coordinates(inputs)(x), t, side)
    return fit(inputs, x, t, judges & is_seen, seed), np.ones(len(y), bool)


def _imputed(z: Array, t: Array, side: Array) -> Array:
    """Values that are only bounds, below (-1) or above (1), are carried on by a quadratic.

    It is the least curved one that nearly passes through the other values and keeps the bounds.
    """
    z = (z - z.mean(axis=0)) / np.where(z.std(axis=0) > 0, z.std(axis=0), 1)
    inner = z @ z.T / z.shape[1]
    kernel = 10 + inner + _CURVATURE * inner**2 + _NUGGET * np.eye(len(z))
    upper, mean = cholesky(kernel), t.mean()
    # The dual problem: a bound may push the quadratic only one way.
    ends = np.where(side > 0, 0, -np.inf), np.where(side < 0, 0, np.inf)
    dual = lsq_linear(upper, solve_triangular(upper, t - mean, trans="T"), ends, method="bvls").x
    return np.where(side != 0, mean + kernel @ dual, t)
