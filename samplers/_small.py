"""NumPy twins of the two commonest kernels, with the same bits, for a process that draws little.

Loading numba takes most of a second, in which these make millions of coordinates.
"""

import sys

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array

#: What a process may draw here in all, a few hundredths of a second's worth, before it loads the
#: kernels. Each call counts for some coordinates more than it makes.
_ALLOWANCE, _PER_CALL = 200_000, 500
_drawn = 0


def is_quicker(coordinates: int) -> bool:
    """Whether to use the functions below for this much, which is then taken off the allowance."""
    global _drawn
    _drawn += coordinates + _PER_CALL
    return _drawn <= _ALLOWANCE and "samplers._kernels" not in sys.modules


def uniform(key: np.uint64, first: int, out: Array) -> None:
    out[:] = ((_entries(key, first, out) >> 12) + 0.5) * 2.0**-52


def latin(key: np.uint64, first: int, centred: bool, out: Array) -> None:
    bits, n = _entries(key, first, out), out.shape[1]
    swaps = ((bits & 0xFFFFFFFF) * np.arange(1, n + 1, dtype=np.uint64)) >> 32
    strata = np.array([_shuffled(each) for each in swaps.tolist()]).reshape(out.shape)
    within = (bits >> 32) * 2.0**-32 + 2.0**-33
    out[:] = (
        (strata + 0.5) / n if centred else np.minimum((strata + within) * (1 / n), 1 - 2.0**-53)
    )


def _shuffled(swaps: list[int]) -> list[int]:
    strata = [0] * len(swaps)
    for i, other in enumerate(swaps):
        strata[i] = strata[other]
        strata[other] = i
    return strata


def _entries(key: np.uint64, first: int, out: Array) -> NDArray[np.uint64]:
    """The random bits behind each value of `out`."""
    return _bits(_bits(key, first, len(out))[:, None], 0, out.shape[1])


def _bits(key: np.uint64 | NDArray[np.uint64], first: int, count: int) -> NDArray[np.uint64]:
    counters = np.arange(first + 1, first + count + 1, dtype=np.uint64)
    z = key + counters * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
    return np.asarray(z ^ (z >> 31), dtype=np.uint64)
