"""A Gaussian process with a length for each input (Rasmussen and Williams 2006)."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.optimize import minimize

from pipeline.surrogates.archive import Data, numbers, one_of
from pipeline.surrogates.learner import BaseLearner, OutputTransform
from samplers.base import Array

#: The most runs on which the kernel and scale are chosen, and on which lengths are tuned.
CHOOSING, TUNING = 128, 256

_LOG_LENGTHS, _LOG_NUGGETS = (-3.0, 7.0), (math.log(1e-11), math.log(100))
#: The prior sd of the logarithms of the lengths about their mean.
_PRIOR_SD = 1.5
_BLOCK = 2**15  # Kernel entries that stay in the processor's cache.
#: A saved process with more points is refused, since its matrix grows with their square.
_MOST_POINTS = 4_096


class Kernel(NamedTuple):
    """Squared-exponential if smooth, or else Matérn 5/2. `logs`: the lengths, then the nugget."""

    is_smooth: bool
    logs: Array


class GaussianProcess:
    """Ordinary kriging of the values `t` at `z`. `cost` is its negative restricted likelihood."""

    name = "Gaussian process"

    def __init__(self, z: Array, t: Array, kernel: Kernel) -> None:
        self._place(z, kernel, math.exp(kernel.logs[-1]))
        self._t, n = t, len(t)
        # Solves, since weights from an explicit inverse lose digits that no residual shows.
        self._ones, solved = lapack.dpotrs(self._lower, np.array([np.ones(n), t]).T, lower=True)[
            0
        ].T
        self._total = float(self._ones.sum())
        self._mean = float(solved.sum()) / self._total
        self._weights = solved - self._mean * self._ones
        self._variance = max(float(self._weights @ (t - self._mean)) / (n - 1), 1e-30)
        logs = (n - 1) * math.log(self._variance) + math.log(self._total)
        self.cost = logs / 2 + float(np.log(self._lower.diagonal()).sum())

    def _place(self, z: Array, kernel: Kernel, nugget: float) -> None:
        self._points, self.kernel, self._nugget = z, kernel, nugget
        self._z = z * np.exp(-kernel.logs[:-1])
        self._right = np.vstack([self._z.T, np.ones(len(z)), -0.5 * (self._z**2).sum(axis=1)])

    @cached_property
    def _lower(self) -> Array:
        """The Cholesky factor. It is too large to save, and only `spread` needs it again."""
        while 0 < self._nugget < math.inf:
            matrix = self._correlations(self._z)
            matrix.flat[:: len(matrix) + 1] = 1 + self._nugget
            lower, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
            if not failed:
                return np.asarray(lower)
            self._nugget *= 100
        raise ValueError("no nugget makes the correlations positive definite")

    def describe(self) -> Data:
        return {
            "kind": "kriging",
            "kernel": "squared-exponential" if self.kernel.is_smooth else "matern-5/2",
            "log_lengths": self.kernel.logs[:-1],
            "nugget": self._nugget,
            "points": self._points,
            "mean": self._mean,
            "weights": self._weights,
            "variance": self._variance,
            "solved_ones": self._ones,
        }

    @classmethod
    def restore(cls, data: Data, d: int) -> "GaussianProcess":
        """It predicts from `d` coordinates, but cannot be tuned."""
        self, z, nugget = cls.__new__(cls), numbers(data["points"], None, d), float(data["nugget"])
        if not 0 < len(z) <= _MOST_POINTS:
            raise ValueError(f"a process of {len(z)} points")
        is_smooth = one_of(data["kernel"], "squared-exponential", "matern-5/2") != "matern-5/2"
        logs = np.append(numbers(data["log_lengths"], d), math.log(nugget))
        self._place(z, Kernel(is_smooth, logs), nugget)
        self._weights, self._ones = (numbers(data[k], len(z)) for k in ("weights", "solved_ones"))
        self._mean, self._variance = float(data["mean"]), float(data["variance"])
        self._total = float(self._ones.sum())
        return self

    def predict(self, z: Array) -> Array:
        z, step = z * np.exp(-self.kernel.logs[:-1]), max(_BLOCK // len(self._z), 64)
        parts = [
            self._correlations(z[i : i + step]) @ self._weights for i in range(0, len(z), step)
        ]
        return np.asarray(self._mean + np.concatenate(parts))

    def spread(self, z: Array) -> Array:
        k = self._correlations(z * np.exp(-self.kernel.logs[:-1]))
        explained = (solve_triangular(self._lower, k.T, lower=True, check_finite=False) ** 2).sum(0)
        unknown = np.maximum(1 - explained, 0) + (1 - k @ self._ones) ** 2 / self._total
        return np.asarray(np.sqrt(self._variance * (unknown + self._nugget)))

    @cached_property
    def left_out(self) -> tuple[Array, Array]:
        """In closed form (Dubrule 1983)."""
        inverse = lapack.dtrtri(self._lower, lower=True)[0]
        precision = np.einsum("ij,ij->j", inverse, inverse) - self._ones**2 / self._total
        return self._t - self._weights / precision, np.sqrt(self._variance / precision)

    def gradient(self) -> Array:
        """That of `cost`, in the kernel's `logs`."""
        half = lapack.dpotri(self._lower, lower=True)[0].T
        low_rank = np.array([self._ones / self._total**0.5, self._weights / self._variance**0.5])
        trace = half.trace() - (low_rank**2).sum()
        # The diagonal is wrong, but a point has no distance from itself.
        inner = half + half.T
        inner -= low_rank.T @ low_rank.copy()
        inner *= self._correlations(self._z, slopes=True)
        inner.flat[:: len(inner) + 1] = 0
        lengths = inner.sum(axis=1) @ self._z**2 - (self._z * (inner @ self._z)).sum(axis=0)
        return np.append(lengths, self._nugget * trace / 2)

    def _correlations(self, z: Array, slopes: bool = False) -> Array:
        """With the runs; or their slopes in minus half the squared distance."""
        left = np.empty((len(z), len(self._right)))
        left[:, :-2], left[:, -2], left[:, -1] = z, -0.5 * np.einsum("ij,ij->i", z, z), 1
        k: Array = left @ self._right
        if self.kernel.is_smooth:
            # Subnormal numbers are slow.
            return np.exp(np.maximum(k, -100, out=k), out=k)
        k *= -10
        r = np.sqrt(np.abs(k, out=k))
        k *= 0 if slopes else 1 / 3
        k += r
        k += 1
        k *= np.exp(np.negative(np.minimum(r, 100, out=r), out=r), out=r)
        return k * (5 / 3) if slopes else k


def fit_gaussian_process(z: Array, scales: Sequence[OutputTransform]) -> BaseLearner:
    """The likeliest process over both kernels and the `scales`. The runs are in a random order."""
    n, d = z.shape
    start = np.append(np.full(d, math.log(1.5 * math.sqrt(d))), math.log(1e-3))
    tried = [
        (tuned(z[:CHOOSING], scale.values[:CHOOSING], Kernel(is_smooth, start)), scale)
        for scale in scales
        for is_smooth in (True, False)
    ]
    chosen, scale = min(tried, key=lambda each: each[0].cost - each[1].log_slope[1:CHOOSING].sum())
    t, held_out = scale.values, np.empty(n)
    candidates = [GaussianProcess(z, t, chosen.kernel)]
    # Lengths that were tuned on a run flatter its residual, so each fold starts afresh without it.
    folds = 4 if n <= CHOOSING else 2
    for k in range(folds):
        inside = np.arange(n) % folds == k
        others = np.flatnonzero(~inside)[:TUNING]
        kernel = tuned(z[others], t[others], Kernel(chosen.kernel.is_smooth, start)).kernel
        candidates.append(GaussianProcess(z, t, kernel))
        held_out[inside] = candidates[-1].left_out[0][inside]
    best = min(candidates, key=lambda candidate: candidate.cost)
    if n <= TUNING and best is not candidates[0]:
        best = tuned(z, t, best.kernel, steps=10)
    return BaseLearner.of(best, scale, held_out)


def tuned(z: Array, t: Array, start: Kernel, steps: int = 25) -> GaussianProcess:
    """The process with the most probable lengths and nugget near `start`."""

    def cost(logs: Array) -> tuple[float, Array]:
        trial = GaussianProcess(z, t, Kernel(start.is_smooth, logs))
        apart = np.append(logs[:-1] - logs[:-1].mean(), 0) / _PRIOR_SD
        # For each run, so that the optimiser's first step is of a sensible length.
        total, slopes = trial.cost + apart @ apart / 2, trial.gradient() + apart / _PRIOR_SD
        return float(total) / len(t), slopes / len(t)

    bounds = [_LOG_LENGTHS] * z.shape[1] + [_LOG_NUGGETS]
    options = {"maxfun": steps, "maxls": 5, "ftol": 1e-3}
    found = minimize(cost, start.logs, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return GaussianProcess(z, t, Kernel(start.is_smooth, found.x))
