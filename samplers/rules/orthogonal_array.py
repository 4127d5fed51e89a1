"""An L36 orthogonal array as a noise array: a reconstruction, and not Taguchi's own table."""

from dataclasses import dataclass

import numpy as np

from samplers.base import Array
from samplers.rules.base import Rule, weighted_moments

# Its shifts, below a row of zeros, are the 12-run Plackett-Burman design.
_PLACKETT_BURMAN = "11011100010"
# Any two columns differ by 0, 1 and 2 (mod 3) equally often.
_DIFFERENCE_SCHEME = (
    "000000000000",
    "000011112222",
    "000102221112",
    "001220120121",
    "010221202011",
    "012012020211",
    "012120012102",
    "012202111020",
    "021020211210",
    "021102102201",
    "021211021002",
    "022111200120",
)


@dataclass(frozen=True)
class L36(Rule):
    """36 equally weighted runs whose covariance is the identity: exact for linear models.

    The last 11 inputs (12 of 23) have the levels 0 and +-sqrt(1.5), and any before them +-1.
    """

    def size(self, m: int) -> int:
        return 36

    def _inputs(self) -> tuple[int, int]:
        return 1, 23

    def _nodes(self, m: int) -> Array:
        cycle = [int(digit) for digit in _PLACKETT_BURMAN]
        two = np.repeat([[0] * 11, *(np.roll(cycle, k) for k in range(11))], 3, axis=0)
        scheme = np.array([[int(digit) for digit in row] for row in _DIFFERENCE_SCHEME])
        three = (scheme[:, None] + np.arange(3)[:, None]).reshape(36, 12) % 3
        count = max(min(m, 11), m - 11)
        return np.hstack([2.0 * two[:, : m - count] - 1, np.sqrt(1.5) * (three[:, :count] - 1)])

    def _moments(self, d: Array, m: int) -> tuple[Array, Array]:
        return weighted_moments(np.full(36, 1 / 36), d)
