"""What the kinds of surrogate share: the scale on which they see the output, and their contract."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.surrogates.archive import Data, numbers, one_of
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

    def describe(self) -> Data:
        """What `predict` and `spread` need, with the `kind` that tells who restores it."""


class OutputTransform:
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

    def describe(self) -> Data:
        kind = "log" if self.is_log else "plain"
        return {"kind": kind, "sign": self._sign, "centre": self._centre, "sd": self._sd}

    @classmethod
    def restore(cls, data: Data) -> "OutputTransform":
        """The map alone, without the runs."""
        self = cls.__new__(cls)
        self.is_log = one_of(data["kind"], "plain", "log") == "log"
        self._sign, self._centre, self._sd = (float(data[k]) for k in ("sign", "centre", "sd"))
        return self


@dataclass(frozen=True, eq=False)
class BaseLearner:
    """A regression in the output's units. It stays within `limits`, which are on its own scale."""

    regression: Regression
    scale: OutputTransform
    limits: tuple[float, float]
    held_out: Array
    factor: float

    @classmethod
    def of(cls, regression: Regression, scale: OutputTransform, held_out: Array) -> "BaseLearner":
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
        return self._sd(self.regression.spread(z), self.predict(z))

    @property
    def held_out_sd(self) -> Array:
        """The `uncertainty` of each of `held_out`."""
        return self._sd(self.regression.left_out[1], self.held_out)

    def _sd(self, spread: Array, y: Array) -> Array:
        sd = np.minimum(self.factor * spread, np.ptp(self.limits))
        return np.asarray(sd * self.scale.stretch(y))

    def describe(self) -> Data:
        return {
            "regression": self.regression.describe(),
            "transform": self.scale.describe(),
            "limits": np.array(self.limits),
            "factor": self.factor,
        }

    @classmethod
    def restore(cls, data: Data, regression: Regression) -> "BaseLearner":
        """It predicts, but has no runs."""
        scale, (low, high) = OutputTransform.restore(data["transform"]), numbers(data["limits"], 2)
        return cls(regression, scale, (low, high), np.empty(0), float(data["factor"]))


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values * values)))
