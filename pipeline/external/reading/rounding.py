"""How far rounding to the written digits may have moved a column's numbers."""

import numpy as np
from numpy.typing import NDArray

from pipeline.external.reading.cells import SCIENTIFIC, Column, Mask
from samplers.base import Array

Integers = NDArray[np.int64]


def rounding(column: Column) -> Array:
    """Half a unit of the last digit that the column's format keeps, for each of its numbers."""
    size, last = abs(column.values), column.cells["place"].astype(np.int64)
    first = np.floor(np.log10(np.where(size > 0, size, 1))).astype(np.int64)
    digits = np.where(size > 0, np.maximum(first - last + 1, 1), 0)
    scientific = column.has(SCIENTIFIC)
    # The zeros that end a whole number may only fill its places, as in 123457000.
    whole = np.flatnonzero((last == 0) & ~scientific)
    while (
        whole := whole[(digits[whole] > 3) & (size[whole] % 10.0 ** (last[whole] + 1) == 0)]
    ).size:
        last[whole] += 1
        digits[whole] -= 1
    kept = _kept(last, digits)
    # Spreadsheets give fewer digits to the numbers that they show with an exponent.
    if scientific.any() and not scientific.all() and digits[scientific].max() >= 3:
        kept[scientific] = np.maximum(kept, _kept(last, digits, scientific))[scientific]
        if digits[~scientific].max() >= 3:
            kept[~scientific] = _kept(last, digits, ~scientific)[~scientific]
    # Runs are often added in batches, each with its own format.
    rows = np.arange(len(size))
    while (coarser := _coarser(last[rows] - kept[rows], digits[rows])) is not None:
        rows = rows[coarser]
        kept[rows] = np.maximum(kept[rows], _kept(last[rows], digits[rows]))
    bound = 0.5 * 10.0 ** np.minimum(kept, 308) + np.spacing(np.minimum(size, 1e308))
    if digits.max() >= 7 and size.max() < 1e38:
        single = size.astype(np.float32)
        if (abs(single - size) <= bound).all():  # They have been through single precision.
            bound += np.spacing(single) / 2
    return np.asarray(bound)


def _kept(last: Integers, digits: Integers, among: Mask | slice = slice(None)) -> Integers:
    """The place of the last digit that a format keeps, were trailing zeros not dropped.

    The format fixes either the decimals or the significant digits. The coarser holds for both.
    """
    finest = last[among].min()
    by_digits = np.where(digits > 0, last + digits - digits[among].max(), finest)
    return np.asarray(np.maximum(by_digits, finest))


def _coarser(missing: Integers, digits: Integers) -> Mask | None:
    """The numbers that lack digits, if chance cannot have ended so many of them in zeros."""
    from scipy.special import gammainc

    for zeros in range(1, min(int(missing.max()), 17) + 1):
        short = missing >= zeros
        count = int(short.sum())
        # A few round numbers such as 0.5 were chosen, not rounded.
        if count < len(short) and digits[short].max() >= (3 if count >= 5 else 4):
            poisson_tail = gammainc(count, len(short) * 10.0**-zeros)
            if poisson_tail < 1e-4:
                return short
    return None
