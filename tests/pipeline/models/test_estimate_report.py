"""An estimate's report, read as text. test_browser.py draws it."""

import base64
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pipeline
from pipeline.report.estimate_charts import distribution
from pipeline.report.figures import draw
from pipeline.report.ruler import Ruler
from pipeline.store.dataset import DatasetStore
from pipeline.store.layout import ESTIMATE_KIND

KEYS = "command=estimate", "model.inputs=in.csv", "store=s.zarr", "cluster=inline"


@pytest.fixture
def estimate(command):
    def run(body, *keys, budget=34):
        Path("in.csv").write_text("name,distribution,low,high\na,uniform,0,1\nb,uniform,0,1\n")
        Path("m.py").write_text(f"import numpy as np\ndef f(a, b):\n    {body}\n")
        return command(*KEYS, "model.target=m.py:f", f"estimate.budget={budget}", *keys)

    return run


def read():
    """The page's text, and its charts by title with their arrays."""
    body, _, rest = Path("s.html").read_text(encoding="utf-8").partition("</main>")
    data = json.loads(re.search(r'json">(.*?)</script>', rest)[1])
    arrays = [np.frombuffer(base64.b64decode(each), "<f4") for each in data["arrays"]]
    for series in (each for chart in data["charts"] for each in chart["series"]):
        series |= {k: arrays[v] for k, v in series.items() if isinstance(v, int)}
    text = " ".join(re.sub("<[^>]*>", " ", body.partition("<main>")[2]).split())
    return text, {chart["title"]: chart for chart in data["charts"]}


def test_the_charts_show_the_runs(estimate):
    said = estimate("return a + 2 * b", "estimate.statistics=[mean,p_above_2.5]", budget=66)
    assert "Report:  s.html" in said.out
    (text, charts), runs = read(), pipeline.open_runs("s.zarr")
    assert "b matters most: it has a part in about 80%" in text
    assert charts["Histogram"]["rules"] == [[2.5, "limit 2.5"]]
    bars, (dots, _) = charts["Histogram"]["series"][0], charts["b"]["series"]
    assert bars["y"].sum() == pytest.approx(2)  # Each bar has two upper corners.
    np.testing.assert_allclose(dots["x"], runs.sort_values("f").b, rtol=1e-6)
    steps = charts["Distribution function"]["series"][0]
    for at, share in zip(steps["x"][1::2], steps["y"][1::2], strict=True):
        assert share == pytest.approx((runs.f <= at + 1e-6).mean())
    mean, band = pipeline.open_cube("s.zarr").sel(statistic="mean"), charts["Mean"]["series"][0]
    assert [band["low"][-1], band["high"][-1]] == pytest.approx([mean.low.item(), mean.high.item()])


def test_a_file_in_its_place_is_kept_and_fails_nothing(estimate, command):
    Path("s.html").write_text("mine")
    said = estimate("return a", budget=8)
    assert (said.status, Path("s.html").read_text()) == (0, "mine")
    assert "s.html is not a report" in said.err
    assert command("command=report", "store=s.zarr").status == 2


def test_a_fault_in_the_report_fails_no_estimate(estimate, monkeypatch):
    monkeypatch.setattr("pipeline.report.estimate_page.estimate_page", lambda *_: 1 / 0)
    said = estimate("return a", budget=8)
    assert said.status == 0
    assert "could not be made" in said.err


def test_no_report_unless_it_is_wanted(estimate):
    assert estimate("return a", "report=false", budget=8).status == 0
    assert not Path("s.html").exists()


def test_the_nodes_of_a_rule_are_not_taken_for_draws(estimate):
    estimate("return a * b", "estimate.rule=quadrature", budget=100)
    text, charts = read()
    assert "have no intervals" in text
    assert charts.keys() == {"a", "b"}
    assert pipeline.sensitivity("s.zarr").total.isna().all()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*do not follow")
@pytest.mark.parametrize("method", ["surrogate", "replicates"])
@pytest.mark.parametrize("width", [1, 0.3])
def test_results_from_elsewhere_show_a_distribution_if_they_fit(command, method, width):
    Path("in.csv").write_text("name,distribution,low,high\na,uniform,0,1\nb,uniform,0,1\n")
    x = np.random.default_rng(0).random((60, 2)) * width
    np.savetxt("s.csv", np.c_[x, x.sum(axis=1)], delimiter=",", header="a,b,y", comments="")
    assert command(*KEYS, "model.results=s.csv", f"estimate.method={method}").status == 0
    text, charts = read()
    assert ("Histogram" in charts) == ("First-order share" in text) == (width == 1)


def test_failures_are_counted_by_reason(estimate):
    body = "assert b < 0.75, '<i>' if a < 0.5 else 'slow'; return a"
    estimate(body, "model.on_failure=skip", budget=33)
    text, charts = read()
    with xr.open_zarr("s.zarr") as stored:
        a, b = stored.run_inputs.values.T
    assert f"{(b > 0.75).sum()} of {len(b)} runs failed" in text
    assert f"{((b > 0.75) & (a < 0.5)).sum()} AssertionError: &lt;i&gt;" in text
    assert charts["Where the model failed"]["x"]["title"] == "b"
    assert charts["Where the model failed"]["series"][1]["x"].min() > 0.75


def test_before_the_first_round_ends(estimate, command):
    assert estimate("assert b < 0.9, 'no mesh'; return a").status
    assert command("command=report", "store=s.zarr").status == 0
    text, _ = read()
    assert "No estimate yet" in text
    assert "no mesh" in text
    with pytest.raises(ValueError, match="no round"):
        pipeline.sensitivity("s.zarr")


def test_between_rounds(estimate, command, monkeypatch):
    save = DatasetStore.save

    def stop(store, dataset, settings):
        save(store, dataset, settings)
        raise KeyboardInterrupt

    monkeypatch.setattr("pipeline.loop.WORTH_SAVING", -1)
    monkeypatch.setattr(DatasetStore, "save", stop)
    assert estimate("return a", budget=200).status == 130
    assert DatasetStore(Path("s.zarr"), ESTIMATE_KIND).attributes["complete"] is False
    command("command=report", "store=s.zarr")
    text, charts = read()
    assert "unfinished" in text
    assert "Histogram" in charts


def test_odd_outputs_and_a_curve(estimate):
    body = "return {'flat': 2.0, 'flag': float(a > 0.5), 'huge': 1e150 * a, 'c': a * np.arange(40)}"
    said = estimate(body, "estimate.method=replicates", budget=20)
    assert "Warning" not in said.err
    text, charts = read()
    assert "Estimates of c, flat, flag and 1 more" in text
    assert "c[3]" not in text
    assert np.isfinite(charts["Histogram"]["series"][0]["x"]).all()


@pytest.mark.parametrize("seed", range(20))
def test_a_ruler_keeps_values_apart_in_float32(seed):
    rng = np.random.default_rng(seed)
    size = rng.choice([-1, 1]) * 10.0 ** rng.integers(-200, 200)
    values = size * (1 + 10.0 ** rng.integers(-12, 2) * np.linspace(0, 1, 200))
    ruler = Ruler.of(values)
    shown = ruler(values).astype(np.float32).astype(float)
    back = ruler.origin + shown * 10.0**ruler.power
    assert abs(back - values).max() < 2e-3 * np.ptp(values)


def test_a_band_is_filled_in_a_notebook_too():
    charts = distribution(
        "y", np.linspace(0, 1, 50), pd.DataFrame({"estimate": {"q95": 0.9}}), None
    )
    axes = draw(charts).axes[0]
    assert len(axes.collections) == 1
    assert [text.get_text() for text in axes.texts] == [" q95"]
