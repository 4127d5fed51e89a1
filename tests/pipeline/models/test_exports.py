"""An export holds its own store's runs, says why each was made, and can be given back."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pipeline
from pipeline.external.imported import PointsDoNotFit
from pipeline.models.settings import ModelSettings
from pipeline.models.user_model import load_model
from pipeline.runs.archive import Archive
from pipeline.runs.run_set import Origin, distribution_key
from samplers.inputs import Inputs
from samplers.tables.read import read_inputs

pytestmark = pytest.mark.filterwarnings("error::pipeline.external.imported.PointsDoNotFit")

NUMBERS = ["estimate", "low", "high", "verdict", "evaluations"]


def estimate(model="model.py:f", inputs="inputs.csv", store="s.zarr", **keys):
    return pipeline.estimate(model, inputs, store=store, cluster="inline", **keys)


@pytest.fixture
def given_back(command):
    def give(**keys):
        said = command("command=export", "store=s.zarr", "export.out=runs.csv")
        assert said.status == 0
        return estimate(None, store="back.zarr", results="runs.csv", **keys)

    return give


def origins(store="s.zarr", **keys):
    return pipeline.open_runs(store, **keys).origin.value_counts().to_dict()


def test_a_store_gives_only_its_own_runs_though_the_table_knows_its_neighbours(shop):
    shop.write("return a + b")
    estimate(budget=33)
    estimate(budget=31, seed=1, store="other.zarr")
    assert origins() == {"design": 32}
    assert origins("other.zarr") == {"design": 30}
    model = load_model(ModelSettings(target="model.py:f", inputs="inputs.csv"))
    archive = Archive(model, Path("s.zarr"))
    own, everything = archive.known(), archive.known(with_neighbours=True)
    assert (len(own), len(everything)) == (32, 62)
    assert (everything.y[:, 0] == everything.x.sum(axis=1)).all()
    key = distribution_key(model.inputs)
    assert everything.is_draw(key).all()
    described = json.loads(Path(f"s.zarr/.runs/distribution-{key}.json").read_text())
    assert Inputs.restore(described) == read_inputs("inputs.csv")


@pytest.mark.slow
def test_placed_runs_come_back_as_placed_and_give_the_same_answer(shop, given_back):
    shop.write("return a + b + a * b / 7")
    asked = {"statistics": ["mean", "p_above_4.3"], "band": 0.05}
    first = estimate(budget=129, **asked)
    assert origins() == {"design": 64, "placed": 64}
    pd.testing.assert_frame_equal(given_back(**asked)[NUMBERS], first[NUMBERS])
    assert origins("back.zarr") == {"imported": 64, "placed": 64}
    stored = xr.open_zarr("back.zarr")
    assert (stored.run_follows == (stored.run_origin != Origin.PLACED)).all()
    assert "64 of the 128 runs were placed" in stored.remarks

    plain = estimate(None, results="runs.csv", store="plain.zarr", method="replicates")
    draws = pd.read_csv("runs.csv").query("origin == 'design'")
    assert plain.estimate["f", "mean"] == pytest.approx(draws.f.mean())
    assert set(plain.evaluations) == {64}
    assert len(pipeline.design("inputs.csv", results="runs.csv")) == 64


def test_the_nodes_of_a_rule_are_never_taken_for_a_sample(shop, given_back):
    shop.write("return a + b")
    estimate(rule="quadrature", statistics=["mean"])
    assert set(origins()) == {"placed"}
    assert set(given_back().verdict) == {"in doubt"}
    with pytest.raises(ValueError, match="all its runs were placed"):
        given_back(method="replicates")


def test_a_comparison_comes_back(shop, given_back):
    shop.write("return a + b")
    shop.compare(store="s.zarr")
    assert origins() == {"design": shop.EVALUATIONS}
    (mean,) = given_back(statistics=["mean"]).itertuples()
    assert mean.low <= 2.5 <= mean.high < 2.51


def test_imported_runs_come_back_with_the_models_as_one_output(shop, given_back):
    shop.write("return a + b")
    estimate(results=pipeline.design("inputs.csv", 20).eval("y = a + b"), budget=53, band=1e-9)
    assert origins() == {"design": 32, "imported": 20}
    back = given_back(statistics=["mean"])
    assert back[["evaluations", "failures"]].values.tolist() == [[52, 0]]
    assert back.estimate.item() == pytest.approx(2.5, rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*32 runs from other distributions")
def test_runs_from_earlier_distributions_are_set_aside(shop, given_back):
    shop.write("return a + b")
    estimate(budget=33)
    Path("inputs.csv").write_text("name,distribution,low,high\na,uniform,0,1\nb,uniform,2,3\n")
    estimate(budget=25)
    with pytest.warns(UserWarning, match="32 runs from other distributions"):
        assert origins() == {"design": 24}
    assert given_back(statistics=["mean"]).estimate.item() == pytest.approx(3, rel=1e-4)
    everything = pipeline.open_runs("s.zarr", set_aside=True)
    assert everything.model.value_counts().to_dict() == {"f (set aside, other inputs)": 32, "f": 24}
    with pytest.raises(ValueError, match="Keep the rows of one model"):
        estimate(None, results=everything, store="all.zarr")


def test_distinct_points_of_discrete_inputs_are_not_taken_for_draws(shop):
    shop.write("return a + b")
    skewed = {"distribution": "discrete", "values": [0, 1, 2], "probabilities": [0.8, 0.1, 0.1]}
    inputs = dict.fromkeys("ab", skewed)
    estimate(inputs=inputs, method="replicates", budget=513, band=1e-9)
    assert origins() == {"design": 9}
    with pytest.warns(PointsDoNotFit, match="each point only once"):
        back = estimate(None, inputs, results=pipeline.open_runs("s.zarr"), method="replicates")
    assert set(back.verdict) == {"in doubt"}


def test_a_column_called_origin_is_ours_only_by_its_words_or_its_place(shop):
    runs = pipeline.design("inputs.csv", 16).eval("origin = a + b")
    assert set(estimate(None, results=runs).index.unique("output")) == {"origin"}
    exported = pipeline.open_runs("s.zarr")
    assert list(exported)[2::4] == ["origin", "origin_"]
    assert set(estimate(None, results=exported).index.unique("output")) == {"origin"}
    estimate(None, results=runs.rename(columns={"origin": "y"}).assign(origin="Norway"))
    exported.loc[3, "origin_"] = "plaecd"
    with pytest.raises(ValueError, match="the origin is 'plaecd', but it must be one of"):
        estimate(None, results=exported)


@pytest.mark.slow
def test_a_curve_of_30000_values_comes_back(shop, given_back):
    shop.write("import numpy; return {'level': a + b * numpy.linspace(0, 1, 30_000)}")
    first = estimate(budget=25, statistics=["mean"])
    back = given_back(statistics=["mean"])
    pd.testing.assert_frame_equal(back[NUMBERS], first[NUMBERS], rtol=1e-9)
    np.testing.assert_allclose(back.estimate, 0.5 + 2 * np.linspace(0, 1, 30_000), rtol=1e-3)
