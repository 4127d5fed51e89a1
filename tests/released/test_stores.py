"""What formats 1 and 2 stored still opens, resumes and grows, and is not paid for twice."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pipeline

COMPARISONS = ["compare", "correlated", "program"]
ESTIMATES = ["estimate", "rule", "skipped"]
STUDIES = ["cstr", "frey2021", "lhs_theory", "pan2014", "supply_chain"]
COMPARISONS_2 = ["compare", "program", "pilot"]
ESTIMATES_2 = ["rule", "skipped", "placed", "curves", "imported", "mixed"]
STUDIES_2 = ["lhs_theory", "pan2014"]
#: Their numbers come from a surrogate.
FITTED = ["pilot", "placed", "curves", "imported", "mixed", "stopped"]
# Numbers that are worked out again may be summed in another order.
ROUNDING = 1e-9
# A fit magnifies that. Another processor's BLAS kernels moved these numbers by up to 1e-7.
FIT = 1e-5
# Format 1 took a reference's error from its replicates alone, which may agree by chance. Format 2
# corrected that, and gives these errors for an sd that it adds to a comparison of format 1.
SD_ERRORS = {
    "compare": [0.030476557223611644, 0.015950924332009286],
    "correlated": [0.0015043623445104848, 16.639099415023807],
}


def stores(format1, format2, *more):
    """Parameters for the stores of these names in each format."""
    return [
        (format, name, *more) for format, names in [(1, format1), (2, format2)] for name in names
    ]


def tolerance(format, name):
    return FIT if format == 2 and name in FITTED else ROUNDING


def succeeds(command, *arguments):
    said = command(*arguments)
    assert said.status == 0, said.err
    return said


def answer(values):
    """Without an estimate's rounds and runs, which `open_cube` leaves out."""
    return {k: v for k, v in values.items() if not {"round", "run", "input"} & set(v["dims"])}


def assert_holds(store, values, rtol=0):
    """The store has these values at their labels, in whatever order its axes have grown."""
    values = {name: each for name, each in values.items() if name != "run_seconds"}
    labels = {name: each["data"] for name, each in values.items() if each["dims"] == [name]}
    store.assert_values(xr.open_zarr(store.path, chunks=None).sel(labels), values, rtol)
    pipeline.open_cube(store.path)  # It checks every chunk.


def evaluations(store):
    return xr.open_zarr(store.path).attrs["evaluations"]


def pieces(store):
    return {(file.name, file.stat().st_mtime_ns) for file in store.path.glob(".pieces/*")}


def delete_dataset(store):
    for name in store.stored:
        shutil.rmtree(store.path / name)


@pytest.mark.parametrize(
    ("format", "name"),
    stores(
        ["grid", *COMPARISONS, *ESTIMATES, *STUDIES],
        ["grid", *COMPARISONS_2, *ESTIMATES_2, *STUDIES_2],
    ),
)
def test_a_store_opens_whole_and_unchanged(released, files_in, format, name):
    store = released(name, format)
    before = files_in(store.path)
    plain, cube = xr.open_zarr(store.path, chunks=None), pipeline.open_cube(store.path)
    assert plain.attrs["format_version"] == cube.attrs["format_version"] == format
    store.assert_values(plain)
    store.assert_values(cube, answer(store.stored))
    assert files_in(store.path) == before
    assert not store.new_calls()


@pytest.mark.filterwarnings(
    "ignore:Failed to open Zarr store with consolidated", "ignore:Object at"
)
@pytest.mark.parametrize("format", [1, 2])
def test_a_stopped_estimate_opens_as_unfinished(released, format):
    store = released("stopped", format)
    plain = xr.open_zarr(store.path, chunks=None)
    assert plain.attrs["case" if format == 1 else "kind"] == "estimate"
    store.assert_values(plain)
    with pytest.raises(ValueError, match="unfinished"):
        pipeline.open_cube(store.path)


@pytest.mark.parametrize(
    ("format", "name", "words"),
    [
        *stores(["grid"], ["grid"], "done 24"),
        *stores(["compare"], ["compare"], "done 20"),
        *stores(["correlated"], [], "done 8"),
        *stores(["program"], ["program", "pilot"], "done 4"),
        *stores(["stopped"], ["stopped"], "unfinished"),
        *stores(ESTIMATES + STUDIES, ESTIMATES_2 + STUDIES_2, "is complete"),
    ],
)
def test_status_says_how_far_a_store_has_come(released, command, files_in, format, name, words):
    store = released(name, format)
    before = files_in(store.path)
    said = succeeds(command, "command=status", f"store={store.path}")
    assert words in " ".join(said.out.split())
    assert files_in(store.path) == before


@pytest.mark.parametrize(
    ("format", "name"),
    stores([*COMPARISONS, *ESTIMATES, "stopped"], [*COMPARISONS_2, *ESTIMATES_2, "stopped"]),
)
def test_the_same_command_repeats_no_call(released, command, format, name):
    store = released(name, format)
    said = succeeds(command, *store.arguments)
    assert str(store.path) in said.out
    calls = store.new_runs()
    assert not store.repeated(calls)
    # Only failed runs, and those that the stop left undone, remain to be made.
    assert len(calls) == store.resumed["calls"]
    rtol = 0 if name in COMPARISONS else tolerance(format, name)
    assert_holds(store, store.resumed["values"], rtol)
    store.assert_values(pipeline.open_cube(store.path), answer(store.resumed["values"]), rtol)


def test_the_runs_of_an_earlier_budget_are_kept_too(released, command):
    store = released("estimate")
    succeeds(command, *store.commands[0])
    assert not store.new_calls()
    assert pipeline.open_cube(store.path).evaluations.max() <= 100


@pytest.mark.parametrize("format", [1, 2])
def test_the_same_command_computes_no_cell_of_a_grid(released, command, format):
    store = released("grid", format)
    before = evaluations(store)
    assert str(store.path) in succeeds(command, *store.arguments).out
    assert evaluations(store) == before
    # Every run checks the user's sampler on 16 points in 2 dimensions.
    assert not [call for call in store.new_calls() if not call.startswith("points 16 2 ")]
    store.assert_values(pipeline.open_cube(store.path))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("format", "name", "how"),
    [
        *stores(COMPARISONS, COMPARISONS_2, "statistic"),
        *stores(ESTIMATES, ["rule", "skipped", "curves", "imported", "mixed"], "statistic"),
        *stores(COMPARISONS, COMPARISONS_2, "size"),
        *stores(["estimate", "skipped"], ["skipped", "placed", "curves", "mixed"], "budget"),
    ],
)
def test_a_larger_request_pays_only_for_new_points(released, command, format, name, how):
    store = released(name, format)
    grown = store.grown[how]
    succeeds(command, *grown["arguments"])
    calls = store.new_runs()
    assert not store.repeated(calls)
    assert len(calls) <= grown["calls"]
    assert calls or how == "statistic" or name == "pilot"
    values = grown["values"]
    if (format, how) == (1, "statistic") and name in SD_ERRORS:
        errors = np.array(values["reference_error"]["data"])
        errors[..., values["statistic"]["data"].index("sd")].flat = SD_ERRORS[name]
        values["reference_error"]["data"] = errors
    assert_holds(store, values, tolerance(format, name))
    if name in COMPARISONS + COMPARISONS_2:
        assert_holds(store, store.stored, FIT if name in FITTED else 0)


@pytest.mark.parametrize(("how", "cost"), [("statistic", 448), ("size", 832)])
@pytest.mark.parametrize("format", [1, 2])
def test_a_grid_grows_at_no_more_than_its_released_cost(released, command, format, how, cost):
    store = released("grid", format)
    before = evaluations(store)
    succeeds(command, *store.grown[how]["arguments"])
    assert 0 < evaluations(store) - before <= cost
    assert_holds(store, store.grown[how]["values"], ROUNDING)
    assert_holds(store, store.stored)


@pytest.mark.slow
@pytest.mark.parametrize(("format", "name"), stores(STUDIES, STUDIES_2))
def test_a_study_resumes_and_is_rebuilt_from_its_pieces(released, command, format, name):
    store = released(name, format)
    saved = pieces(store)
    # The marks of format 1 were fixed text, and are now checked against the figures.
    numbers = {key: each for key, each in store.stored.items() if (format, key) != (1, "mark")}
    assert str(store.path) in succeeds(command, *store.arguments).out
    store.assert_values(pipeline.open_cube(store.path), numbers, ROUNDING)
    # The reactor's study has gained one piece since then: the search of pipeline.optimise.
    assert len(pieces(store) - saved) == (name == "cstr")
    saved |= pieces(store)

    delete_dataset(store)
    # A piece that is computed runs out of time, or else leaves a new file.
    succeeds(command, *store.arguments, "time_limit=0.001")
    assert pieces(store) <= saved
    store.assert_values(pipeline.open_cube(store.path), numbers, ROUNDING)


@pytest.mark.parametrize(
    ("format", "name", "function"),
    [
        *stores(["compare"], ["compare"], "pair.mass"),
        *stores(["correlated"], [], "triple.ratio"),
        *stores(["program"], ["program"], "solver.height"),
    ],
)
def test_replay_finds_the_points_of_a_store_that_has_moved(released, format, name, function):
    store = released(name, format)
    cube = pipeline.open_cube(store.path)
    cell = {"sampler": "lhs", "function": function, "n": 8, "replicate": 1}
    x, y = pipeline.replay(cube, **cell)
    paid = {tuple(map(float, call.split()[1:])) for call in store.calls}
    assert set(map(tuple, x.tolist())) <= paid
    assert y.mean() == pytest.approx(cube.estimate.sel(cell).sel(statistic="mean").item())


@pytest.mark.slow
@pytest.mark.parametrize("name", [*COMPARISONS, *ESTIMATES, "stopped"])
@pytest.mark.parametrize("is_resumed", [False, True])
def test_runs_of_format_1_are_exported_with_inputs(released, command, files_in, name, is_resumed):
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
def test_an_estimate_of_format_1_has_a_report_without_its_runs(released, command, name):
    store = released(name)
    assert command("command=report", f"store={store.path}").status == 0
    page = store.path.with_suffix(".html").read_text(encoding="utf-8")
    assert "without the runs" in page
    assert page.count('<span class="verdict') == np.size(store.stored["estimate"]["data"])


def assert_begins_with(table, columns, **closeness):
    """A later release may add columns at the end."""
    pd.testing.assert_frame_equal(
        table.iloc[:, : len(columns)], pd.DataFrame(columns), check_dtype=False, **closeness
    )


@pytest.mark.parametrize("name", [*COMPARISONS_2, *ESTIMATES_2, "stopped"])
def test_runs_of_format_2_are_opened_and_exported_whole(released, command, files_in, name):
    store = released(name, 2)
    before, runs = files_in(store.path), store.answers["open_runs"]
    assert_begins_with(pipeline.open_runs(store.path), runs, check_exact=True)
    succeeds(command, "command=export", f"store={store.path}", "export.out=runs.csv")
    exported = pd.read_csv("runs.csv", float_precision="round_trip")
    exported["reason"] = exported.reason.astype(object).fillna("")
    assert_begins_with(exported.assign(seconds=runs["seconds"]), runs, check_exact=True)
    assert files_in(store.path) == before
    assert not store.new_calls()


@pytest.mark.parametrize("name", ESTIMATES_2)
def test_the_sensitivities_are_those_of_format_2(released, files_in, name):
    store = released(name, 2)
    before = files_in(store.path)
    assert_begins_with(
        pipeline.sensitivity(store.path), store.answers["sensitivity"], rtol=0, atol=FIT
    )
    assert files_in(store.path) == before
    assert not store.new_calls()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("grid", "quadratic"),
        ("compare", "pair.mass"),
        ("pilot", "made on a surrogate"),
        ("rule", "no interval"),
        ("skipped", "no solution"),
        ("placed", "matters most"),
        ("curves", "level"),
        ("imported", "strain"),
        ("mixed", "mixed.csv"),
        ("pan2014", "pressure vessel"),
    ],
)
def test_a_store_of_format_2_has_a_report(released, command, name, words):
    store = released(name, 2)
    succeeds(command, "command=report", f"store={store.path}")
    assert words in store.path.with_suffix(".html").read_text(encoding="utf-8")
    assert not store.new_calls()
