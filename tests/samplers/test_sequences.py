"""Hammersley and Sobol points against worked values, plain twins and peer libraries."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.stats import qmc

from samplers import sample
from samplers.hammersley import primes
from samplers.sobol import BITS, direction_numbers


def radical_inverse(i, base):
    value, place = Fraction(0), Fraction(1, base)
    while i:
        i, digit = divmod(i, base)
        value, place = value + digit * place, place / base
    return float(value)


def test_sobol_worked_values():
    sixteenths = [
        [8, 12, 4, 6, 14, 10, 2, 3, 11, 15],
        [8, 4, 12, 6, 14, 2, 10, 5, 13, 1],
        [8, 12, 4, 10, 2, 6, 14, 5, 13, 9],
    ]
    np.testing.assert_array_equal(sample("sobol", 10, 3).T * 16, sixteenths)


def test_sobol_equals_the_public_function_of_chaospy():
    from chaospy import create_sobol_samples

    # Past 2^13 points every dimension has left the table for the recurrence.
    np.testing.assert_array_equal(
        sample("sobol", 17_000, 1110).T, create_sobol_samples(17_000, 1110)
    )


def test_direction_numbers_are_odd_multiples_of_their_bit():
    v = direction_numbers()
    bit = 1 << np.arange(BITS - 1, -1, -1)
    assert (v % (2 * bit) == bit).all()
    assert (v < 2**BITS).all()


def test_the_two_sets_of_direction_numbers_differ():
    scipy = qmc.Sobol(5, scramble=False).random(64)[1:]
    np.testing.assert_array_equal(sample("sobol_2008", 63, 5), scipy)
    assert (sample("sobol", 63, 5) != scipy).any()


def test_scrambled_sobol_is_a_net():
    x = sample("scrambled_sobol", 64, 2, seed=3)
    for rows in (1, 2, 4, 8, 16, 32, 64):
        boxes = np.floor(x * [rows, 64 // rows])
        assert len(np.unique(boxes, axis=0)) == 64


def test_hammersley_worked_values():
    x = sample("hss", 5, 3)
    np.testing.assert_allclose(x[:, 0], np.array([5, 4, 3, 2, 1]) / 6)
    np.testing.assert_allclose(x[:, 1], [0.5, 0.75, 0.25, 0.875, 0.375])
    np.testing.assert_allclose(x[:, 2], np.array([6, 3, 8, 5, 2]) / 9)
    leaped = sample("leaped_hss", 4, 3, leap=5)
    np.testing.assert_allclose(leaped[:, 2], np.array([6, 17, 20, 7]) / 27)
    unflipped = [[0.2, 1 / 2, 1 / 3], [0.4, 1 / 4, 2 / 3], [0.6, 3 / 4, 1 / 9], [0.8, 1 / 8, 4 / 9]]
    np.testing.assert_allclose(sample("hss", 4, 3, flip=False), unflipped)


def test_hammersley_equals_the_halton_points_of_scipy():
    halton = qmc.Halton(199, scramble=False).random(1501)[1:]
    np.testing.assert_allclose(sample("hss", 1500, 200, flip=False)[:, 1:], halton, rtol=1e-14)


@pytest.mark.parametrize(("d", "leap"), [(4, 409), (80, 409), (81, 419), (150, 863)])
def test_default_leap_is_the_first_valid_prime_from_409(d, leap):
    x = sample("leaped_hss", 130, d, flip=False)
    for j in (1, 2, d - 1):
        base = int(primes(j)[-1])
        assert x[:, j].tolist() == [radical_inverse(i * leap, base) for i in range(1, 131)]


def test_primes():
    assert [primes(k).tolist() for k in (0, 1, 5)] == [[], [2], [2, 3, 5, 7, 11]]
    assert primes(10_000)[-1] == 104_729
