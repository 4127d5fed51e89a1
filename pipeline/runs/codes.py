"""Numbers such as -999 and 1e30, which solvers give in the place of a result when they fail."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.terminal import counted
from samplers.base import Array

#: A code may have passed through single precision.
_ROUNDING = 1e-7
#: A suspect lies this many times the range of the other values away from them.
_FAR = 3
#: With fewer different values than this beside it, a suspect may be one of an output's few levels.
_FEWEST = 5
#: The sizes of the usual codes: nines, powers of ten, and the limits and fill values of formats.
_USUAL = np.sort(
    [float(f"{'9' * k}e{e}") for k in range(2, 9) for e in range(2 - k, 100)]
    + [float(f"1e{e}") for e in range(6, 309)]
    + [999.25, 32767, 32768, 2**31, 9.91e37, 9.96921e36]
    + [3.40282e38, 3.4028235e38, 1.79769e308, 1.7976931348623157e308]
)


def is_code(y: Array, codes: Sequence[float] | None) -> NDArray[np.bool_]:
    """
    >>> is_code(np.array([np.float32(1e30), -999, -998.9]), [-999, 1e30]).tolist()
    [True, True, False]
    """
    found = np.zeros(y.shape, bool)
    with np.errstate(over="ignore"):
        for code in codes or ():
            found |= abs(y - code) <= _ROUNDING * abs(code)
    return found


def is_result(y: Array, codes: Sequence[float] | None) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(y) & ~is_code(y, codes))


def without_codes(y: Array, codes: Sequence[float] | None) -> Array:
    """With NaN for every failed value, of whatever kind."""
    return np.where(is_result(y, codes), y, np.nan)


def reason(labels: Sequence[str], values: Array, codes: Sequence[float] | None) -> str:
    """Why a run with these values counts as failed; empty if none is a code."""
    if not (coded := is_code(values, codes)).any():
        return ""
    k = int(coded.argmax())
    return f"{labels[k] or 'the result'} is {written(values[k])}, a failure code"


def suspect(y: Array) -> tuple[int, int] | None:
    """The row and column of a value that is a usual code and lies apart from its column's others.

    >>> suspect(np.array([[10.2, 11.9, -999, 10.7, 11.1, 10.4]]).T)
    (2, 0)
    """
    if len(y) <= _FEWEST:
        return None
    ends = np.array([np.fmin.reduce(y), np.fmax.reduce(y)])
    for end, column in np.argwhere(_is_usual(ends) | (ends == -1)).tolist():
        values, value = y[:, column], float(ends[end, column])
        others = np.unique(values[np.isfinite(values) & (values != value) & ~_is_usual(values)])
        if _lies_apart(value, others):
            return int((values == value).argmax()), column
    return None


def doubt(y: Array, labels: Sequence[str], codes: Sequence[float] | None) -> str:
    """What to tell the user if `y` holds a suspect; else empty."""
    if not (place := suspect(y)):
        return ""
    value, count = y[place], int((y[:, place[1]] == y[place]).sum())
    return (
        f"{labels[place[1]]} is {written(value)} in {count:,} of {counted(len(y), 'run')} that "
        "were checked, and the results count that as real. "
        f"{advice(value, codes, ' model.on_failure=skip')} The saved runs will be used again."
    )


def advice(value: float, codes: Sequence[float] | None, also: str = "") -> str:
    """What to do about a suspect beside the known `codes`. A failure `also` needs these keys."""
    listed = ",".join(map(written, [*(codes or ()), value]))
    return (
        "That number lies apart from the others, and solvers often give it when they fail. If it "
        f"marks a failed run, give 'model.failure_codes=[{listed}]'{also}."
    ) + " If it is a real result, give 'model.failure_codes=[]'." * (not codes)


def written(value: float) -> str:
    """
    >>> written(-999.0), written(float(np.float32(1e30)))
    ('-999', '1e30')
    """
    text = f"{value:.8g}"
    return (text if np.isfinite(float(text)) else repr(float(value))).replace("e+", "e")


def _is_usual(values: Array) -> NDArray[np.bool_]:
    with np.errstate(over="ignore"):
        low, high = abs(values) * (1 - _ROUNDING), abs(values) * (1 + _ROUNDING)
    return np.asarray(_USUAL.searchsorted(low) < _USUAL.searchsorted(high))


def _lies_apart(value: float, others: Array) -> bool:
    """`others` are distinct and rising."""
    if len(others) < _FEWEST:
        return False
    low, high = float(others[0]), float(others[-1])
    if value == -1:  # Among whole numbers, or negative ones, it is nothing special.
        return low >= 0 and bool((others % 1).any())
    return value < 0 <= low or max(low - value, value - high) > _FAR * (high - low)
