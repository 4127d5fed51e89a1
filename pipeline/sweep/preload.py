"""Imported once for all local workers, each of which would spend half a second on it."""

import numpy as np

import pipeline.sweep.references
import pipeline.sweep.trajectories  # noqa: F401
from functions import _kernels as function_kernels
from samplers import _kernels as sampler_kernels

# numba loads most of itself only when the first kernel is called.
function_kernels.order_statistics(np.arange(2.0), 0)
sampler_kernels.uniform(np.uint64(0), 0, np.empty((1, 1)))
