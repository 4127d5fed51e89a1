"""Estimates from runs that were made elsewhere."""

import csv
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import samplers
from benchmarks.results_coverage import MODELS, as_results, coverage
from pipeline.estimation.imported import FromDesigns
from pipeline.external.designs import search
from pipeline.external.imported import ImportedRuns, PointsDoNotFit
from pipeline.external.misfit import misfit
from pipeline.intervals.goal import Goal
from pipeline.intervals.sample import INFLATION
from pipeline.intervals.verdicts import Verdict
from pipeline.loop import drive
from pipeline.runs.settings import DesignSettings
from samplers.inputs import Inputs
from samplers.marginals import UNIT, marginal, normal

CUBE = Inputs.identical(UNIT, 3)
LOOSE = Goal(("mean",), band=0.5)

pytestmark = pytest.mark.filterwarnings("error::pipeline.external.imported.PointsDoNotFit")


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr(search, "EFFORT", 50_000)


def estimated(results, sampler="lhs", inputs=CUBE):
    imported = ImportedRuns(results, inputs, DesignSettings(sampler))
    found = drive(FromDesigns(imported, LOOSE), None, 0, imported.runs)
    return found.rounds[0], " ".join(found.remarks)


def random_points(n=200):
    return np.random.default_rng(0).random((n, 3))


@pytest.mark.slow
@pytest.mark.parametrize("design", ["lhs", "doubled lhs", "scrambled_sobol"])
def test_a_designs_intervals_hold_the_truth_and_beat_those_of_independent_draws(design):
    held, widths = coverage(MODELS["lognormal, log sd 0.5"], design, 64, range(40))
    assert held.min() >= 0.9
    # Sobol's error is read from only eight blocks, so its ratio scatters: 0.701 on these seeds,
    # and 0.45 to 0.56 on the next four sets of 40.
    assert widths[0] < (0.75 if design == "scrambled_sobol" else 0.7)


def test_a_latin_hypercube_claims_no_gain_on_pure_interactions():
    held, widths = coverage(MODELS["products of pairs, 12 inputs"], "lhs", 64, range(40))
    assert held.min() >= 0.9
    assert widths[0] > 0.95


def test_other_points_get_students_interval_and_say_so():
    y = stats.norm(10).ppf((np.arange(200) + 0.5) / 200)
    found, remarks = estimated(as_results(random_points(), y))
    (mean,) = found.estimates
    reach = INFLATION * stats.t(199).ppf(0.975) * stats.sem(y)
    assert (mean.low, mean.high) == pytest.approx((10 - reach, 10 + reach))
    assert mean.verdict is Verdict.IN_BAND
    assert "assumed to be independent draws" in remarks


def test_failed_runs_are_counted_and_repeats_are_not():
    x = samplers.sample("lhs", 40, 3)
    y = np.column_stack([np.where(np.arange(40) < 5, np.nan, x[:, 0]), np.full(40, np.nan)])
    found, remarks = estimated(as_results(np.vstack([x, x[-3:]]), np.vstack([y, y[-3:]])))
    assert (found.evaluations, found.failures) == (40, 40)
    assert found.estimates[0].value == pytest.approx(x[5:, 0].mean())
    assert found.estimates[1].verdict is Verdict.FAILED
    assert "3 repeated rows" in remarks


def test_a_files_weights_undo_its_bias():
    results = as_results(random_points(2000) ** [0.8, 1, 1])
    weights = results.x[:, 0] ** -0.25
    (mean,) = estimated(replace(results, weights=weights))[0].estimates
    assert mean.value == pytest.approx(np.average(results.y[:, 0], weights=weights))
    assert mean.low < 1.5 < mean.high


@pytest.mark.parametrize(
    ("x", "sampler", "evidence"),
    [
        (random_points() * [1, 0.6, 1], "lhs", "'x2' is at most"),
        (random_points()[:, [0, 1, 1]], "lhs", "'x2' and 'x3' have a rank correlation of 1.00"),
        (np.mgrid[1:6, 1:6, 1:6].reshape(3, -1).T / 5 - 0.1, "lhs", "only 5 different values"),
        (samplers.sample("tpsle", 64, 3), "tpsle", "a design for metamodels"),
        (
            np.delete(samplers.sample("scrambled_sobol", 256, 3), np.s_[::16], axis=0),
            "scrambled_sobol",
            "16 points that the file lacks cannot be missing by chance",
        ),
        (
            np.vstack([samplers.sample("lhs", 64, 3), 0.9 + random_points(20) / 10]),
            "lhs",
            r"outside the design \(20 of them\)",
        ),
    ],
    ids=["narrow", "correlated", "grid", "metamodel", "one worker of 16", "local study"],
)
def test_points_that_do_not_follow_the_inputs_are_never_in_band(x, sampler, evidence):
    with pytest.warns(PointsDoNotFit, match=evidence):
        found, _ = estimated(as_results(x), sampler)
    assert found.estimates[0].verdict is Verdict.IN_DOUBT
    assert not found.settled


@pytest.mark.parametrize("name", ["lhs", "scrambled_sobol", "sobol", "stratified"])
def test_rows_that_are_missing_by_chance_raise_no_doubt(name):
    x = np.random.default_rng(0).permutation(samplers.sample(name, 100, 3))[12:]
    found, remarks = estimated(as_results(x), name)
    assert found.settled
    assert "assumed to be missing by chance" in remarks


@pytest.mark.parametrize("n", [5, 60])
def test_false_alarms_are_no_more_frequent_than_stated(n):
    count = marginal({"distribution": "integer", "low": 0, "high": 3}, "count")
    inputs = Inputs(("a", "b", "c"), (normal(0, 1), count, UNIT))
    rng, alarms = np.random.default_rng(n), 0
    for _ in range(200):
        x = np.column_stack([rng.normal(size=n), rng.integers(4, size=n), rng.random(n)]).round(2)
        alarms += bool(misfit(x, np.tile([0.005, 0, 0.005], (n, 1)), np.ones(n), inputs, 0.05))
    assert alarms <= 10


def run_outside(points, runs):
    """Another program: it keeps six digits, and its rows and columns in an order of its own."""
    with Path(points).open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            a, b, c = (float(row[name]) for name in "abc")
            runs.append([f"{value:.6g}" for value in (c, math.exp((a + b) / 4) * c, a, b)])
    random.Random(0).shuffle(runs)
    Path("runs.csv").write_text("\n".join(map(",".join, [["c", "y", "a", "b"], *runs])))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sampler", "recognised"),
    [
        ("lhs", "the lhs design of 128 points with seed 0, extended from 64"),
        ("scrambled_sobol", "the first 128 points of scrambled_sobol"),
    ],
)
@pytest.mark.parametrize("method", ["auto", "replicates"])
def test_design_run_outside_estimate_extend_and_estimate_again(
    command, sampler, recognised, method
):
    Path("inputs.csv").write_text(
        "name,distribution,mean,sd,low,high\na,normal,0,1,,\nb,normal,0,1,,\nc,uniform,,,1,2\n"
    )
    # The first two moments of a lognormal whose logarithm has variance 1/8, times those of c.
    mean = math.exp(1 / 16) * 1.5
    truth = np.array([mean, math.exp(1 / 4) * 7 / 3 - mean**2])
    runs, widths = [], []
    for step, keys in enumerate(
        [(f"design.sampler={sampler}", "design.n=64"), ("model.results=runs.csv",)]
    ):
        said = command("command=design", "model.inputs=inputs.csv", f"design.out={step}.csv", *keys)
        assert said.status == 0, said.err
        run_outside(f"{step}.csv", runs)
        said = command(
            "command=estimate",
            "model.inputs=inputs.csv",
            "model.results=runs.csv",
            "estimate.statistics=[mean,variance]",
            f"estimate.method={method}",
            "report=false",
            "store=answer.zarr",
        )
        assert said.status == 0, said.err
        with xr.open_zarr("answer.zarr", consolidated=False) as answer:
            low, high = answer.low.values[0], answer.high.values[0]
            assert answer.sizes["run"] == 64 * (step + 1)
        assert ((low < truth) & (truth < high)).all()
        widths.append(high - low)
    assert recognised in " ".join(said.out.split())
    assert len(set(map(tuple, runs))) == 128
    assert (widths[1] < widths[0]).all()
    assert widths[1][0] < 1.96 * math.sqrt(truth[1] / 128)  # Half that of independent draws.
