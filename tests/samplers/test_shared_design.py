"""The shared mapping of a design against the plain one, bit for bit."""

import itertools

import numpy as np
import pytest

import samplers
from samplers.inputs import Inputs
from samplers.marginals import lognormal, marginal, normal, uniform
from samplers.shared_design import SharedDesign

MARGINALS = [
    uniform(0.1, 1),
    normal(0.5, 0.2, 0.1, 1),
    lognormal(2, 0.5),
    marginal({"distribution": "integer", "low": 1, "high": 4}, "test"),
]


def assert_same_bits(found, expected):
    assert (found.shape, found.tobytes()) == (expected.shape, expected.tobytes())


# At small sizes a sequence repeats columns, and a median hypercube's mixed scores can tie.
@pytest.mark.parametrize("sampler", ["mcs", "median_lhs", "hss", "sobol"])
@pytest.mark.parametrize("n", [10, 257])
def test_any_run_of_inputs_gets_the_points_of_the_plain_transform(sampler, n):
    u = samplers.sample(sampler, n, 9)
    every = [
        Inputs.identical(each, d, rho, scores)
        for scores, rho, d, each in itertools.product(
            ["normal", "raw"], [0, -0.1, 0.5, 1], [1, 2, 5, 9], MARGINALS
        )
    ]
    matrix = [[1, 0.5, -0.3, 0], [0.5, 1, 0.2, 0], [-0.3, 0.2, 1, 0.6], [0, 0, 0.6, 1]]
    every.append(Inputs(tuple("abcd"), tuple(MARGINALS), matrix))
    shared = SharedDesign(u)
    for k in [*range(len(every)), *np.random.default_rng(0).permutation(len(every))]:
        inputs = every[k]
        assert_same_bits(shared.transform(inputs), inputs.transform(u[:, : len(inputs)]))
        for then in (np.exp, np.log):
            assert_same_bits(shared.view(inputs, then), then(shared.transform(inputs)))


def test_a_model_that_overwrites_its_points_spoils_no_others():
    u = samplers.sample("lhs", 20, 3)
    shared = SharedDesign(u)
    for rho in (0, 0, 0.5, 0.5):
        inputs = Inputs.identical(MARGINALS[1], 3, rho)
        x = shared.transform(inputs)
        assert_same_bits(x, inputs.transform(u))
        x[:] = np.nan
