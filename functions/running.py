"""The thesis's four test functions, built up column by column in a single pass."""

import math

import numpy as np

from functions.statistics import Array


class RunningSums:
    """An `Accumulator` for all four, which together cost hardly more than the exponential alone.

    Each reading takes the first column of the leading points, and gives their values.
    """

    def __init__(self, n: int) -> None:
        self._state = np.zeros((6, n))
        self._total, self._squares, self._links, self._last = self._state[:4]
        # The product is mantissa x 2^exponent.
        self._mantissa, self._exponent = self._state[4:]
        self._mantissa.fill(1)
        self._exp_second: Array | None = None

    def add(self, columns: Array) -> None:
        from functions import _kernels

        if self._exp_second is None:
            self._exp_second = np.exp(columns[0])
        _kernels.add_columns(columns, self._state)

    def linear(self, first: Array) -> Array:
        return np.asarray(self._total[: len(first)] + first)

    def quadratic(self, first: Array) -> Array:
        return np.asarray(self._squares[: len(first)] + first * first)

    def log_product(self, first: Array) -> Array:
        n = len(first)
        # When the kernel rescaled depends on the blocks; frexp's normal form does not.
        mantissa, exponent = np.frexp(self._mantissa[:n] * first)
        return np.asarray(np.log(mantissa) + math.log(2) * (self._exponent[:n] + exponent))

    def exponential(self, first: Array) -> Array:
        n = len(first)
        if self._exp_second is None:
            return first * np.exp(first)
        ends = first * self._exp_second[:n] + self._last[:n] * np.exp(first)
        return np.asarray(self._links[:n] + ends)
