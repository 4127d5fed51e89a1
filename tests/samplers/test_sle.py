import itertools

import numpy as np
import pytest

from samplers import sample, sle
from samplers.criteria import minimum_distance
from samplers.errors import NotApplicable


def plain_sle(n, start):
    points = [(0, *start)]
    for i in range(1, n):
        unused = [sorted(set(range(n)) - set(axis)) for axis in list(zip(*points, strict=True))[1:]]
        candidates = np.array(list(itertools.product([i], *unused)))
        scores = ((candidates[:, None] - points) ** 2).sum(axis=2).min(axis=1)
        points.append(tuple(candidates[scores.argmax()]))
    return np.array(points)


@pytest.mark.parametrize(("n", "d"), [(1, 3), (2, 2), (9, 1), (150, 2), (40, 3), (12, 4), (4, 7)])
def test_enumeration_matches_the_plain_rule(n, d):
    rng = np.random.default_rng(d)
    start = rng.integers(n, size=d - 1)
    np.testing.assert_array_equal(sle.sle_levels(n, d, rng, start), plain_sle(n, start))


@pytest.mark.parametrize(("n", "d"), [(1, 1), (30, 8), (2, 100), (5, 100)])
def test_points_are_latin_midpoints(n, d):
    levels = np.sort(sample("sle", n, d) * n - 0.5, axis=0)
    np.testing.assert_allclose(levels.T, np.tile(np.arange(n), (d, 1)), atol=1e-12)


def test_the_search_comes_near_enumeration(monkeypatch):
    def spread():
        # The last points have no choice, which would only add noise.
        return np.mean([minimum_distance(sample("sle", 32, 3, seed)[:24]) for seed in range(10)])

    exact = spread()
    monkeypatch.setattr(sle, "MAX_CANDIDATES", 0)
    assert spread() == pytest.approx(exact, rel=0.05)


def test_which_sizes_are_exact():
    assert [sle.is_exact(*size) for size in [(65, 4), (66, 4), (100, 6)]] == [True, False, False]


@pytest.mark.parametrize(("n", "d"), [(5_001, 2), (606, 3), (100, 800), (2, 1_001), (10**8, 10**5)])
def test_sizes_that_would_take_too_long_are_refused(n, d):
    with pytest.raises(NotApplicable, match=r"sle .*ends at"):
        sample("sle", n, d)
