from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import pipeline
from benchmarks.in_memory import estimate
from pipeline.intervals.goal import Goal
from samplers.tables.read import read_inputs


def estimated(model="model.py:f", inputs="inputs.csv", **keys):
    return pipeline.estimate(model, inputs, cluster="inline", **keys)


@pytest.mark.slow
def test_a_narrower_band_pays_only_for_new_points(shop):
    shop.write("return {'sum': a + b, 'product': a * b}")
    wide = estimated(band=0.05, store="s.zarr")
    assert len(shop.calls()) == wide.evaluations.max() + shop.CHECKS
    narrow = estimated(band=0.01, store="s.zarr")
    assert len(shop.calls()) - shop.RECHECK == narrow.evaluations.max() - wide.evaluations.max() > 0
    assert estimated(band=0.05, store="s.zarr").equals(wide)
    assert len(shop.calls()) == shop.RECHECK

    plain = estimate(lambda x: np.c_[x.sum(1), x.prod(1)], read_inputs("inputs.csv"), Goal())[-1]
    ends = [[each.value, each.low, each.high] for each in plain.estimates]
    assert narrow[["estimate", "low", "high"]].values.tolist() == ends
    assert narrow.estimate["sum", "variance"] == pytest.approx(5 / 12, rel=0.01)
    stored = pipeline.open_cube("s.zarr").sel(output="product", statistic="q95")
    assert stored.high == wide.high["product", "q95"]
    assert stored.verdict == "in band"


def test_an_edited_model_or_table_reuses_nothing(shop):
    keys = {"statistics": ["mean"], "store": "s.zarr"}
    shop.write("return a")
    assert estimated(**keys).estimate.item() == pytest.approx(0.5, rel=0.01)
    shop.write("return b")
    assert estimated(**keys).estimate.item() == pytest.approx(2, rel=0.01)
    Path("inputs.csv").write_text(Path("inputs.csv").read_text().replace("1,3", "2,4"))
    assert estimated(**keys).estimate.item() == pytest.approx(3, rel=0.01)


def test_failures_stop_an_estimate_unless_they_may_be_skipped(shop):
    shop.write("return nan if a > 0.75 else a")
    with pytest.raises(ValueError, match="64 failed evaluations"):
        estimated(store="s.zarr")
    skip = {"target": "model.py:f", "on_failure": "skip"}
    with pytest.warns(UserWarning, match="may be biased"):
        found = estimated(skip, store="s.zarr", statistics=["mean"]).iloc[0]
    assert found.failures == found.evaluations / 4
    assert found.estimate == pytest.approx(0.375, rel=0.01)
    with pytest.raises(ValueError, match="A rule needs every one"):
        estimated(skip, rule="quadrature")


def test_a_rule_is_exact_where_it_should_be(shop):
    inputs = {"u": stats.norm(1, 2), "v": stats.norm()}
    found = estimated(lambda u, v: u * u + 3 * v, inputs, rule="quadrature")
    assert found.estimate.tolist() == pytest.approx([5, 2 * 16 + 4 * 4 + 9])
    assert found.evaluations.tolist() == [9, 9]
    assert found[["low", "high"]].isna().all(axis=None)


@pytest.mark.slow
def test_the_command_says_what_its_numbers_mean(shop, command):
    shop.write("return a * b")
    said = command("command=estimate", *shop.KEYS, "estimate.rule=l36")
    assert "no confidence interval" in said.out
    assert "leaves out q95" in said.err
    said = command("command=estimate", *shop.KEYS, "estimate.budget=256", "band=1e-9")
    assert said.status == 0
    assert "too wide" in said.out
    assert "ran out" in said.out
    (store,) = Path("results").glob("estimate-f-*.zarr")
    assert command("command=status", f"store={store}").status == 0
    assert command("command=report", f"store={store}").status == 0


def test_built_in_problems(shop, command):
    keys = ("command=estimate", "cluster=inline", "grid.statistics=[mean]", "store=s.zarr")
    assert command(*keys, "grid.functions=[linear]", "grid.dimensions=[6]").status == 0
    assert pipeline.open_cube("s.zarr").estimate.item() == pytest.approx(3, rel=0.01)
    assert estimated("linear").estimate["linear", "mean"] == pytest.approx(2.5, rel=0.01)
    variance = estimated("cstr", None, statistics=["variance"]).estimate.item()
    assert variance == pytest.approx(1625, rel=0.02)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("estimate.sampler=ortho_sobol", "selects its points"),
        ("estimate.sampler=hss", "deterministic"),
        ("estimate.sampler=cubature", "estimate.rule=cubature"),
        ("estimate.rule=cubatur", "Did you mean 'cubature'"),
        ("estimate.budget=1e12", "estimate.budget"),
        ("estimate.statistics=[mean,mean]", "only once"),
        ("grid.functions=[cstr]", "not both"),
        ("model.target=null", "needs a model"),
        ("model.target=cstr", "grid.functions=[cstr]"),
        ("model.inputs=null", "model.inputs is required"),
    ],
)
def test_bad_input_costs_no_evaluation(key, message, shop, command):
    shop.write("return a")
    said = command("command=estimate", *shop.KEYS, key)
    assert said.status == 2
    assert message in said.err
    assert len(shop.calls()) == 0
