import math

import numpy as np
import pytest

from samplers import sample
from samplers.base import Stream
from samplers.lattice import generating_vector


def squared_error(z, n):
    """The worst-case error that the search lowers, written plainly."""
    x = np.outer(np.arange(n), z) % n / n
    weights = 1 / (4 * np.sqrt(np.arange(1, len(z) + 1)))
    return np.prod(1 + weights * 2 * np.pi**2 * (x**2 - x + 1 / 6), axis=1).mean() - 1


@pytest.mark.parametrize("n", [1, 2, 49, 128, 1000, 2**20])
def test_points_follow_the_formula(n):
    shifted = np.outer(np.arange(n), generating_vector(n, 2)) % n / n
    shifted += Stream(3).rng("lattice", n).random(2)
    expected = 1 - np.abs(2 * (shifted % 1) - 1)
    assert np.abs(sample("lattice", n, 2, seed=3) - expected).max() < 1e-14


@pytest.mark.parametrize("n", [64, 101, 360])
def test_each_component_is_the_best_there_is_when_all_are_tried(n):
    z = list(generating_vector(n, 6))
    units = [k for k in range(1, n) if math.gcd(k, n) == 1]
    assert set(z) <= set(units)
    for j in range(1, 6):
        best = min(squared_error([*z[:j], k], n) for k in units)
        assert squared_error(z[: j + 1], n) == pytest.approx(best, rel=1e-4)


def test_two_dimensions_give_a_lattice_as_good_as_fibonacci():
    assert squared_error(generating_vector(987, 2), 987) == pytest.approx(
        squared_error([1, 610], 987)
    )


def test_no_column_is_repeated_while_there_are_plenty():
    assert len(set(generating_vector(1009, 200))) == 200


def test_the_tent_map_gives_second_order_without_periodicity():
    def error(n):
        means = [np.exp(sample("lattice", n, 2, k).sum(axis=1)).mean() for k in range(20)]
        return np.sqrt(np.mean((np.array(means) - (np.e - 1) ** 2) ** 2))

    assert error(101) / error(1009) > 10**1.6
