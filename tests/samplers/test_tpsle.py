import tracemalloc

import numpy as np
import pytest

from samplers import sample, tpsle
from samplers.criteria import CRITERIA
from samplers.errors import NotApplicable

SEED = np.array([[0, 1], [1, 3], [2, 0], [3, 2]])


@pytest.mark.filterwarnings("ignore::samplers.tpsle.IdenticalReplicates")
@pytest.mark.parametrize("d", range(1, 11))
def test_it_is_latin_at_every_size(d):
    for n in range(1, 131):
        middles = (np.arange(n) + 0.5) / n
        assert (middles == np.sort(sample("tpsle", n, d, seed=n), axis=0).T).all(), n


def test_propagation_of_four_points_to_sixteen():
    levels = tpsle.propagate(SEED)
    assert levels[:, 0].tolist() == [0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15]
    assert levels[:, 1].tolist() == [2, 6, 0, 4, 3, 7, 1, 5, 10, 14, 8, 12, 11, 15, 9, 13]
    values = [criterion((levels + 0.5) / 16) for criterion in CRITERIA.values()]
    assert values[:4] == pytest.approx([0.139754, 0.0382726, 5.407784, 741.3929], rel=2e-6)


def test_the_papers_resizing_from_sixteen_to_thirteen():
    levels = tpsle.propagate(SEED)
    assert (tpsle.removal_order(levels)[:3] + 1).tolist() == [16, 1, 14]
    kept = tpsle.resize(levels, 13)
    assert kept[:, 0].tolist() == [1, 3, 5, 7, 9, 10, 12, 0, 2, 4, 6, 8, 11]
    assert kept[:, 1].tolist() == [5, 0, 3, 2, 6, 1, 4, 9, 12, 7, 11, 10, 8]


@pytest.mark.parametrize("d", [2, 3, 5])
def test_every_block_holds_a_copy_of_the_seed(d):
    u = sample("tpsle", 3 * 2**d, d).reshape(2**d, 3, d)
    assert len({tuple(copy[0] > 0.5) for copy in u}) == 2**d
    assert ((u > 0.5) == (u[:, :1] > 0.5)).all()
    assert np.ptp(u - u[:, :1], axis=0).max() < 1e-12


def test_a_seed_of_one_point_warns_that_replicates_are_identical():
    with pytest.warns(tpsle.IdenticalReplicates):
        assert len({sample("tpsle", 16, 4, seed).tobytes() for seed in range(20)}) == 1
    assert len({sample("tpsle", 16, 2, seed).tobytes() for seed in range(50)}) == 4


@pytest.mark.parametrize(
    ("n", "d", "reason"),
    [
        (100, 21, r"1 x 2\^21 points to keep 100 in 21 dimensions.*optimised_lhs"),
        (2**20 + 1, 20, r"2 x 2\^20"),
        (10, 100_000, r"1 x 2\^100000"),
        (20_001, 2, "ends at 20,000 points"),
    ],
)
def test_sizes_past_its_limits_are_refused_before_allocating(n, d, reason):
    tracemalloc.start()
    try:
        with pytest.raises(NotApplicable, match=reason):
            sample("tpsle", n, d)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("n", "d"), [(100, 20), (2**20, 20), (20_000, 2)])
def test_sizes_at_its_limits_are_served(n, d):
    assert tpsle.TranslationalPropagation().obstacle(n, d) is None
