"""SciPy's scrambled Halton sequence (Owen 2017, arXiv:1706.02808)."""

from dataclasses import dataclass

import numpy as np

from samplers.base import Array, Sampler, Stream, open_interval

# SciPy stores a permutation for every digit of every base: 0.4 GB here, 4 GB at 6,000.
MAX_DIMENSION = 2000


@dataclass(frozen=True)
class ScrambledHalton(Sampler):
    """Radical inverses in the first d primes, with a random permutation for every digit."""

    extends_with_n = True
    extends_with_d = True

    def obstacle(self, n: int, d: int) -> str | None:
        if d <= MAX_DIMENSION:
            return None
        return (
            f"scrambled_halton serves up to {MAX_DIMENSION:,} dimensions, not {d:,}: "
            "its tables of digits grow with the square of the dimension"
        )

    def effort(self, n: int, d: int) -> float:
        return 300 + 60 * d + 3 * d * d + n * d / 5

    def points(self, n: int, d: int, stream: Stream) -> Array:
        from scipy.stats import qmc

        engine = qmc.Halton(d, rng=stream.rng("scrambled_halton"))
        return open_interval(np.asarray(engine.random(n)))
