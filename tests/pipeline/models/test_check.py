"""When a saved point is run again, what that costs, and what follows from a difference."""

import sys
from pathlib import Path

import numpy as np
import pytest

import pipeline
from pipeline.models.errors import ModelFailed
from pipeline.runs import check, guard
from pipeline.runs.agreement import SavedValues
from pipeline.runs.run_set import RunSet
from samplers.errors import BadInput

pytestmark = pytest.mark.filterwarnings("ignore:.*also holds the runs")

#: No fingerprint sees this variable, whose name is built as the model runs.
HIDDEN = "k = float(os.environ['K' + 'X'])\n"
LINEAR = HIDDEN + "return k * (a + b)"
ESTIMATE = ("command=estimate", "estimate.method=replicates", "estimate.budget=17", "store=s.zarr")


@pytest.fixture
def factor(shop, monkeypatch):
    shop.write(LINEAR)
    monkeypatch.setenv("KX", "2")
    return lambda k: monkeypatch.setenv("KX", str(k))


@pytest.fixture
def costly(monkeypatch):
    monkeypatch.setattr(check, "CHEAP", 0)


def mean(budget=17, store="s.zarr", seed=0, **model):
    keys = {"statistics": ["mean"], "method": "replicates", "band": 1e-9, "cluster": "inline"}
    keys |= {"budget": budget, "store": store, "seed": seed}
    return pipeline.estimate({"target": "model.py:f"} | model, "inputs.csv", **keys).estimate.item()


@pytest.mark.slow
def test_a_difference_gives_both_values_and_undoing_it_gives_the_runs_back(shop, factor, capsys):
    first = mean()
    shop.calls()
    factor(30)
    assert mean() == pytest.approx(15 * first)
    a, b, _ = shop.calls()[0]
    assert f"was {2 * (a + b):.10g} and is now {30 * (a + b):.10g}" in capsys.readouterr().err
    runs = pipeline.open_runs("s.zarr")
    np.testing.assert_allclose(runs.f, 30 * (runs.a + runs.b))
    factor(2)
    assert mean() == first
    assert len(shop.calls()) == 1


@pytest.mark.slow
def test_reading_a_store_runs_nothing(shop, factor, command):
    assert command(*ESTIMATE, *shop.KEYS).status == 0
    shop.calls()
    for name in ("status", "report", "export"):
        assert command(*ESTIMATE[1:], *shop.KEYS, f"command={name}", "model.check=always").out
        assert command(f"command={name}", "store=s.zarr").status == 0
    assert not len(shop.calls())


@pytest.mark.usefixtures("costly")
@pytest.mark.slow
def test_a_costly_run_is_checked_only_if_asked_or_if_runs_are_made_anyway(shop, factor, capsys):
    first = mean()
    shop.calls(), capsys.readouterr()
    assert mean() == first
    assert not len(shop.calls())
    (line,) = [each for each in capsys.readouterr().err.splitlines() if "not checked" in each]
    assert "model.check=always" in line
    assert mean(check="always") == first
    assert len(shop.calls()) == 1
    mean(33)
    assert len(shop.calls()) == 16 + 1
    assert "not checked" not in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.usefixtures("costly")
def test_a_difference_that_shows_in_a_later_round_starts_the_answer_again(shop, factor):
    mean(257)
    shop.calls()
    factor(30)
    found = mean(513)
    assert len(shop.calls()) <= 513 + check.MOST_RUNS
    assert found == mean(513, "elsewhere/s.zarr", name="other") == pytest.approx(75, rel=0.01)
    runs = pipeline.open_runs("s.zarr")
    np.testing.assert_allclose(runs.f, 30 * (runs.a + runs.b))


def test_never_means_never(shop, factor):
    first = mean()
    shop.calls()
    factor(30)
    assert mean(check="never") == first
    assert not len(shop.calls())


@pytest.mark.slow
def test_a_check_changes_no_number(shop, factor):
    tables = []
    for mode in ("always", "never"):
        model = {"target": "model.py:f", "check": mode, "name": mode}
        keys = {"method": "replicates", "band": 1e-9, "cluster": "inline", "store": mode}
        tables += [pipeline.estimate(model, "inputs.csv", budget=n, **keys) for n in (17, 33)][1:]
        assert len(pipeline.open_runs(mode)) == 32
    assert tables[0].reset_index(drop=True).equals(tables[1].reset_index(drop=True))


@pytest.mark.slow
def test_many_stores_cost_two_runs_and_none_lends_a_stale_one(shop, factor):
    means = [mean(store=f"{seed}.zarr", seed=seed, check="never") for seed in range(5)]
    factor(30)
    for seed in range(5):
        shop.calls()
        assert mean(store=f"new{seed}.zarr", seed=seed) == pytest.approx(15 * means[seed])
        assert len(shop.calls()) <= 17 + check.MOST_RUNS


@pytest.mark.slow
def test_a_store_that_was_mixed_without_a_check_is_found_out(shop, factor):
    mean()
    factor(30)
    mixed = mean(33, check="never")
    assert mixed < 60 < mean(33)


@pytest.mark.slow
def test_versions_that_are_known_are_told_apart_where_they_differ(shop, factor):
    shop.write(HIDDEN + "return max(a + b, k)")
    means = {}
    for k in (0, 2):
        factor(k)
        means[k] = mean(store=f"{k}/s.zarr")
    for k in means:
        Path(f"{k}/s.zarr").rename(f"{k}.zarr")
    for k in means:
        factor(k)
        assert mean(store=f"new{k}.zarr") == means[k] != means[2 - k]


@pytest.mark.slow
@pytest.mark.parametrize("seed", ["", ", seed"])
def test_a_change_shows_in_counts_that_are_noisy(shop, factor, seed):
    draw = "np.random.default_rng(seed)" if seed else "np.random"
    body = f"{draw}.poisson(float(os.environ['K' + 'X']) * (a + b))"
    Path("model.py").write_text(f"import os, numpy as np\ndef f(a, b{seed}): return {body}")
    for k in (30, 2):
        factor(k)
        assert mean(65) == pytest.approx(2.5 * k, rel=0.2)


@pytest.mark.parametrize("noise", ["normal", "poisson"])
def test_noise_alone_is_seldom_taken_for_a_change(noise):
    rng, points = np.random.default_rng(0), RunSet.at(np.arange(32.0)[:, None])

    def run(points):
        return points.with_results([0], 1.0 * getattr(rng, noise)(3, size=(len(points), 1)))

    saved = (SavedValues(run(points), is_noisy=True) for _ in range(1000))
    assert sum(bool(each.difference([run(points[:1]), run(points[:1])])) for each in saved) <= 4


@pytest.mark.slow
def test_a_comparison_on_a_pilot_follows_its_model(shop, factor):
    for k in (2, 30):
        factor(k)
        cube = shop.compare({"target": "model.py:f", "pilot": 32}, statistics=["mean"])
        assert cube.estimate.mean() == pytest.approx(2.5 * k, rel=0.1)


def test_a_result_at_its_cap_is_not_the_one_that_is_checked(shop, factor):
    shop.write(HIDDEN + "return min(k * (a + b), 6)")
    assert mean() < 5.5
    factor(30)
    assert mean() == 6


@pytest.mark.slow
def test_a_cube_is_never_mixed(shop, factor):
    first = shop.compare().load().estimate.sel(statistic="mean")
    shop.compare(store="s.zarr")
    factor(30)
    for _ in range(2):
        np.testing.assert_allclose(shop.compare().estimate.sel(statistic="mean"), 15 * first)
        with pytest.raises(BadInput, match="old and new numbers cannot be mixed"):
            shop.compare(store="s.zarr")


@pytest.mark.slow
def test_a_check_that_fails_confirms_nothing(shop, factor, capsys):
    first = mean()
    factor(30)
    mean()
    factor("no number")
    with pytest.raises(ModelFailed, match=r"could not be checked.*model.check=never"):
        mean()
    assert mean(on_failure="skip") == pytest.approx(15 * first)
    assert "could not be checked" in capsys.readouterr().err


@pytest.mark.slow
def test_a_long_command_notices_a_change_under_way(shop, factor, monkeypatch):
    monkeypatch.setattr(guard, "LONG", 0)
    shop.write(f"return (2 if os.path.getsize({str(shop.log)!r}) < 400 else 30) * (a + b)")
    with pytest.raises(BadInput, match=r"changed while the command was under way.* was .* is now"):
        mean()
    assert mean() == pytest.approx(75, rel=0.2)
    runs = pipeline.open_runs("s.zarr")
    np.testing.assert_allclose(runs.f, 30 * (runs.a + runs.b))


@pytest.mark.slow
def test_a_long_command_checks_at_both_ends(shop, factor, monkeypatch):
    mean()
    shop.calls()
    monkeypatch.setattr(guard, "LONG", 0)
    mean(33)
    assert len(shop.calls()) == 16 + check.MOST_RUNS


@pytest.mark.parametrize("tail", ["a + b > 3.3", "a + b < 1.7"])
@pytest.mark.slow
def test_an_edit_that_changes_an_extreme_is_not_taken_for_harmless(shop, factor, tail):
    first = mean()
    shop.write(f"{LINEAR} + ({tail})")
    with pytest.raises(BadInput, match=r"model.unchanged: f has changed, since at a = "):
        mean(unchanged=True)
    assert mean() > first


@pytest.mark.slow
def test_a_cube_goes_on_after_a_harmless_edit(shop, factor):
    first = shop.compare(store="s.zarr").load()
    shop.write(HIDDEN + "return (b + a) * k")
    with pytest.raises(BadInput, match=r"model\.unchanged=true"):
        shop.compare(store="s.zarr")
    shop.calls()
    shop.compare({"target": "model.py:f", "unchanged": True}, store="s.zarr")
    assert len(shop.calls()) <= check.POINTS_AFTER_EDIT
    grown = shop.compare(store="s.zarr", statistics=["mean", "median"])
    assert len(shop.calls()) == 1
    assert grown.estimate.sel(statistic="mean").equals(first.estimate.sel(statistic="mean"))


@pytest.mark.slow
def test_a_cube_is_checked_against_its_own_version(shop, factor):
    shop.compare(store="cube.zarr")
    shop.write(f"{LINEAR} + 1")
    mean()
    shop.write(f"{LINEAR} + 1.0")
    mean(unchanged=True)
    with pytest.raises(BadInput, match=r"model\.unchanged: f has changed"):
        shop.compare({"target": "model.py:f", "unchanged": True}, store="cube.zarr")


@pytest.mark.slow
def test_brackets_count_in_a_template(shop):
    def estimate(text):
        Path("deck.py").write_text(f"print({text}**2)")
        model = {"command": [sys.executable, "-S", "deck.py"], "template": "deck.py"}
        inputs = {"a": {"distribution": "uniform", "low": -2, "high": -1}}
        keys = {"statistics": ["mean"], "method": "replicates", "budget": 5, "cluster": "inline"}
        return pipeline.estimate(model | {"check": "never"}, inputs, **keys).estimate.item()

    assert estimate("{{a}}") == -estimate("({{a}})")


def test_a_function_object_keeps_its_runs_through_a_docstring(shop):
    def estimate(line):
        text = f"def f(a, b):\n    {line}\n    open({str(shop.log)!r}, 'a').write('0 0 0 ')\n"
        exec(text + "    return 2.5 * a + b", scope := {})
        return mean(target=scope["f"], store=None), len(shop.calls())

    with pytest.warns(ResourceWarning):
        assert estimate("")[0] == (again := estimate("'A docstring.'"))[0]
    assert again[1] == 1


def test_points_that_differ_in_their_last_bit_are_not_run_again(shop, factor, monkeypatch):
    first, at = mean(), RunSet.at
    shop.calls()

    def nudged(x, *more, **keys):
        return at(x if "keys" in keys else np.nextafter(x, 9), *more, **keys)

    monkeypatch.setattr(RunSet, "at", nudged)
    assert mean() == first
    assert len(shop.calls()) == 1
    assert len(pipeline.open_runs("s.zarr")) == 16
