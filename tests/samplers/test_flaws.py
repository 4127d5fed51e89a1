import math

import numpy as np
import pytest
from scipy import stats

from samplers import flaws, sample
from samplers.inputs import Inputs
from samplers.marginals import UNIT, marginal


def test_hammersleys_collinear_pairs_are_counted():
    u, inputs = sample("hss", 100, 40), Inputs.identical(UNIT, 40)
    assert (np.triu(abs(stats.spearmanr(u).statistic), 1) > 0.9).sum() == 105
    (sentence,) = flaws.of_design(u, inputs)
    assert sentence.startswith("105 pairs of independent inputs are nearly collinear")
    assert not flaws.of_design(sample("hss", 100, 4), Inputs.identical(UNIT, 4))


def test_columns_that_are_constant_or_meant_to_agree_are_not_collinear():
    u = np.tile(sample("lhs", 50, 1), 2)
    fixed = marginal({"distribution": "constant", "value": 1}, "b")
    assert flaws.of_design(u, Inputs.identical(UNIT, 2))
    assert not flaws.of_design(u, Inputs(("a", "b"), (UNIT, fixed)))
    assert not flaws.of_design(u, Inputs.identical(UNIT, 2, 0.99))


def test_a_design_that_misses_its_correlation_is_named():
    (sentence,) = flaws.of_design(sample("scrambled_sobol", 256, 2), Inputs.identical(UNIT, 2, 0.7))
    assert "0.00, where 0.7 was asked for" in sentence


@pytest.mark.parametrize("rho", [0, 0.3, 0.9])
def test_chance_raises_no_alarm(rho):
    rng = np.random.default_rng(0)
    for n, d in [(5, 2), (6, 30), (8, 5), (12, 40), (30, 10), (200, 3)]:
        inputs = Inputs.identical(UNIT, d, rho)
        for _ in range(20):
            latin = (rng.random((n, d)).argsort(axis=0) + 0.5) / n
            assert not flaws.of_design(inputs.coupled(latin), inputs)
            assert not flaws.of_design(inputs.coupled(rng.random((n, d))), inputs)


def test_ties_that_weaken_a_correlation_are_named():
    def with_levels(count):
        steps = marginal({"distribution": "integer", "low": 1, "high": count}, "b")
        return flaws.of_ties(Inputs(("a", "b"), (UNIT, steps), ((1, 0.7), (0.7, 1))))

    # A uniform against the sign of a normal whose correlation with its score is r.
    r = 2 * math.sin(math.pi * 0.7 / 6)
    exact = 2 * math.sqrt(3) / math.pi * math.asin(r / math.sqrt(2))
    assert f"'a' with 'b' is {exact:.2f}, where 0.7" in with_levels(2)[0]
    assert not with_levels(10)
