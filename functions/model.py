"""What a sweep needs to know of a function, and what the function may add to go faster."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from functions.statistics import Array, Statistic


class Accumulator(Protocol):
    """Running sums over the columns of n points in the unit cube."""

    def add(self, columns: Array) -> None:
        """Take in the next columns after the first, as the rows of a (k, n) array."""


@dataclass(frozen=True)
class ByColumns:
    """How to build a function's values from a few columns at a time.

    The first column comes last: a cyclic sum needs it there, and a sampler that changes only its
    first column with n can then reuse the rest.

    Attributes
    ----------
    start
        Makes an accumulator for n points. Functions with the same `start` share one.
    read
        From the accumulator and the first column of its leading points, the values at those. It
        changes nothing, so that more columns may follow.
    """

    start: Callable[[int], Accumulator]
    read: Callable[[Any, Array], Array]


@dataclass(frozen=True)
class Termwise:
    """A function as `combine(x, each(x))`, so that functions and widths can share `each(x)`.

    `combine` changes neither argument, and gives the same bits however they lie in memory.
    """

    each: np.ufunc
    combine: Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Model:
    """A function of uncertain inputs. Only `evaluate` is required.

    Attributes
    ----------
    evaluate
        Maps (n, d) points to (n,) values, or to (n, len(outputs)).
    outputs
        The names of several outputs; empty for one.
    exact
        The true value of a statistic in d dimensions, or None where it is unknown. It holds for
        the model's own inputs or, if it has none, for independent U(0, 1).
    accumulator
        The fast way to the same values, on the unit cube.
    log_evaluate
        The logarithm of `evaluate` on positive inputs, for values that underflow. Where it is
        given, `exact` and `accumulator` give logarithms too.
    revision
        Changes whenever the values do, so that stores never mix old and new numbers.
    any_layout
        Whether the values have the same bits however the points lie in memory. If not, a sweep
        first copies them into contiguous rows.
    termwise
        Another way to the same bits: those of `log_evaluate` if that is given.
    """

    evaluate: Callable[[Array], Array]
    outputs: tuple[str, ...] = ()
    exact: Callable[[Statistic, int], float | None] | None = None
    accumulator: ByColumns | None = None
    log_evaluate: Callable[[Array], Array] | None = None
    revision: int | str = 1
    any_layout: bool = False
    termwise: Termwise | None = None
