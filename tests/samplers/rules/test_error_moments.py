import numpy as np
import pytest

from samplers.errors import BadInput
from samplers.rules.error_moments import error_moments

# E[z^k] for k = 0..14, exactly and by the five-point rule.
EXACT = np.array([1, 0, 1, 0, 3, 0, 15, 0, 105, 0, 945, 0, 10_395, 0, 135_135])
RULE = np.array([1, 0, 1, 0, 3, 0, 15, 0, 105, 0, 825, 0, 6675, 0, 54_375])


@pytest.mark.parametrize(
    ("m", "degree", "r"), [(1, 5, 0.1), (9, 5, 0.2), (2, 5, 0.3), (5, 6, 0.2), (3, 7, 1.0)]
)
def test_the_formulas_agree_with_simulation(m, degree, r):
    k = np.arange(1, degree + 1)
    beta = np.random.default_rng(m).normal(size=(50_000, m, degree)) * r ** (k / 2)
    found, true = (
        ((beta @ (moments[k[:, None] + k] - np.outer(moments[k], moments[k]))) * beta).sum((1, 2))
        for moments in (RULE, EXACT)
    )
    error = found / true - 1
    mean, sd = error_moments(m, degree, r)
    for value, sample in ((mean, error), (sd**2, (error - mean) ** 2)):
        assert value == pytest.approx(sample.mean(), abs=4 * sample.std() / len(sample) ** 0.5)


def test_the_bias_does_not_vanish_with_many_inputs():
    k = np.arange(1, 6)
    limit = -120 * 0.2**5 / (0.2**k @ (EXACT[2 * k] - EXACT[k] ** 2))
    assert error_moments(100_000, 5, 0.2)[0] == pytest.approx(limit, rel=1e-5)


def test_there_is_no_error_up_to_degree_four():
    assert error_moments(3, 4, 0.5) == (0, 0)


@pytest.mark.parametrize("arguments", [(0, 5, 0.2), (2.5, 5, 0.2), (3, 11, 0.2), (3, 5, 0)])
def test_arguments_out_of_range_are_refused(arguments):
    with pytest.raises(BadInput, match="but it must be"):
        error_moments(*arguments)
