"""`estimate.require` and `strict`, through both doors and into the store and the report."""

import json
import re
from pathlib import Path

import pytest
import xarray as xr

import pipeline
from pipeline.estimation.settings import EstimateSettings
from pipeline.external.imported import PointsDoNotFit

# With a in 0..1 and b in 1..3, the sum has a mean of 2.5, and passes 3.5 in 1/16 of the cases.
BODY = "return {'sum': a + b, 'level': [0.0, a, 2 * a, a + 0.2]}"
MET, NOT_MET = "mean of sum <= 3", "p_above_3.5 of sum <= 0.5%"


@pytest.fixture
def estimate(shop, command):
    shop.write(BODY)
    keys = "command=estimate", *shop.KEYS, "store=s.zarr", "estimate.method=replicates"
    return lambda *more: command(*keys, "estimate.budget=1025", *more)


def test_the_terminal_the_status_the_store_and_the_report_agree(estimate, command):
    said = estimate(f"estimate.require=[{MET}, {NOT_MET}]", "report=true")
    status = command("command=status", "store=s.zarr", "strict=true")
    assert (said.status, status.status) == (0, 3)
    for out in (said.out, status.out):
        assert re.search(rf"{MET} +met +2\.[45]", out)
        assert re.search(rf"{NOT_MET} +not met +[5-7]\.\d+%", out)
        assert "1 of the 2 requirements is not met and 1 is met." in out
        assert not re.search("too wide|band|budget|variance", out)
    stored = xr.open_zarr("s.zarr")
    assert stored.requirement.sel(output="sum").values.tolist() == ["met", "not met"]
    assert [each["outcome"] for each in json.loads(stored.requirements)] == ["met", "not met"]
    text = " ".join(re.sub("<[^>]*>", " ", Path("s.html").read_text(encoding="utf-8")).split())
    assert re.search(r"probability above 3.5 of sum ≤ 0.5% [^a-z]* to [^a-z]* not met", text)

    assert "requirement" not in estimate("estimate.statistics=[mean]").out
    assert "requirement" not in xr.open_zarr("s.zarr")
    assert "requirement" not in command("command=status", "store=s.zarr").out


def test_strict_passes_only_what_is_met_and_another_limit_costs_no_run(estimate, shop, command):
    assert estimate(f"estimate.require={MET}", "strict=true").status == 0
    assert command("command=status", "store=s.zarr", "strict=true").status == 0
    assert len(shop.calls()) == 256 + shop.CHECKS
    assert estimate("estimate.require=mean of sum >= 3", "strict=true").status == 3
    assert len(shop.calls()) <= shop.CHECKS
    said = estimate("estimate.require=mean of sum <= 2.5", "strict=true")
    assert said.status == 3
    assert "is undecided" in said.out
    assert "larger estimate.budget" in said.out


@pytest.mark.parametrize(
    ("key", "statistics"),
    [
        ("estimate.statistics=[mean,variance,q95]", {"mean", "variance", "q95"}),
        ("grid.statistics=[sd]", {"sd", "mean"}),
        ("estimate.statistics={sum:[sd]}", {"sd", "mean"}),
        ("estimate.seed=1", {"mean"}),
    ],
)
def test_only_statistics_that_are_named_are_added(estimate, key, statistics):
    estimate(f"estimate.require=['{MET}']", key, "estimate.budget=33")
    assert set(xr.open_zarr("s.zarr").statistic.values) == statistics


def test_a_study_file(shop, command):
    shop.write(BODY)
    keys = (
        f"strict: true\nestimate:\n  budget: 257\n  method: replicates\n  require:\n  - {NOT_MET}"
    )
    Path("study.yaml").write_text(keys)
    said = command("study.yaml", "command=estimate", *shop.KEYS)
    assert said.status == 3
    assert "variance" not in said.out


@pytest.mark.parametrize("method", ["replicates", "surrogate"])
def test_a_curve_must_meet_it_at_each_value(estimate, method):
    # The limit of the second lies on the mean of level[1], which need not be decided.
    require = "mean of level <= 1.2, mean of level <= 0.5, q90 of level[1] <= 1.5"
    said = estimate(f"estimate.require=[{require}]", f"estimate.method={method}", "report=true")
    assert not re.search("Warning", said.err)
    stored = xr.open_zarr("s.zarr")
    assert [(each["outcome"], each["at"]) for each in json.loads(stored.requirements)] == [
        *(("met", "level[2]"), ("not met", "level[2]"), ("met", "level[1]"))
    ]
    # At 512 runs the interval of level[0], which is always 0, fits the band of the curve.
    assert stored.sizes["run"] == 512


def test_a_rule_decides_nothing(estimate):
    keys = "estimate.method=auto", "estimate.rule=quadrature", "strict=true", "report=true"
    said = estimate(f"estimate.require=[{MET},{NOT_MET}]", *keys)
    assert (said.status, "Warning" in said.err) == (3, False)
    assert re.search(rf"{MET} +undecided +2.5\d* +- +-", said.out)
    assert "since its estimate has no interval" in said.out


def test_bad_requirements_cost_no_run_and_an_unknown_output_only_the_trial(estimate, shop):
    for text in ("q95 of sum", "q95 of sum <= 3 mm", "sum <= 3", f"{MET}, {NOT_MET}"):
        said = estimate(f"estimate.require={text}")
        assert (said.status, said.err.count("\n")) == (2, 1)
        assert said.err.startswith("Error: estimate.require: ")
    assert not len(shop.calls())
    assert "unknown output 'smu'" in estimate("estimate.require=mean of smu <= 3").err
    assert 0 < (trial := len(shop.calls())) < 8
    assert "several outputs" in estimate("estimate.require=mean <= 3").err
    estimate(f"estimate.require={MET}")
    assert trial + len(shop.calls()) == 256 + shop.CHECKS + 2 * shop.RECHECK


@pytest.mark.parametrize("method", ["replicates", "surrogate"])
def test_runs_made_elsewhere(shop, method):
    shop.write("return {'sum': a + b, 'gap': b - a}")
    runs = pipeline.design("inputs.csv", 64, "mcs").eval("sum = a + b")

    def ask(require, results=runs, model=None):
        keys = {"method": method, "budget": 400, "cluster": "inline"}
        return pipeline.estimate(model, "inputs.csv", results=results, require=require, **keys)

    assert ask(MET, model="model.py:f").requirement.tolist() == ["met"]
    assert not len(shop.calls())
    assert ask([MET, "mean of gap >= 2"], model="model.py:f").requirement.tolist() == [
        *("met", "not met")
    ]
    with pytest.raises(ValueError, match="unknown output 'gap'"):
        ask("mean of gap >= 2")
    with pytest.warns(PointsDoNotFit):
        assert ask(MET, runs.eval("a = a / 4")).requirement.tolist() == ["undecided"]


def test_the_settings_keep_the_text_of_which_released_stores_hold_a_digest():
    assert repr(EstimateSettings()) == (
        "EstimateSettings(method='auto', statistics=('mean', 'variance', 'q95'), budget=100000, "
        "confidence=0.95, absolute_band=0.0, rarest=None, sampler=None, seed=0, rule=None)"
    )
