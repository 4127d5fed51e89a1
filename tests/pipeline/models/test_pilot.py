"""A comparison on a surrogate of the model."""

from pathlib import Path

import numpy as np
import pytest

import pipeline


@pytest.mark.slow
def test_a_pilot_costs_its_runs_alone_and_gives_the_real_comparison(shop, command):
    shop.write("return a * b")
    said = command(*shop.GRID, *shop.KEYS, "model.pilot=40", "report=true")
    assert said.status == 0
    assert len(shop.calls()) == 40
    assert "made on a surrogate that was fitted to 39 runs" in " ".join(said.out.split())
    (store,) = Path("results").glob("*-pilot40.zarr")
    assert "made on a surrogate" in store.with_suffix(".html").read_text(encoding="utf-8")
    assert len(pipeline.open_runs(store)) == 39

    cube = shop.compare({"target": "model.py:f", "pilot": 40})
    pipeline.estimate("model.py:f", "inputs.csv", budget=40, cluster="inline")
    assert len(shop.calls()) == 2 * shop.RECHECK
    assert cube.function.values.tolist() == ["surrogate of f"]
    np.testing.assert_allclose(cube.estimate, shop.compare().estimate, rtol=1e-6)
    with pytest.raises(ValueError, match="open_runs"):
        pipeline.replay(cube, sampler="lhs", n=8)


def test_what_the_surrogate_cannot_explain_stays_as_noise(shop):
    shop.write("from math import sin; return a + 0.1 * sin(1e5 * b)")
    keys = {"samplers": ["lhs"], "sizes": [64], "replicates": 40, "statistics": ["mean"]}
    cube = shop.compare({"target": "model.py:f", "pilot": 64}, **keys)
    assert cube.estimate.std() == pytest.approx(0.1 / (2 * 64) ** 0.5, rel=0.4)


def test_a_poor_surrogate_gives_no_advice(shop, command):
    shop.write("from math import sin; return sin(1e5 * a * b)")
    said = command(*shop.GRID, *shop.KEYS, "model.pilot=40", "store=s.zarr")
    assert (said.status, said.out) == (1, "")
    assert "No surrogate predicts f well enough" in said.err
    assert len(pipeline.open_runs("s.pilot.zarr")) == 39
