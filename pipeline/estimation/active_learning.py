"""Choose runs for probabilities: scouts in the inputs' tails, and runs near the limits."""

import math
from collections.abc import Sequence
from itertools import islice, zip_longest

import numpy as np
from scipy.special import ndtr, ndtri

from pipeline.intervals.importance import far_apart
from pipeline.intervals.limit_state import LimitState
from pipeline.surrogates.coordinates import Coordinates
from pipeline.surrogates.fit import MOST_RUNS
from samplers.base import Array, Stream
from samplers.inputs import Inputs
from samplers.registry import make

#: The runs of a batch. It is fixed, so that the points do not depend on the number of workers.
BATCH = 32
#: A rare event does not settle on fewer placed runs, and more would crowd the others out of a fit.
FEWEST_PLACED, MOST_PLACED = 2 * BATCH, MOST_RUNS // 2
#: The sequence alone meets an event that is likelier than this.
RARE = 0.05

#: After the first batch, which has only scouts, one run in so many is a scout.
_SCOUT_EVERY = 4
_CANDIDATES_PER_RUN = 8


class ActiveLearner:
    """Gives batches of points, which depend only on the seed and on the runs so far.

    `count` is how many it has given.
    """

    def __init__(self, inputs: Inputs, seed: int) -> None:
        self._inputs, self._seed, self._coordinates = inputs, seed, Coordinates(inputs)
        self.count = self._scouts = 0

    def batch(self, limits: Sequence[LimitState], earlier: Array) -> Array:
        """Points that are not among the `earlier` ones. Discrete inputs may have too few left."""
        size = BATCH * max(self.count // (4 * BATCH), 1)
        scouts = self._scouting(limits, size // _SCOUT_EVERY if self.count else size)
        taken = self._coordinates(np.vstack([earlier[-4 * MOST_RUNS :], scouts]))
        near = []
        for limit in limits:
            x = limit.candidates(_CANDIDATES_PER_RUN * size)
            z = self._coordinates(x)
            picks = list(islice(far_apart(z, taken), math.ceil((size - len(scouts)) / len(limits))))
            taken = np.vstack([taken, z[picks]])
            near.append(x[picks])
        # The limits take turns, since the budget may cut the batch short.
        rows = [row for turn in zip_longest(*near) for row in turn if row is not None]
        seen = {row.tobytes() for row in earlier}
        new = {row.tobytes(): row for row in [*rows[: size - len(scouts)], *scouts]}
        self.count += size
        kept = [row for key, row in new.items() if key not in seen]
        if self.count > FEWEST_PLACED and 2 * len(kept) < size:
            kept = []  # So short a batch would leave workers idle.
        return np.array(kept).reshape(-1, len(self._inputs))

    def _scouting(self, limits: Sequence[LimitState], count: int) -> Array:
        """The next points of a Sobol sequence whose normal scores are spread out.

        They do not trust the surrogate, and so can find a way to fail of which it knows nothing.
        One in about sixteen lies beyond any plane that cuts off the rarest limit's probability.
        """
        rare = [math.sqrt(e.rare.value * e.rare.high) for e in limits if e.rare.value < RARE]
        if not rare:
            return np.empty((0, len(self._inputs)))
        distance = round(float(np.clip(-ndtri(min(rare)), 2.3, 4.3)), 1)
        sd, cut = distance / 1.55, ndtr(-1.55 * (distance + 1.5) / distance)
        start, self._scouts = self._scouts, self._scouts + count
        stream = Stream(self._seed, replicate=2**29)
        u = make("scrambled_sobol").draw(self._scouts, len(self._inputs), stream)[start:]
        return self._inputs.from_normal(sd * ndtri(cut + (1 - 2 * cut) * u))
