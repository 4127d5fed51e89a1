"""The defining properties of scrambled Halton, Latin supercube and the optimised hypercube."""

import numpy as np
import pytest
from scipy.stats import qmc

from samplers import sample
from samplers.errors import BadInput, NotApplicable


def fills_every_box_once(x, *parts):
    return (np.histogramdd(x, parts, [(0, 1)] * len(parts))[0] == 1).all()


@pytest.mark.parametrize("seed", range(3))
def test_scrambled_halton_stratifies_in_its_bases(seed):
    assert fills_every_box_once(sample("scrambled_halton", 180, 3, seed), 4, 9, 5)


def test_a_supercube_is_a_net_within_groups_and_random_between_them():
    x = sample("latin_supercube", 256, 5, group=2)
    assert fills_every_box_once(x[:, :2], 16, 16)
    assert fills_every_box_once(x[:, 2:4], 16, 16)
    assert fills_every_box_once(x[:, 4:], 256)
    # Without the shuffle, columns 1 and 3 would share their first digit, up to a flip.
    designs = [sample("latin_supercube", 256, 3, seed, group=2) for seed in range(40)]
    r = [np.corrcoef(x[:, 0], x[:, 2])[0, 1] for x in designs]
    assert np.std(r) == pytest.approx(255**-0.5, rel=0.35)


def test_a_supercube_needs_a_group():
    with pytest.raises(BadInput, match="group: got 0"):
        sample("latin_supercube", 8, 2, group=0)


def test_an_optimised_hypercube_beats_the_best_of_many_random_ones():
    x = sample("optimised_lhs", 20, 3)
    assert all(fills_every_box_once(x[:, [j]], 20) for j in range(3))
    assert qmc.discrepancy(x) < min(qmc.discrepancy(sample("lhs", 20, 3, k)) for k in range(100))


@pytest.mark.parametrize(
    ("name", "n", "d", "limit"),
    [
        ("scrambled_halton", 10, 2001, "2,000 dimensions"),
        ("optimised_lhs", 1001, 2, "1,000 points"),
        ("optimised_lhs", 10, 51, "50 dimensions"),
        ("lattice", 2**20 + 1, 1, "1,048,576 points"),
        ("orthogonal_lhs", 2**20 + 1, 2, "1,048,576 points"),
        ("ortho_sobol", 10, 10_001, "10,000 dimensions"),
        ("ortho_sobol", 100_000, 1001, "100,000,000 coordinates"),
    ],
)
def test_sizes_past_a_limit_are_refused(name, n, d, limit):
    with pytest.raises(NotApplicable, match=limit):
        sample(name, n, d)
