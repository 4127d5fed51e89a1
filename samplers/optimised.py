"""SciPy's Latin hypercube of low centred discrepancy, for small designs."""

from dataclasses import dataclass

import numpy as np

from samplers.base import Array, Sampler, Stream, open_interval

# The search makes at most 10,000 exchanges, which barely touch a larger design.
MAX_POINTS, MAX_DIMENSION = 1000, 50


@dataclass(frozen=True)
class OptimisedLatinHypercube(Sampler):
    """Exchanges two values within a column whenever that lowers the centred L2 discrepancy."""

    latin = True
    selected = True

    def obstacle(self, n: int, d: int) -> str | None:
        if n <= MAX_POINTS and d <= MAX_DIMENSION:
            return None
        return (
            f"optimised_lhs serves up to {MAX_POINTS:,} points in {MAX_DIMENSION} dimensions, "
            f"not {n:,} in {d:,}; ortho_sobol goes further"
        )

    def effort(self, n: int, d: int) -> float:
        return 50_000 * d + 300 * n * d

    def points(self, n: int, d: int, stream: Stream) -> Array:
        from scipy.stats import qmc

        rng = stream.rng("optimised_lhs", n, d)
        engine = qmc.LatinHypercube(d, optimization="random-cd", rng=rng)
        return open_interval(np.asarray(engine.random(n)))
