"""The NumPy twins for small designs against the compiled kernels, bit for bit."""

import sys

import numpy as np
import pytest

from samplers import _small
from samplers.base import Stream
from samplers.registry import make


@pytest.mark.parametrize("name", ["mcs", "lhs", "median_lhs"])
@pytest.mark.parametrize("n", [1, 2, 10, 49, 1000, 2**16 + 1])
def test_both_ways_give_the_same_columns(monkeypatch, name, n):
    for seed, first in [(0, 0), (12345, 7)]:
        found = []
        for choice in (True, False):
            monkeypatch.setattr(_small, "is_quicker", lambda _, choice=choice: choice)
            found.append(np.empty((3, n)))
            make(name).columns(n, first + 3, Stream(seed, 2))(first, found[-1])
        assert found[0].tobytes() == found[1].tobytes()


def test_a_process_that_keeps_drawing_turns_to_the_kernels(monkeypatch):
    monkeypatch.setattr(_small, "_drawn", 0)
    monkeypatch.delitem(sys.modules, "samplers._kernels", raising=False)
    choices = [_small.is_quicker(10) for _ in range(1000)]
    assert choices[0]
    assert not choices[-1]
