"""The compiled loops of the lattice rule; imported when first needed, as numba is slow to load."""

import numpy as np
from numpy.typing import NDArray

from samplers._kernels import kernel
from samplers.base import Array


@kernel
def include(z: int, n: int, weight: float, product: Array) -> None:
    """Multiply product[i - 1] by 1 + weight B_2(frac(i z / n)), a Bernoulli polynomial."""
    step = z / n
    for i in range(product.size):
        x = (i + 1) * step
        x -= np.floor(x)
        product[i] *= 1 + weight * (x * x - x + 1 / 6)


@kernel
def clashes(steps: NDArray[np.uint32], product: Array, out: Array) -> None:
    """sum_i product[i - 1] (frac(i z / n) - 1/2)^2 for each step = 2^32 z / n, up to a constant.

    The sums run side by side, so they vectorise and still round alike on every processor.
    """
    phases = np.full(steps.size, 2**31, np.uint32)
    sums = np.zeros(steps.size, np.float32)
    out[:] = 0
    for start in range(0, product.size, 256):
        for value in product[start : start + 256]:
            # The 1 adds the same to every sum, and would drown their differences.
            weight = np.float32(value - 1)
            for k in range(steps.size):
                phase = np.uint32(phases[k] + steps[k])
                phases[k] = phase
                offset = np.float32(np.int32(phase))
                sums[k] += weight * (offset * offset)
        for k in range(steps.size):
            out[k] += sums[k]
            sums[k] = 0


@kernel
def tent(vector: NDArray[np.int64], shifts: Array, out: Array) -> None:
    """1 - |2 frac(i z / n + shift) - 1| for i = 0..n-1, one z and shift per row."""
    n = out.shape[1]
    width = 1.0 / n
    for j in range(out.shape[0]):
        z, shift = np.float64(vector[j]), shifts[j]
        for i in range(n):
            # i z is a whole number below 2^53, so the remainder is exact.
            x = (i * z - np.floor(i * z * width) * n) * width + shift
            x = 1 - abs(2 * (x - np.floor(x)) - 1)
            out[j, i] = min(max(x, 2.0**-53), 1 - 2.0**-53)
