import math

import numpy as np
import pytest

from samplers.base import Stream
from samplers.stratified import Stratified, divisions


@pytest.mark.parametrize("d", [1, 2, 3, 7, 70])
def test_every_box_is_sampled_and_weighs_its_volume(d):
    for n in range(1, 140):
        counts, stream = divisions(n, d), Stream(n)
        boxes = math.prod(counts)
        assert n / 2 < boxes <= n
        assert max(counts) - min(counts) <= 1
        u, weights = Stratified().draw(n, d, stream), Stratified().weights(n, d, stream)
        assert (weights is None) == (boxes == n)
        _, box = np.unique((u * counts).astype(int), axis=0, return_inverse=True)
        mass = np.bincount(box.ravel(), np.full(n, 1 / n) if weights is None else weights)
        np.testing.assert_allclose(mass, np.full(boxes, 1 / boxes))


@pytest.mark.parametrize(("k", "d"), [(10, 3), (5, 3), (7, 9), (10_000, 2), (2, 26)])
def test_whole_powers_are_found_despite_rounding(k, d):
    assert divisions(k**d, d) == [k] * d
    assert divisions(k**d - 1, d) == [k] * (d - 1) + [k - 1]


def test_weighted_and_plain_means_are_unbiased():
    means = []
    for stream in (Stream(0, replicate) for replicate in range(2000)):
        y = (2 * Stratified().draw(11, 2, stream)).prod(axis=1)
        means.append([Stratified().weights(11, 2, stream) @ y, y.mean()])
    sd = np.std(means, axis=0)
    assert (np.abs(np.mean(means, axis=0) - 1) < 4 * sd / 2000**0.5).all()
    assert sd[0] < sd[1]
