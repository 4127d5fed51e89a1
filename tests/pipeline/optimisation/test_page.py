"""The report of an optimisation, in every state that its store can be in."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import pipeline
from pipeline.report.optimum_page import optimum_page

LOAD = {"load": {"distribution": "normal", "mean": 10, "sd": 1}}
AREA = {"vary": {"area": [5, 20]}, "minimise": "mean of cost"}


def bar(load, area, steel="plain"):
    return {"cost": area * (1 + (steel != "plain")), "stress": load / area}


def page_of(model, tmp_path, **keys):
    store = Path(tmp_path, "x.zarr")
    best = pipeline.optimise(model, LOAD, store=store, cluster="inline", budget=60, **keys)
    page = optimum_page("x", store)
    return best, page.text, {chart["title"]: chart for chart in page.data["charts"]}, page.html()


@pytest.mark.slow
def test_it_shows_the_design_and_each_requirement_against_its_limit(tmp_path):
    vary = {"area": [5, 20], "steel": {"values": ["plain", "<i>fine"]}}
    keys = AREA | {"vary": vary, "require": ["p_above_1 of stress <= 1%"]}
    best, text, charts, html = page_of(bar, tmp_path, **keys)
    area, steel = text["design"]
    assert float(area["chosen"]) == pytest.approx(best.design["area"], rel=1e-5)
    assert (steel["chosen"], steel["allowed"]) == ("plain", "plain and <i>fine")
    assert "<i>fine" not in html
    start, limit, low, high, estimate = text["figures"][1]["gauge"]
    assert start == 0 < low < estimate < high < limit < 100
    assert {"area", "steel", "stress", "The best design's objective"} <= charts.keys()
    assert charts["stress"]["rules"] == [(1.0, "limit 1")]
    assert "cost" not in charts  # It is certain.
    assert json.loads(re.search('type="application/json">(.*?)</script>', html)[1])["charts"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (AREA | {"require": ["mean of stress <= 0.1"]}, "No feasible design"),
        (AREA | {"require": ["mean of stress = 1"]}, "meets every requirement"),
        ({"vary": {"area": [5, 12]}, "maximise": "p_below_1 of stress"}, "has these figures"),
    ],
)
def test_it_opens_with_the_answer(tmp_path, keys, said):
    assert said in page_of(bar, tmp_path, **keys)[1]["decision"]


def test_before_any_run_there_is_no_design(tmp_path):
    assert "No design yet" in page_of(None, tmp_path, **AREA)[3]


@pytest.mark.slow
def test_an_unfinished_search_shows_no_figures(tmp_path):
    points = page_of(None, tmp_path, **AREA)[0].next_points
    runs = points.assign(**bar(points.load, points.area))
    _, text, charts, html = page_of(None, tmp_path, results=runs, **AREA)
    assert text["figures"] == []
    assert np.isclose(float(text["design"][0]["chosen"]), 5)
    assert "Best so far" in html
    assert "The best design's objective" in charts
