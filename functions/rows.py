"""Sums along short rows, for which NumPy's own spend their time starting and stopping."""

import numpy as np

from functions.statistics import Array

#: From this width on NumPy's order has more steps, and its own sum is quick enough.
_WIDE = 16


def row_sums(x: Array, first: int = 0) -> Array:
    """What `x.sum(axis=1)` gives for contiguous rows, to the last bit, whatever the layout of `x`.

    NumPy adds eight values in pairs, and fewer one by one. The sum starts at the column `first`,
    and wraps round.

    >>> row_sums(np.array([[1.0, 2.0], [3.0, 4.0]]))
    array([3., 7.])
    """
    if not 1 < (d := x.shape[1]) < _WIDE:
        rows = np.ascontiguousarray(np.roll(x, -first, axis=1) if first else x)
        return np.asarray(rows.sum(axis=1))
    c = list(x.T)
    c = c[first:] + c[:first]
    total: Array = c[0] + c[1]
    if d >= 8:
        total += c[2] + c[3]
        total += (c[4] + c[5]) + (c[6] + c[7])
    for column in c[8:] if d >= 8 else c[2:]:
        total += column
    return total
