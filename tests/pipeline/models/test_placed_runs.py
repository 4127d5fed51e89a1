"""Runs that are placed near a limit are saved, marked and reused like any others."""

import numpy as np
import xarray as xr

import pipeline


def estimate(budget, store="s.zarr", **keys):
    keys = {"statistics": ["p_above_3.9"], "band": 0.05, "cluster": "inline"} | keys
    return pipeline.estimate("model.py:f", "inputs.csv", budget=budget, store=store, **keys)


def test_a_larger_budget_wastes_no_run_and_the_same_pays_for_none(shop):
    shop.write("return a + b")
    estimate(105)
    assert len(shop.calls()) == 105
    table = estimate(129)
    assert len(shop.calls()) == 24 + shop.RECHECK
    assert estimate(129).equals(table)
    assert len(shop.calls()) == shop.RECHECK
    stored = xr.open_zarr("s.zarr")
    assert (stored.run_follows == (np.arange(128) < 64)).all()
    assert len(pipeline.open_runs("s.zarr")) == 128
    assert table.low.item() <= 0.1**2 / 4 <= table.high.item()
