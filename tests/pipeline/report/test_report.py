import base64
import csv
import errno
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from cases.registry import STUDIES
from pipeline import open_cube, thresholds
from pipeline.report import grid_page
from pipeline.report.cube_charts import rms_charts, trajectory_charts
from pipeline.report.style import BUILT_IN, styles
from pipeline.report.write import write_report
from samplers.errors import BadInput
from samplers.registry import SAMPLERS

pytestmark = pytest.mark.filterwarnings("error")


def text_and_data(page):
    """What a page says without its scripts, and what it hands to them."""
    text, rest = page.read_text(encoding="utf-8").split(
        '<script id="data" type="application/json">'
    )
    return text, json.loads(rest[: rest.index("</script>")])


def numbers(data, index):
    return np.frombuffer(base64.b64decode(data["arrays"][index]), "<f4")


@pytest.fixture(scope="module")
def made(run_grid, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "x.zarr"
    run_grid(path, samplers=["mcs", "lhs", "sobol"], sizes=[10, 30, 100, 300], replicates=2)
    return path


@pytest.fixture
def store(made, tmp_path):
    return Path(shutil.copytree(made, tmp_path / "x.zarr"))


def test_the_files_hold_the_stored_numbers(store):
    page, table = write_report(store, 0.03)
    assert (page, table) == (store.with_suffix(".html"), store.with_suffix(".csv"))
    cube, rows = open_cube(store), pd.read_csv(table)
    found = thresholds(cube, [0.01, 0.02, 0.03, 0.05])
    rows = rows.set_index(list(found.n_settle.dims))
    np.testing.assert_array_equal(rows.n_settle, found.n_settle.values.ravel())
    assert rows.outcome.tolist() == found.outcome.values.ravel().tolist()

    text, data = text_and_data(page)
    assert data["bands"][data["band"]]["label"] == "3%"
    assert data["bands"][2]["headline"][0] in text
    (asked,) = (q for q in data["questions"] if q["title"] == "variance of exponential, d = 9")
    cell = cube.sel(function="exponential", dimension=9, statistic="variance").squeeze()
    error = cell.estimate / cell.reference - 1
    for name, expected in (
        ("trajectory", error[:, 0]),
        ("rms", (error**2).mean("replicate") ** 0.5),
    ):
        assert len(asked[name]["series"]) == 3
        for series in asked[name]["series"]:
            np.testing.assert_allclose(
                numbers(data, series["y"]), expected.loc[series["name"]], 1e-6
            )
    assert [row[0] for row in asked["answers"][3]["rows"]].count("sobol") == 1


def test_a_second_report_replaces_the_first(store):
    files = write_report(store, 0.01)
    assert write_report(store, 0.04) == files
    assert 0.04 in pd.read_csv(files[1]).band.values
    assert {path.name for path in store.parent.iterdir()} == {"x.zarr", "x.html", "x.csv"}


def test_only_the_ending_zarr_is_dropped(store):
    page, _ = write_report(store.rename(store.with_name("run.v2")), 0.01)
    assert page.name == "run.v2.html"


@pytest.mark.parametrize("name", ["x.html", "x.csv"])
@pytest.mark.parametrize("content", [b"", b"name,distribution\n", b"\xff\xfe", None])
def test_a_file_of_the_users_is_never_replaced(store, name, content):
    theirs = store.with_name(name)
    theirs.mkdir() if content is None else theirs.write_bytes(content)
    with pytest.raises(BadInput, match=f"{name} is not a report"):
        write_report(store, 0.01)
    assert content is None or theirs.read_bytes() == content
    assert {path.name for path in store.parent.iterdir()} == {"x.zarr", name}


def test_a_full_disk_leaves_the_last_report(store, monkeypatch):
    before = {path: path.read_bytes() for path in write_report(store, 0.01)}

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    with pytest.raises(BadInput, match=r"cannot write .*x\.html: No space left on device"):
        write_report(store, 0.04)
    assert {path: path.read_bytes() for path in store.parent.iterdir() if path.is_file()} == before


def test_names_stay_text(hostile_store):
    page, table = write_report(hostile_store, 0.01)
    with table.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["function"] for row in rows} == {"<script>x</script>", "'=1+1"}
    assert "'@__proto__ %{x} $a$" in {row["sampler"] for row in rows}
    assert not re.search("<script>x|<img src=x|<i>names", page.read_text(encoding="utf-8"))


def test_a_partial_cube_says_so(store):
    next((store / "estimate").glob("c.*")).unlink()
    with pytest.warns(UserWarning, match="damaged or missing"):
        page, table = write_report(store, 0.01)
    assert "incomplete, with 1 unfinished of 24 cells" in text_and_data(page)[0]
    assert (pd.read_csv(table).outcome == "not computed").sum() == 9


def test_failures_are_shown_as_text(store, monkeypatch):
    cube = open_cube(store)
    cube.status.loc["lhs", "linear"], cube.reason.loc["lhs", "linear"] = 2, "<b>no licence"
    cube.failures.loc["mcs", "linear", 6] = 3
    monkeypatch.setattr("pipeline.report.write.open_cube", lambda _: cube)
    text, _ = text_and_data(write_report(store, 0.01)[0])
    assert "4 failed of 24 cells" in text
    assert text.count("<dt>lhs on linear, d = 6</dt><dd>&lt;b&gt;no licence</dd>") == 1
    assert "failed at some points of 2 cells" in text


def test_the_smallest_cube(run_grid, tmp_path):
    one = {"functions": ["linear"], "dimensions": [1], "statistics": ["mean"], "sizes": [1]}
    run_grid(tmp_path / "c", samplers=["sobol"], **one)
    (asked,) = text_and_data(write_report(tmp_path / "c", 0.01)[0])[1]["questions"]
    assert asked["answers"][0]["basis"] == "only deterministic"


def test_a_cube_with_nothing_in_it(store):
    for chunk in (store / "estimate").glob("c.*"):
        chunk.unlink()
    with pytest.warns(UserWarning, match="damaged or missing"):
        text, data = text_and_data(write_report(store, 0.01)[0])
    assert "No size can be advised" in text
    assert {q["answers"][0]["basis"] for q in data["questions"]} == {"cannot be judged"}


def test_own_inputs_underflow_and_sizes_that_cannot_be_served(run_grid, tmp_path):
    paired = {"label": "restricted", "name": "lhs_sobol", "pairing": "restricted"}
    run_grid(
        tmp_path / "c",
        samplers=["mcs", paired],
        functions=["multiplicative", "ibeam"],
        dimensions=[800],
        sizes=[5, 50],
        reference={"points": 256, "replicates": 2},
    )
    page, table = write_report(tmp_path / "c", 0.01)
    titles = {q["title"] for q in text_and_data(page)[1]["questions"]}
    assert {title.split(" of ")[1] for title in titles} == {
        "multiplicative, d = 800",
        "ibeam, d = 8",
    }
    rows = pd.read_csv(table)
    assert set(rows[rows.sampler == "restricted"].function) == {"ibeam"}


def test_a_large_cube_is_thinned_and_says_so(store, monkeypatch):
    whole = text_and_data(write_report(store, 0.01)[0])[1]
    monkeypatch.setattr(grid_page, "MOST_QUESTIONS", 5)
    monkeypatch.setattr(grid_page, "MOST_VALUES", 48)
    text, data = text_and_data(write_report(store, 0.01)[0])
    assert "show 4 of the 12 questions" in text
    assert "drawn at 2 of the 4 sizes" in text
    assert data["bands"] == whole["bands"]
    assert numbers(data, data["questions"][0]["rms"]["series"][0]["x"]).tolist() == [10, 300]


def test_a_diverging_sampler_does_not_flatten_the_others():
    error = xr.DataArray([[0.05, 0.04], [1e9, 70], [0, 0]], {"sampler": list("abc"), "n": [1, 2]})
    ((_, chart),) = trajectory_charts(error[:2], 0.01)
    assert chart.y.limits == pytest.approx((-0.06, 0.06))
    assert chart.note == "Off the scale at the end: b (7,000%)."
    ((_, chart),) = rms_charts(error)
    assert chart.y.limits[1] <= 1e4
    assert chart.note == "These have no error, and so are not drawn: c."


def test_every_sampler_has_a_look_of_its_own():
    assert BUILT_IN.keys() <= SAMPLERS.keys()
    own = [f"mine{k}" for k in range(15)]
    looks = styles([*SAMPLERS, *own])
    assert len(set(looks.values())) == len(looks)
    assert len({(looks[name].colour, looks[name].dash) for name in BUILT_IN}) == len(BUILT_IN)
    assert len({look.colour for look in styles(own[:5]).values()}) == 5
    assert styles(["mine3", "sobol"])["mine3"] == styles(["lhs", "mine3"])["mine3"]


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_has_charts_and_published_beside_obtained(study_store, name):
    page, table = write_report(study_store(name), 0.01)
    dataset, rows = open_cube(study_store(name)), pd.read_csv(table)
    np.testing.assert_allclose(rows.obtained, dataset.obtained)
    assert rows["mark"].tolist() == dataset["mark"].values.tolist()
    text, data = text_and_data(page)
    assert text.count("Published beside obtained") == 1
    assert data["charts"]
    for chart in data["charts"]:
        assert any(np.isfinite(numbers(data, series["y"])).any() for series in chart["series"])


def test_the_command_redoes_the_report_from_the_store_alone(command, store):
    said = command("command=report", f"store={store}")
    assert said.status == 0
    assert str(store.with_suffix(".html")) in said.out
    assert store.with_suffix(".csv").is_file()


def test_the_thesis_bands_are_offered_where_it_has_them(run_grid, store, tmp_path):
    assert len(text_and_data(write_report(store, 0.01)[0])[1]["bands"]) == 3
    keys = {"functions": ["linear"], "dimensions": [20, 100], "sizes": [100, 200, 400]}
    run_grid(tmp_path / "c", samplers=["mcs", "hss"], statistics=["variance", "q95"], **keys)
    page, table = write_report(tmp_path / "c", 0.01)
    text, data = text_and_data(page)
    assert "At 100 dimensions, trust mcs" in text
    assert {q["title"]: q["answers"][3]["band"] for q in data["questions"]} == {
        "variance of linear, d = 20": 0.01,
        "variance of linear, d = 100": 0.02,
        "q95 of linear, d = 20": 0.001,
        "q95 of linear, d = 100": 0.01,
    }
    assert set(pd.read_csv(table).band) == {0.001, 0.01, 0.02, 0.05}
