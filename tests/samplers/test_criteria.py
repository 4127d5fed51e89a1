import itertools
import math

import numpy as np
import pytest

from samplers import criteria
from samplers.criteria import CRITERIA
from samplers.errors import BadInput


def by_definition(x):
    n, d = x.shape
    gaps = np.array([a - b for a, b in itertools.combinations(x, 2)])
    r, z = np.linalg.norm(gaps, axis=1), np.abs(x - 0.5)
    pairs = 1 + z[:, None] / 2 + z / 2 - np.abs(x[:, None] - x) / 2
    single = (1 + z / 2 - z**2 / 2).prod(axis=1).mean()
    return [
        r.min(),
        math.sqrt((13 / 12) ** d - 2 * single + pairs.prod(axis=2).sum() / n**2),
        (np.abs(gaps).sum(axis=1) ** -50).sum() ** (1 / 50),
        (r**-2).sum(),
        np.abs(np.corrcoef(x.T) - np.eye(d)).max(),
    ]


@pytest.mark.parametrize("block", [1, 20, 100, 2**18])
@pytest.mark.parametrize(("n", "d"), [(3, 2), (17, 3), (30, 9)])
def test_criteria_follow_their_definitions_in_blocks_of_any_size(monkeypatch, block, n, d):
    monkeypatch.setattr(criteria, "_BLOCK", block)
    x = np.random.default_rng(n).random((n, d))
    assert [f(x) for f in CRITERIA.values()] == pytest.approx(by_definition(x), rel=1e-10)


def test_one_central_point():
    values = [f([[0.5]]) for f in CRITERIA.values()]
    assert values == pytest.approx([math.inf, 12**-0.5, 0, 0, 0])


def test_coincident_points():
    x = [[0.2, 0.3], [0.9, 0.1], [0.2, 0.3]]
    assert criteria.minimum_distance(x) == 0
    assert criteria.phi_p(x) == criteria.potential_energy(x) == math.inf


def test_phi_p_does_not_overflow():
    assert criteria.phi_p([[0.0], [1e-12], [1.0]]) == pytest.approx(1e12)


def test_a_constant_column_has_no_correlation():
    assert math.isnan(criteria.largest_correlation([[0.1, 0.2], [0.1, 0.4], [0.1, 0.9]]))


@pytest.mark.parametrize("name", CRITERIA)
@pytest.mark.parametrize("x", [[0.1, 0.2], np.empty((0, 2)), [[0.5, 2.0]], [[0.5, math.nan]]])
def test_what_is_not_a_design_is_refused(name, x):
    with pytest.raises(BadInput, match="design: got"):
        CRITERIA[name](x)
