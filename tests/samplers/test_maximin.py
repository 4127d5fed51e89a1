import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import ks_2samp, qmc

from samplers import sample
from samplers.errors import NotApplicable


@pytest.mark.parametrize(("n", "d"), [(1, 1), (1, 3), (7, 1), (40, 5)])
def test_it_is_latin(n, d):
    levels = (sample("best_of_5_lhs", n, d) * n).astype(int)
    assert (np.arange(n) == np.sort(levels, axis=0).T).all()


def test_its_closest_pair_is_distributed_as_the_best_of_five_from_scipy():
    ours = [pdist(sample("best_of_5_lhs", 16, 2, seed)).min() for seed in range(400)]
    engine = qmc.LatinHypercube(2, rng=0)
    plain = np.array([pdist(engine.random(16)).min() for _ in range(2000)]).reshape(400, 5)
    assert ks_2samp(ours, plain.max(axis=1)).pvalue > 1e-3
    assert ks_2samp(ours, plain[:, :2].max(axis=1)).pvalue < 1e-3


@pytest.mark.parametrize(("n", "d", "most"), [(30_001, 2, "30,000"), (10_000, 800, "3,535")])
def test_too_many_pairs_are_refused(n, d, most):
    with pytest.raises(NotApplicable, match=f"ends at {most} points"):
        sample("best_of_5_lhs", n, d)
