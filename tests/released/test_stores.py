"""What the release of format 1 stored still opens, resumes and grows, and is not paid for twice."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pipeline

COMPARISONS = ["compare", "correlated", "program"]
ESTIMATES = ["estimate", "rule", "skipped"]
STUDIES = ["cstr", "frey2021", "lhs_theory", "pan2014", "supply_chain"]
FINISHED = ["grid", *COMPARISONS, *ESTIMATES, *STUDIES]
# Numbers that are worked out again may be summed in another order.
ROUNDING = 1e-9


def succeeds(command, *arguments):
    said = command(*arguments)
    assert said.status == 0, said.err
    return said


def repeated(store, calls):
    """Those of `calls` for which the release had a value already."""
    failed = {c for c in store.calls if c.startswith("fragile") and float(c.split()[1]) > 0.875}
    return set(calls) & set(store.calls) - failed


def assert_holds(store, values, rtol=0):
    """The store has these values at their labels, in whatever order its axes have grown."""
    labels = {name: each["data"] for name, each in values.items() if each["dims"] == [name]}
    store.assert_values(pipeline.open_cube(store.path).sel(labels), values, rtol)


def evaluations(store):
    return xr.open_zarr(store.path).attrs["evaluations"]


def pieces(store):
    return {(file.name, file.stat().st_mtime_ns) for file in store.path.glob(".pieces/*")}


def delete_dataset(store):
    for name in store.stored:
        shutil.rmtree(store.path / name)


@pytest.mark.parametrize("name", FINISHED)
def test_a_store_opens_whole_and_unchanged(released, files_in, name):
    store = released(name)
    before = files_in(store.path)
    for dataset in (xr.open_zarr(store.path, chunks=None), pipeline.open_cube(store.path)):
        assert dataset.attrs["format_version"] == 1
        store.assert_values(dataset)
    assert files_in(store.path) == before
    assert not store.new_calls()


@pytest.mark.filterwarnings(
    "ignore:Failed to open Zarr store with consolidated", "ignore:Object at"
)
def test_a_stopped_estimate_opens_as_unfinished(released):
    store = released("stopped")
    assert xr.open_zarr(store.path).attrs["case"] == "estimate"
    with pytest.raises(ValueError, match="unfinished"):
        pipeline.open_cube(store.path)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("grid", "done 24"),
        ("compare", "done 20"),
        ("correlated", "done 8"),
        ("program", "done 4"),
        ("stopped", "unfinished"),
        *((name, "is complete") for name in ESTIMATES + STUDIES),
    ],
)
def test_status_says_how_far_a_store_has_come(released, command, files_in, name, words):
    store = released(name)
    before = files_in(store.path)
    said = succeeds(command, "command=status", f"store={store.path}")
    assert words in " ".join(said.out.split())
    assert files_in(store.path) == before


@pytest.mark.parametrize("name", [*COMPARISONS, *ESTIMATES, "stopped"])
def test_the_same_command_repeats_no_call(released, command, name):
    store = released(name)
    said = succeeds(command, *store.arguments)
    assert str(store.path) in said.out
    calls = store.new_calls()
    assert not repeated(store, calls)
    # Only failed runs, and those that the stop left undone, remain to be made.
    assert len(calls) == store.resumed["calls"]
    rtol = 0 if name in COMPARISONS else ROUNDING
    store.assert_values(pipeline.open_cube(store.path), store.resumed["values"], rtol)


def test_the_runs_of_an_earlier_budget_are_kept_too(released, command):
    store = released("estimate")
    succeeds(command, *store.commands[0])
    assert not store.new_calls()
    assert pipeline.open_cube(store.path).evaluations.max() <= 100


def test_the_same_command_computes_no_cell_of_a_grid(released, command):
    store = released("grid")
    before = evaluations(store)
    assert str(store.path) in succeeds(command, *store.arguments).out
    assert evaluations(store) == before
    # Every run checks the user's sampler on 16 points in 2 dimensions.
    assert not [call for call in store.new_calls() if not call.startswith("points 16 2 ")]
    store.assert_values(pipeline.open_cube(store.path))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "how"),
    [
        *((name, "statistic") for name in COMPARISONS + ESTIMATES),
        *((name, "size") for name in COMPARISONS),
        ("estimate", "budget"),
        ("skipped", "budget"),
    ],
)
def test_a_larger_request_pays_only_for_new_points(released, command, name, how):
    store = released(name)
    grown = store.grown[how]
    succeeds(command, *grown["arguments"])
    calls = store.new_calls()
    assert not repeated(store, calls)
    assert len(calls) <= grown["calls"]
    assert calls or how == "statistic"
    values = dict(grown["values"])
    if name in COMPARISONS and how == "statistic":
        # The release's error of a new reference made no allowance for jumps, so ours may be larger.
        labels = {axis: values[axis]["data"] for axis in values["reference_error"]["dims"]}
        errors = pipeline.open_cube(store.path).reference_error.sel(labels).values
        assert not (errors < np.array(values.pop("reference_error")["data"]) * (1 - ROUNDING)).any()
        assert np.isfinite(errors).any()
    assert_holds(store, values, ROUNDING)
    if name in COMPARISONS:
        assert_holds(store, store.stored)


@pytest.mark.parametrize(("how", "cost"), [("statistic", 448), ("size", 832)])
def test_a_grid_grows_at_no_more_than_its_released_cost(released, command, how, cost):
    store = released("grid")
    before = evaluations(store)
    succeeds(command, *store.grown[how]["arguments"])
    assert 0 < evaluations(store) - before <= cost
    assert_holds(store, store.grown[how]["values"], ROUNDING)
    assert_holds(store, store.stored)


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_resumes_and_is_rebuilt_from_its_pieces(released, command, name):
    store = released(name)
    saved = pieces(store)
    # The release's marks were fixed text, and are now checked against the figures.
    numbers = {key: values for key, values in store.stored.items() if key != "mark"}
    assert str(store.path) in succeeds(command, *store.arguments).out
    store.assert_values(pipeline.open_cube(store.path), numbers, ROUNDING)

    delete_dataset(store)
    # A piece that is computed runs out of time, or else leaves a new file.
    succeeds(command, *store.arguments, "time_limit=0.001")
    assert pieces(store) <= saved
    store.assert_values(pipeline.open_cube(store.path), numbers, ROUNDING)


@pytest.mark.parametrize(
    ("name", "function"),
    [("compare", "pair.mass"), ("correlated", "triple.ratio"), ("program", "solver.height")],
)
def test_replay_finds_the_points_of_a_store_that_has_moved(released, name, function):
    store = released(name)
    cube = pipeline.open_cube(store.path)
    cell = {"sampler": "lhs", "function": function, "n": 8, "replicate": 1}
    x, y = pipeline.replay(cube, **cell)
    paid = {tuple(map(float, call.split()[1:])) for call in store.calls}
    assert set(map(tuple, x.tolist())) <= paid
    assert y.mean() == pytest.approx(cube.estimate.sel(cell).sel(statistic="mean").item())


@pytest.mark.slow
@pytest.mark.parametrize("name", [*COMPARISONS, *ESTIMATES, "stopped"])
@pytest.mark.parametrize("is_resumed", [False, True])
def test_saved_runs_are_exported_with_their_inputs(released, command, files_in, name, is_resumed):
    store = released(name)
    if is_resumed:
        succeeds(command, *store.arguments)
    made = [*store.calls, *store.new_calls()]
    before = files_in(store.path)
    succeeds(command, "command=export", f"store={store.path}", "export.out=runs.csv")
    assert files_in(store.path) == before
    assert not store.new_calls()
    runs = pd.read_csv("runs.csv")
    points = {tuple(row) for row in runs.iloc[:, :3].to_numpy(float).tolist()}
    called = {tuple(map(float, call.split()[1:])) for call in made}
    # Format 1 saved neither failed runs nor the trial's, and a stop lost the one under way.
    unsaved = {point for point in called - points if name != "skipped" or point[0] <= 0.875}
    assert len(points) == len(runs)
    assert points <= called
    assert len(unsaved) <= 4


@pytest.mark.parametrize("name", ESTIMATES)
def test_an_estimate_has_a_report_without_its_runs(released, command, name):
    store = released(name)
    assert command("command=report", f"store={store.path}").status == 0
    page = store.path.with_suffix(".html").read_text(encoding="utf-8")
    assert "without the runs" in page
    assert page.count('<span class="verdict') == np.size(store.stored["estimate"]["data"])
