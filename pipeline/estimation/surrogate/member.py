"""What the kinds of surrogate share: the scale on which they see the output, and their contract."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from samplers.base import Array


class Regression(Protocol):
    """A function fitted to values at coordinates."""

    @property
    def name(self) -> str: ...

    @property
    def left_out(self) -> tuple[Array, Array]:
        """Each run's prediction from the other runs, and its `spread` there."""

    def predict(self, z: Array) -> Array: ...

    def spread(self, z: Array) -> Array:
        """The sd of a prediction's error, up to a constant factor."""


class Scale:
    """An output, or its logarithm, as `values` with mean 0 and sd 1.

    `log_slope` is the logarithm of the map's slope at each run, by which likelihoods on different
    scales can be compared.
    """

    def __init__(self, y: Array, is_log: bool) -> None:
        self.is_log, self._sign = is_log, float(np.sign(y[0]))
        t = np.log(abs(y)) if is_log else y
        self._centre, self._sd = float(t.mean()), float(t.std())
        self.values = (t - self._centre) / self._sd
        self.log_slope = -np.log(self._sd) - (t if is_log else np.zeros(len(t)))

    def back(self, values: Array) -> Array:
        t = self._centre + self._sd * values
        return self._sign * np.exp(np.minimum(t, 100)) if self.is_log else t

    def stretch(self, y: Array) -> Array | float:
        """The slope of `back` where it gives `y`."""
        return self._sd * abs(y) if self.is_log else self._sd


@dataclass(frozen=True, eq=False)
class Member:
    """A regression in the output's units. It stays within `limits`, which are on its own scale."""

    regression: Regression
    scale: Scale
    limits: tuple[float, float]
    held_out: Array
    factor: float

    @classmethod
    def of(cls, regression: Regression, scale: Scale, held_out: Array) -> "Member":
        """`held_out` are predictions of runs that had no part in the regression's tuning either."""
        t = scale.values
        errors = np.minimum(abs(t - held_out), np.ptp(t))
        # No run can show a wild extrapolation, so only an accurate fit may go far beyond them.
        room = float(np.ptp(t)) / (0.3 + 10 * rms(errors))
        limits = float(t.min()) - room, float(t.max()) + room
        factor = rms(errors / regression.left_out[1])
        return cls(regression, scale, limits, scale.back(np.clip(held_out, *limits)), factor)

    @property
    def name(self) -> str:
        return self.regression.name + " of the logarithm" * self.scale.is_log

    def predict(self, z: Array) -> Array:
        return self.scale.back(np.clip(self.regression.predict(z), *self.limits))

    def uncertainty(self, z: Array) -> Array:
        sd = np.minimum(self.factor * self.regression.spread(z), np.ptp(self.limits))
        return np.asarray(sd * self.scale.stretch(self.predict(z)))


def doubt_beyond(error: Array | float) -> Any:
    """The share of a surrogate's reach beyond all runs that may be wrong, from its held-out error.

    Extrapolation keeps only about a third of the digits that a fit has between its runs.
    """
    return np.minimum(2 * np.cbrt(error), 1.0)


def doubt_of_correction(error: Array | float) -> Any:
    """The share of a control variate's correction that may be bias.

    A poor surrogate predicts a run that was left out worse than it predicts a new point.
    """
    return 1 - np.maximum(1 - np.square(error), 0) ** 2


def doubt_of_steps(residuals: Array) -> Any:
    """How far a quantile may lie from a smooth surrogate's, from each column's residuals nearby.

    Those of a count, a rounded number or a small jump look like noise, but do not average out: at
    any one level of the output they are all alike. For even steps this gives half a step.
    """
    return 2 * np.median(abs(residuals), axis=0)


def crosses_from_afar(real: Array, held: Array, level: Array | float, sd: Array | float) -> Any:
    """Whether, in each column, a run was predicted on one side of `level` and lay on the other.

    Only one that was predicted too far off to be explained by the `sd` of the runs nearby counts.
    """
    return (((real > level) != (held > level)) & (abs(held - level) > 4 * sd)).any(axis=0)


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values * values)))
