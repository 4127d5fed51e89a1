"""Latin supercube sampling (Owen 1998, doi:10.1145/272991.273010)."""

from dataclasses import dataclass

import numpy as np

from samplers.base import Array, Sampler, Stream
from samplers.options import require
from samplers.scipy_sobol import ScrambledSobol

MAX_GROUP = 1000


@dataclass(frozen=True)
class LatinSupercube(Sampler):
    """Each `group` of neighbouring columns is a scrambled Sobol design, in a random row order.

    Interactions within a group are integrated as by Sobol's first and best columns, and those
    between groups as by Monte Carlo.
    """

    group: int = 16

    extends_with_d = True

    def __post_init__(self) -> None:
        require("group", self.group, 1, MAX_GROUP)

    def effort(self, n: int, d: int) -> float:
        return super().effort(n, d + self.group)

    def points(self, n: int, d: int, stream: Stream) -> Array:
        out = np.empty((n, d))
        for first in range(0, d, self.group):
            own = Stream(int(stream.key("latin_supercube", first)))
            # Always a whole group, because SciPy's scramble depends on the dimension.
            block = ScrambledSobol().draw(n, self.group, own)
            out[:, first : first + self.group] = block[own.rng(n).permutation(n), : d - first]
        return out
