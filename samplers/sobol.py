"""The Sobol sequence with the direction numbers of Bratley and Fox, and Joe and Kuo (2003)."""

from dataclasses import dataclass
from functools import cache
from importlib import util
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from samplers.base import Array, ColumnSampler, Fill, Stream

BITS = 30
MAX_DIMENSION = 1111


@dataclass(frozen=True)
class Sobol(ColumnSampler):
    """Points 1..n in Gray-code order; the origin is dropped."""

    randomised = False
    extends_with_n = True

    def obstacle(self, n: int, d: int) -> str | None:
        if d <= MAX_DIMENSION:
            return None
        return (
            f"the 2003 direction numbers end at {MAX_DIMENSION:,} dimensions, not {d:,}; "
            "the 2008 numbers go further"
        )

    def columns(self, n_max: int, d: int, stream: Stream) -> Fill:
        from samplers import _kernels

        directions = direction_numbers()

        def fill(first: int, out: Array) -> None:
            _kernels.gray_code(directions[first : first + len(out)], 2.0**-BITS, out)

        return fill


@cache
def direction_numbers() -> NDArray[np.int64]:
    """v[j, k] for dimension j and bit k, by the recurrence of Bratley and Fox (1988)."""
    table = _chaospy_table()
    polynomials = table.POLY.astype(np.int64)
    degrees = np.frexp(polynomials)[1] - 1
    m = table.SOURCE_SAMPLES[:, :BITS].astype(np.int64)
    m[0] = 1
    for degree in range(1, degrees.max() + 1):
        rows = degrees == degree
        group, polynomial = m[rows], polynomials[rows]
        for k in range(degree, BITS):
            group[:, k] = group[:, k - degree]
            for lag in range(1, degree + 1):
                group[:, k] ^= (polynomial >> (degree - lag) & 1) * (group[:, k - lag] << lag)
        m[rows] = group
    return np.asarray(m << np.arange(BITS - 1, -1, -1))


def _chaospy_table() -> ModuleType:
    """chaospy's table alone: importing the whole package would cost every worker two seconds."""
    package = util.find_spec("chaospy")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("the Sobol direction numbers come from chaospy; install it")
    path = Path(package.origin).parent / "distributions/sampler/sequences/sobol_constants.py"
    spec = util.spec_from_file_location("_sobol_constants", path)
    assert spec is not None
    assert spec.loader is not None
    table = util.module_from_spec(spec)
    spec.loader.exec_module(table)
    return table
