"""`pipeline.surrogate`, as users meet it."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pipeline

pytestmark = pytest.mark.filterwarnings("error:the surrogate")

INPUTS = {
    "load": {"distribution": "uniform", "low": 1, "high": 3},
    "span": {"distribution": "uniform", "low": 2, "high": 4},
    "bolts": {"distribution": "integer", "low": 2, "high": 6},
    "wood": {"distribution": "categorical", "values": ["oak", "ash"]},
    "g": {"distribution": "constant", "value": 9.81},
}
POINT = {"load": 2.0, "span": 3.0, "bolts": 4, "wood": "ash"}
UNIT = {name: {"distribution": "uniform", "low": 0, "high": 1} for name in "ab"}


def beam(p):
    stiffness = np.where(p["wood"] == "oak", 2, 1)
    curve = {f"shape[at={t:g}]": p["load"] * t + p["span"] * t * t for t in (0.25, 0.5, 1)}
    return pd.DataFrame({"sag": p["load"] * p["span"] + p["bolts"] - stiffness, **curve})


def of_runs(folder, inputs, model, n=64, **keys):
    points = pipeline.design(inputs, n, "scrambled_sobol", correlation=keys.get("correlation"))
    store, runs = folder / "s.zarr", points.join(model(points))
    keys = {"statistics": ["mean"]} | keys
    pipeline.estimate(None, inputs, results=runs, store=store, cluster="inline", **keys)
    return pipeline.surrogate(store)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return of_runs(tmp_path_factory.mktemp("beam"), INPUTS, beam)


def test_it_predicts_in_the_inputs_own_names(fitted):
    points = pipeline.design(INPUTS, 300, seed=1).assign(note="mine").iloc[::-1, ::-1]
    pd.testing.assert_frame_equal(fitted.predict(points), beam(points), rtol=1e-8)
    assert fitted.error.index.tolist() == beam(points).columns.tolist()
    assert fitted.error.max() < 1e-8
    assert fitted.predict(POINT).sag.tolist() == pytest.approx([9])
    assert fitted.predict(POINT | {"wood": ["oak", "ash"]}).sag.tolist() == pytest.approx([8, 9])
    assert fitted.predict(points.loc[7]).sag[0] == pytest.approx(beam(points).sag[7])
    assert fitted.predict(points[:0], 0.9).shape == (0, 12)
    assert fitted.predict(POINT, 0.95).columns[:3].tolist() == ["sag", "sag_low", "sag_high"]


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ({"Load": 2, "span": 3}, "no column for the input 'load'. Is it 'Load'"),
        (POINT | {"load": [2, np.nan]}, "row 1: the input 'load' is nan, .* finite number"),
        (POINT | {"load": pd.array([2, None], "Int64")}, "row 1: the input 'load'"),
        (POINT | {"load": np.inf}, "finite number"),
        (POINT | {"load": "2,5"}, "is '2,5', but"),
        (POINT | {"load": pd.Timestamp("2020-01-01")}, "finite number"),
        (POINT | {"wood": "elm"}, "'wood' is 'elm', but it must be one of oak and ash"),
        (POINT | {"wood": 1}, "one of oak and ash"),
        (POINT | {"bolts": 2.5}, "whole number"),
        (POINT | {"g": 1.62}, "must be 9.81 as in every run"),
        (POINT | {"load": [2], "span": [2, 3]}, "have 1 and 2 values"),
        (POINT | {"load": [[2, 3]]}, "one value, or one column"),
        (pd.DataFrame([[2, 2]], columns=["load", "load"]), "one column"),
        (np.ones((2, 5)), "must be a DataFrame"),
    ],
)
def test_bad_points_are_refused(fitted, points, message):
    with pytest.raises(ValueError, match=message):
        fitted.predict(points)


def test_a_confidence_is_a_share_and_needs_runs_to_check_it(fitted):
    with pytest.raises(ValueError, match="confidence: got 95"):
        fitted.predict(POINT, 95)
    with pytest.warns(UserWarning, match="too few runs to check bounds"):
        fitted.predict(POINT, 0.999)


def test_it_warns_of_points_outside_its_runs(fitted, tmp_path):
    with pytest.warns(UserWarning, match="at 2 of 3 points.* load reaches 5, and the runs span 1"):
        fitted.predict(POINT | {"load": [3, 3.01, 5]})
    inputs = UNIT | {
        "c": {"distribution": "categorical", "values": ["x", "z"], "weights": [1e6, 1]}
    }
    tied = of_runs(
        tmp_path, inputs, lambda p: (p.a + p.b).rename("y"), correlation=[("a", "b", 0.9)]
    )
    tied.predict({"a": 0.8, "b": 0.8, "c": "x"})
    with pytest.warns(UserWarning, match="inputs are correlated"):
        tied.predict({"a": 0.1, "b": 0.9, "c": "x"})
    with pytest.warns(UserWarning, match="no run has had c = z"):
        tied.predict({"a": 0.5, "b": 0.5, "c": "z"})


def test_it_gives_no_number_where_the_model_fails(tmp_path):
    def model(p):
        return pd.DataFrame({"y": (p.a + p.b).where(p.a < 0.7), "z": p.b})

    failing = of_runs(tmp_path, UNIT, model)
    with pytest.warns(UserWarning, match=r"failed to give y in \d+ of .* fails at 1 of 2 points"):
        found = failing.predict({"a": [0.2, 0.9], "b": 0.5}, 0.9)
    np.testing.assert_allclose(found, [[0.7] * 3 + [0.5] * 3, [np.nan] * 3 + [0.5] * 3])
    with pytest.warns(UserWarning, match="may fail at these points too"):
        failing.predict({"a": 0.2, "b": 0.5})


def test_it_warns_if_it_is_no_better_than_the_average(tmp_path):
    few = of_runs(tmp_path, UNIT, lambda p: (p.a * p.b).rename("y"), 8)
    with pytest.warns(UserWarning, match="predicts y hardly better than the average of its 8"):
        few.predict({"a": 0.5, "b": 0.5})


def test_a_saved_file_gives_the_same_bits(fitted, tmp_path):
    fitted.save(path := tmp_path / "new" / "beam.surrogate")
    assert list(path.parent.iterdir()) == [path]
    points = pipeline.design(INPUTS, 50)
    for other in (pipeline.surrogate(path), pickle.loads(pickle.dumps(fitted))):
        assert other.predict(points, 0.9).equals(fitted.predict(points, 0.9))
    with pytest.raises(ValueError, match="cannot write"):
        fitted.save(tmp_path)
    with pytest.raises(ValueError, match="no such file"):
        pipeline.surrogate(tmp_path / "other")
    with path.open("wb") as file:
        file.truncate(501_000_000)
    with pytest.raises(ValueError, match="larger than the limit"):
        pipeline.surrogate(path)
    path.unlink()


def test_it_is_a_model_whose_identity_is_its_file(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitted.predict(POINT, 0.9)
    fitted.save("beam.surrogate")
    keys = {"statistics": ["mean"], "method": "replicates", "budget": 512, "cluster": "inline"}
    table = pipeline.estimate(fitted, fitted.inputs, **keys)
    assert table.estimate.tolist() == pytest.approx([8.5, 0.6875, 1.75, 5], rel=0.01)
    assert table.index.unique("output").tolist() == fitted.error.index.tolist()
    assert pipeline.estimate(pipeline.surrogate("beam.surrogate"), INPUTS, **keys).equals(table)
    assert len(list(Path("results").glob("*.zarr"))) == 1

    other = of_runs(tmp_path, INPUTS, lambda p: 2 * beam(p), 32)
    assert pipeline.estimate(other, INPUTS, **keys).estimate.iloc[0] == pytest.approx(17, rel=0.01)


def test_as_a_model_it_checks_other_inputs_before_any_run(fitted, tmp_path):
    def compare(**changes):
        inputs = {name: each for name, each in (INPUTS | changes).items() if each}
        keys = {"samplers": ["lhs"], "sizes": [64], "statistics": ["mean"], "replicates": 2}
        keys |= {"reference": {"points": 256, "replicates": 4}, "cluster": "inline"}
        return pipeline.compare(fitted, inputs, store=tmp_path / "c.zarr", **keys)

    with pytest.raises(ValueError, match="no column for the input 'span'"):
        compare(span=None)
    with pytest.raises(ValueError, match="knows nothing of wind"):
        compare(wind=UNIT["a"])
    with pytest.raises(ValueError, match="'elm'"):
        compare(wood={"distribution": "categorical", "values": ["oak", "elm"]})
    with pytest.warns(UserWarning, match="extrapolates at 512 of 1,024 draws"):
        cube = compare(load={"distribution": "uniform", "low": 2, "high": 4})
    assert cube.reference.sel(function="Surrogate.sag").item() == pytest.approx(11.5, rel=0.01)


def test_the_file_of_version_1_keeps_its_predictions():
    """Users have such files. If this fails, mend the code, and do not make the file again."""
    here = Path(__file__).parent
    saved = pipeline.surrogate(here / "version1.surrogate")
    recorded = pd.read_csv(here / "version1.csv")
    with warnings.catch_warnings(action="ignore"):
        found = saved.predict(recorded, 0.9)
    # Another machine's matrix products round otherwise, which kriging's weights magnify.
    pd.testing.assert_frame_equal(found, recorded.iloc[:, len(saved.inputs) :], rtol=1e-5)


def test_as_a_model_a_value_does_not_depend_on_the_points_beside_it():
    saved = pipeline.surrogate(Path(__file__).with_name("version1.surrogate"))
    points = pipeline.design(saved.inputs, 150)
    apart = [saved(**points[a:b])["kink"] for a, b in ((0, 1), (1, 8), (8, 79), (79, 150))]
    np.testing.assert_array_equal(np.concatenate(apart), saved(**points)["kink"])
