"""What every sampler promises, and what it declares about itself."""

import pickle

import numpy as np
import pytest

from samplers import sample
from samplers.base import Stream
from samplers.errors import BadInput, NotApplicable
from samplers.registry import SAMPLERS, make

VARIANTS = [
    ("hss", {"flip": False}),
    ("leaped_hss", {"leap": 31}),
    ("lhs_sobol", {"directions": 2008}),
    ("lhs_sobol", {"pairing": "order"}),
    ("lhs_hss", {"pairing": "restricted"}),
]
EVERY = pytest.mark.parametrize(("name", "options"), [(name, {}) for name in SAMPLERS] + VARIANTS)

pytestmark = pytest.mark.filterwarnings(
    "ignore:pairing=order", "ignore::samplers.tpsle.IdenticalReplicates"
)


@EVERY
@pytest.mark.parametrize(("n", "d"), [(1, 1), (1, 3), (2, 2), (7, 1), (33, 4)])
def test_shape_and_open_bounds(name, options, n, d):
    if options.get("pairing") == "restricted" and n <= d:
        with pytest.raises(NotApplicable, match="more points"):
            sample(name, n, d, **options)
        return
    x = sample(name, n, d, seed=0, **options)
    assert (x.shape, x.dtype) == ((n, d), np.float64)
    assert ((x > 0) & (x < 1)).all()


@EVERY
def test_repeatable_without_touching_global_state(name, options):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first = sample(name, 20, 3, seed=0, **options)
    expected = first.copy()
    first[:] = -1  # A caller may do as it likes with its points.
    sample(name, 31, 4, seed=5, **options)
    np.testing.assert_array_equal(sample(name, 20, 3, seed=0, **options), expected)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@EVERY
def test_seeds_and_replicates_differ_only_if_randomised(name, options):
    sampler = make(name, **options)
    for streams in ([Stream(k) for k in range(4)], [Stream(0, k) for k in range(4)]):
        designs = {sampler.draw(40, 3, stream).tobytes() for stream in streams}
        assert (len(designs) > 1) == sampler.randomised


@EVERY
def test_declarations_hold_exactly(name, options):
    sampler = pickle.loads(pickle.dumps(make(name, **options)))
    stream = Stream(3, 1)
    whole = sampler.draw(37, 5, stream)
    if sampler.tail_extends_with_n:
        first = 0 if sampler.extends_with_n else 1
        np.testing.assert_array_equal(sampler.draw(11, 5, stream)[:, first:], whole[:11, first:])
    if sampler.extends_with_d:
        np.testing.assert_array_equal(sampler.draw(37, 2, stream), whole[:, :2])
    if sampler.latin:
        assert (np.arange(37) == np.sort(np.floor(whole * 37), axis=0).T).all()
    if sampler.by_columns:
        out = np.empty((2, 37))
        sampler.columns(90, 5, stream)(2, out)
        np.testing.assert_array_equal(out.T, whole[:, 2:4])
    if (weights := sampler.weights(37, 5, stream)) is not None:
        assert weights.shape == (37,)
        assert weights.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("sobl", 4, 2), {}, "Did you mean 'sobol'"),
        (("lhs", 0, 2), {}, "n: got 0"),
        (("lhs", 2.5, 2), {}, "whole number"),
        (("lhs", 4, True), {}, "whole number"),
        (("lhs", 4, 2, -1), {}, "seed: got -1"),
        (("lhs", 10**12, 2), {}, "100,000,000"),
        (("lhs", 10**8, 10**5), {}, "limit"),
        (("sobol", 4, 1112), {}, "1,111"),
        (("hss", 4, 2), {"flp": False}, "Did you mean 'flip'"),
        (("hss", 4, 2), {"flip": "no"}, "true or false"),
        (("lhs_sobol", 4, 2), {"pairing": "ranks"}, "Did you mean 'rank'"),
        (("leaped_hss", 4, 4), {"leap": 35}, "multiple of the base 5"),
    ],
)
def test_bad_requests_are_explained(arguments, options, message):
    with pytest.raises(BadInput, match=message):
        sample(*arguments, **options)
