"""Runs in released stores get their origin where it can be told."""

import numpy as np
import pytest
import xarray as xr

import pipeline

pytestmark = pytest.mark.filterwarnings("ignore:.*(format 1|earlier version|failed evaluations)")


@pytest.mark.parametrize(
    ("format", "name", "origins"),
    [
        (1, "compare", {"design"}),
        (1, "estimate", {"design"}),
        (1, "rule", {"placed"}),
        (2, "compare", {"design"}),
        (2, "pilot", {"design"}),
        (2, "rule", {"placed"}),
        (2, "placed", {"design", "placed"}),
        (2, "imported", {"imported"}),
        (2, "mixed", {"design", "imported", "unknown"}),  # Its trial ran a spare point.
    ],
)
def test_the_origins_are_told(released, format, name, origins):
    assert set(pipeline.open_runs(released(name, format).path).origin) == origins


def test_they_outlast_the_answer_that_told_them(released, command):
    store = released("placed", 2)
    is_draw = xr.open_zarr(store.path).run_follows.values
    expected = np.where(is_draw, "design", "placed").tolist()
    assert pipeline.open_runs(store.path).origin.tolist() == expected
    other = "estimate.statistics=[mean]", "estimate.budget=33"
    assert command(*store.arguments, *other).status == 0
    assert pipeline.open_runs(store.path).origin.tolist() == expected
    assert not store.new_runs()


def test_a_run_that_no_stored_answer_rests_on_is_unknown(released):
    assert "unknown" in set(pipeline.open_runs(released("stopped", 2).path).origin)
