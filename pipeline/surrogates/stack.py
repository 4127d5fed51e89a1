"""A weighted sum of regressions: all that is needed to predict one output."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from pipeline.surrogates.archive import Data, one_of
from pipeline.surrogates.coordinates import Coordinates
from pipeline.surrogates.gaussian_process import GaussianProcess
from pipeline.surrogates.learner import BaseLearner, Regression
from pipeline.surrogates.polynomial import PolynomialChaos
from samplers.base import Array
from samplers.inputs import Inputs

#: Points are predicted so many at a time.
BLOCK = 2_048


@dataclass(frozen=True, eq=False)
class StackedRegression:
    """`unit * (constant + the weighted members)`. `floor` is the constant's share of the sd."""

    coordinates: Coordinates
    unit: float
    constant: float
    learners: tuple[tuple[float, BaseLearner], ...] = ()
    floor: float = 0.0
    factor: float = 1.0

    def predict(self, x: Array) -> Array:
        return self.unit * (self.constant + self._sum(BaseLearner.predict, x))

    def uncertainty(self, x: Array) -> Array:
        return self.unit * self.factor * (self.floor + self._sum(BaseLearner.uncertainty, x))

    def _sum(self, part: Callable[[BaseLearner, Array], Array], x: Array) -> Array:
        total = np.zeros(len(x))
        with one_thread():
            for i in range(0, len(x) if self.learners else 0, BLOCK):
                z = self.coordinates(x[i : i + BLOCK])
                total[i : i + BLOCK] = sum(w * part(learner, z) for w, learner in self.learners)
        return total

    def describe(self) -> Data:
        return {
            "coordinates": self.coordinates.describe(),
            "learners": [{"weight": w, **learner.describe()} for w, learner in self.learners],
            **{key: float(getattr(self, key)) for key in ("unit", "constant", "floor", "factor")},
        }

    @classmethod
    def restore(cls, data: Data, inputs: Inputs) -> "StackedRegression":
        coordinates = Coordinates.restore(data["coordinates"], inputs)
        learners = tuple(
            (float(each["weight"]), BaseLearner.restore(each, _regression(each, coordinates)))
            for each in data["learners"]
        )
        scalars = {key: float(data[key]) for key in ("unit", "constant", "floor", "factor")}
        return cls(coordinates, learners=learners, **scalars)


def _regression(learner: Data, coordinates: Coordinates) -> Regression:
    data = learner["regression"]
    if one_of(data["kind"], "kriging", "polynomial") == "kriging":
        return GaussianProcess.restore(data, len(coordinates))
    return PolynomialChaos.restore(data, coordinates.reach)


def one_thread() -> AbstractContextManager[Any]:
    """Threads would slow matrices this small, and make the last digits depend on the machine."""
    limit: AbstractContextManager[Any] = _controller().limit(limits=1, user_api="blas")
    return limit


_controller = cache(ThreadpoolController)
