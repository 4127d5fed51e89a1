"""Functions that take any layout, against plain NumPy on contiguous rows, bit for bit."""

import numpy as np
import pytest

from functions.additive import LINEAR, QUADRATIC
from functions.cyclic import EXPONENTIAL, LOGARITHMIC, OPEN_EXPONENTIAL
from functions.multiplicative import MULTIPLICATIVE

PLAIN = [
    (LINEAR.evaluate, lambda x: x.sum(axis=1)),
    (QUADRATIC.evaluate, lambda x: (x * x).sum(axis=1)),
    (MULTIPLICATIVE.evaluate, lambda x: x.prod(axis=1)),
    (MULTIPLICATIVE.log_evaluate, lambda x: np.log(x).sum(axis=1)),
    (EXPONENTIAL.evaluate, lambda x: (x * np.roll(np.exp(x), -1, axis=1)).sum(axis=1)),
    (OPEN_EXPONENTIAL.evaluate, lambda x: (x[:, :-1] * np.exp(x[:, 1:])).sum(axis=1)),
    (LOGARITHMIC.evaluate, lambda x: (x * np.roll(np.log(x), -1, axis=1)).sum(axis=1)),
]


@pytest.mark.parametrize(("fast", "plain"), PLAIN)
def test_the_bits_are_numpys_in_every_layout(fast, plain):
    rng = np.random.default_rng(0)
    for d in [*range(1, 19), 130]:
        wide = rng.uniform(0.1, 2, (101, d + 3))
        for n in (1, 2, 101):
            rows = wide[:n, :d].copy()
            for x in (rows, np.asfortranarray(rows), wide[:n, :d], np.asfortranarray(wide)[:n, :d]):
                assert fast(x).tobytes() == plain(rows).tobytes()
                assert (x == wide[:n, :d]).all()
