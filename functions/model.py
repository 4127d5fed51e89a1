"""What a sweep needs to know of a function, and what the function may add to go faster."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from functions.statistics import Array, Statistic


class Accumulator(Protocol):
    """Builds a function's values at n points of the unit cube from a few columns at a time.

    The first column comes last: a cyclic sum needs it there, and a sampler that changes only its
    first column with n can then reuse the rest.
    """

    def add(self, columns: Array) -> None:
        """Take in the next columns after the first, as the rows of a (k, n) array."""

    def close(self, first: Array) -> Array:
        """The values at the leading `len(first)` points, given their first column.

        The state is kept, so that more columns may follow.
        """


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
        Starts an `Accumulator` for n points.
    log_evaluate
        The logarithm of `evaluate` for positive inputs, for values that underflow. Where it is given,
        `exact` and `accumulator` give logarithms too.
    revision
        Changes whenever the values do, so that stores never mix old and new numbers.
    """

    evaluate: Callable[[Array], Array]
    outputs: tuple[str, ...] = ()
    exact: Callable[[Statistic, int], float | None] | None = None
    accumulator: Callable[[int], Accumulator] | None = None
    log_evaluate: Callable[[Array], Array] | None = None
    revision: int | str = 1
