"""A large, even sample of the inputs, on which a surrogate stands in for the model."""

from functools import lru_cache
from typing import Literal

import numpy as np

from pipeline.surrogates.fit import Surrogate
from samplers.base import Array, Stream
from samplers.inputs import Inputs
from samplers.registry import make

#: Independent scrambles take turns. The blocks of one sequence could all make the same error.
SCRAMBLES = 8

_SMALLEST, _LARGEST, _GROWTH = 2**13, 2**19, 4
_MOST_COORDINATES = 2**23


class Population:
    """A surrogate on the first points of Sobol sequences that are independent of the runs'.

    `sizes` are those on offer, and each point is predicted only once.
    """

    def __init__(self, surrogate: Surrogate, seed: int) -> None:
        self._surrogate, self._seed = surrogate, seed
        room = 2 ** (_MOST_COORDINATES // len(surrogate.inputs)).bit_length() // 2
        self.sizes = [min(_SMALLEST, room)]
        while self.sizes[-1] * _GROWTH <= min(_LARGEST, room):
            self.sizes.append(self.sizes[-1] * _GROWTH)
        self._values, self._works = np.empty(0), np.empty(0)

    def points(self, size: int) -> Array:
        return _points(self._surrogate.inputs, self._seed, size)

    def first(self, size: int) -> tuple[Array, Array]:
        """The predictions, and weights with a mean of 1 that leave out where the model fails."""
        if size > len(self._values):
            x = self.points(size)[len(self._values) :]
            self._values = np.append(self._values, self._surrogate.predict(x))
            self._works = np.append(self._works, np.maximum(self._surrogate.works(x), 1e-12))
        return self._values[:size], self._works[:size] / self._works[:size].mean()


@lru_cache(maxsize=4)  # Every output and every round asks for the same points.
def _points(inputs: Inputs, seed: int, size: int) -> Array:
    u = scrambles(size, len(inputs), Stream(seed, replicate=2**31), order="F")
    return np.asfortranarray(inputs.pointwise(u))


def scrambles(n: int, d: int, first: Stream, order: Literal["C", "F"] = "C") -> Array:
    """n Sobol points, in which the scrambles of the replicates from `first` on take turns."""
    sobol, u = make("scrambled_sobol"), np.empty((n, d), order=order)
    for k in range(SCRAMBLES):
        u[k::SCRAMBLES] = sobol.draw(n // SCRAMBLES, d, Stream(first.seed, first.replicate + k))
    return u


def sampling_error(deviations: Array, is_count: bool = False) -> float:
    """The standard error of the mean of values on a population."""
    error = deviations.reshape(-1, SCRAMBLES).mean(axis=0).std(ddof=1)
    if is_count:
        # So few scrambles can agree by luck. A count's error seldom falls faster than n^-0.6.
        quarters = deviations.reshape(4, -1, SCRAMBLES).mean(axis=1)
        error = max(error, quarters.std(ddof=1) * 4**-0.6)
    return float(error / SCRAMBLES**0.5)


def sequence_error(deviations: Array, n: int) -> float:
    """About the rms error of their mean over only n Sobol points."""
    length = min(1 << (n - 1).bit_length(), len(deviations) // SCRAMBLES)
    return float(deviations.reshape(-1, length, SCRAMBLES)[:, :n].mean(axis=1).std())
