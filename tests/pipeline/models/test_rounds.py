"""Which method an estimate takes, and what it says and stores on the way."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pipeline
from pipeline import loop, progress
from pipeline.runs import forecast
from pipeline.runs.cached_model import CachedModel

TWO = "return {'sum': a + b, 'product': a * b}"


def method_of(store="s.zarr", **keys):
    keys = {"statistics": ["mean"], "band": 0.1, "cluster": "inline", "store": store} | keys
    pipeline.estimate("model.py:f", "inputs.csv", **keys)
    return xr.open_zarr(store).attrs["method"]


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        ({"budget": 4096}, "surrogate"),
        ({"budget": 4097}, "replicates"),
        ({"budget": 4097, "method": "surrogate"}, "surrogate"),
        ({"budget": 64, "method": "replicates"}, "replicates"),
        ({"budget": 64, "sampler": "scrambled_sobol"}, "replicates"),
        ({"budget": 64, "rule": "quadrature"}, "rule"),
    ],
)
def test_the_method_follows_from_the_keys(keys, method, shop):
    shop.write("return a * b")
    assert method_of(**keys) == method


@pytest.mark.parametrize("budgets", [(64, 5000), (5000, 64)])
def test_a_store_keeps_its_method(budgets, shop, capsys):
    shop.write("return a * b")
    first = method_of(budget=budgets[0])
    assert method_of(budget=budgets[1]) == first
    assert f"was begun with estimate.method={first}" in capsys.readouterr().err


@pytest.mark.parametrize("method", ["replicates", "surrogate"])
def test_each_output_gets_its_own_statistics(method, shop, command):
    shop.write(TWO)
    keys = ("command=estimate", *shop.KEYS, f"estimate.method={method}", "estimate.budget=256")
    asked = "estimate.statistics={sum:[mean,p_above_3],product:q50}"
    assert command(*keys, asked, "store=s.zarr").status == 0
    stored = pipeline.open_cube("s.zarr")
    assert stored.statistic.values.tolist() == ["mean", "p_above_3", "q50"]
    assert stored.estimate.notnull().values.tolist() == [[True, True, False], [False, False, True]]
    passing = stored.sel(output="sum", statistic="p_above_3")
    assert passing.low <= 0.25 <= passing.high

    shop.calls()
    said = command(*keys, "estimate.statistics={summ:[mean]}")
    assert (said.status, len(shop.calls())) == (2, shop.RECHECK)
    assert "Did you mean 'sum'" in said.err


def test_the_counts_shown_are_those_used(shop, command):
    shop.write("return {'sound': a, 'flaky': nan if a > 0.75 else b}")
    keys = ("model.on_failure=skip", "estimate.budget=256", "estimate.method=replicates")
    said = command("command=estimate", *shop.KEYS, *keys, "store=s.zarr")
    stored = pipeline.open_cube("s.zarr").sel(statistic="mean")
    assert stored.failures.values.tolist() == [0, stored.evaluations[0] // 4]
    assert re.findall(r"(\w+) rests on", said.out) == ["flaky"]


def test_a_stopped_estimate_shows_its_last_round_but_is_no_answer(shop, command, monkeypatch):
    shop.write("return a * b")
    monkeypatch.setattr(loop, "WORTH_SAVING", 0)
    evaluate = CachedModel.evaluate

    def stop_later(self, block, later):
        if self.spent > 400:
            raise KeyboardInterrupt
        return evaluate(self, block, later)

    monkeypatch.setattr(CachedModel, "evaluate", stop_later)
    said = command("command=estimate", *shop.KEYS, "band=1e-6", "store=s.zarr")
    assert said.status == 130
    assert re.findall(r"After (\d+) runs", said.err) == ["256", "512"]
    status = command("command=status", "store=s.zarr").out
    assert "unfinished" in status
    assert "Estimates from 512 evaluations" in status
    with pytest.raises(ValueError, match="unfinished"):
        pipeline.open_cube("s.zarr")


@pytest.mark.parametrize(
    ("keys", "long", "cheaper"),
    [
        (["command=estimate"], "69 days", "estimate.budget=256"),
        (["+grid=compare"], "162 days", "model.pilot=128"),
    ],
)
def test_a_long_command_says_so_before_its_second_run(
    keys, long, cheaper, shop, command, monkeypatch
):
    def stop(text):
        progress.notice(text)
        raise KeyboardInterrupt

    shop.write("return a * b")
    monkeypatch.setattr(CachedModel, "seconds", 60.0)
    monkeypatch.setattr(forecast, "notice", stop)
    said = command(*keys, *shop.KEYS, "store=s.zarr")
    assert f"about {long}, 1 at a time" in said.err
    assert cheaper in said.err
    assert len(np.unique(shop.calls(), axis=0)) == len(pipeline.open_runs("s.zarr")) == 1


def test_a_short_command_does_not(shop, command):
    shop.write("return a * b")
    assert "may be long" not in command("command=estimate", *shop.KEYS, "band=0.1").err
    assert Path("results").is_dir()


def test_the_time_left_counts_the_rounds_to_come(monkeypatch, capsys):
    clock = iter([0, 60, 120, 120, 120])
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock, 120))
    shown = progress.Progress(6, 6, "runs", later=272)
    shown._next = 100
    shown.advance(1, 1)
    shown.advance(1, 1)
    assert "about 4 min left in this round and up to 4.6 h in all" in capsys.readouterr().err


def test_the_confidence_of_advice_is_not_taken_for_that_of_intervals_in_silence(shop, command):
    shop.write("return a + b")
    keys = "command=estimate", *shop.KEYS, "estimate.budget=9", "report=false", "confidence=0.99"
    assert "give estimate.confidence=0.99" in command(*keys).err
    assert "no effect" not in command(*keys, "estimate.confidence=0.99").err
