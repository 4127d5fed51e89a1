"""SciPy's Sobol sequences, with the direction numbers of Joe and Kuo (2008)."""

import warnings
from dataclasses import dataclass

import numpy as np

from samplers.base import Array, Sampler, Stream

BITS = 30
MAX_DIMENSION = 21_201


@dataclass(frozen=True)
class Sobol2008(Sampler):
    """Points 1..n in Gray-code order; the origin is dropped."""

    randomised = False
    extends_with_n = True
    extends_with_d = True

    def obstacle(self, n: int, d: int) -> str | None:
        return _obstacle(d)

    def points(self, n: int, d: int, stream: Stream) -> Array:
        return _sobol(n + 1, d, None)[1:]


@dataclass(frozen=True)
class ScrambledSobol(Sampler):
    """A linear matrix scramble and a digital shift, one per replicate; the first point is kept."""

    extends_with_n = True

    def obstacle(self, n: int, d: int) -> str | None:
        return _obstacle(d)

    def points(self, n: int, d: int, stream: Stream) -> Array:
        u = _sobol(n, d, stream.rng("scrambled_sobol"))
        # The middle of each point's cell of the grid: never 0, and no bias.
        u += 2.0 ** -(BITS + 1)
        return u


def _obstacle(d: int) -> str | None:
    if d <= MAX_DIMENSION:
        return None
    return f"the 2008 direction numbers end at {MAX_DIMENSION:,} dimensions, not {d:,}"


def _sobol(n: int, d: int, rng: np.random.Generator | None) -> Array:
    from scipy.stats import qmc

    engine = qmc.Sobol(d, scramble=rng is not None, bits=BITS, rng=rng)
    with warnings.catch_warnings():
        # Sizes between the powers of two are what a convergence study is about.
        warnings.filterwarnings("ignore", "The balance properties")
        return np.asarray(engine.random(n))
