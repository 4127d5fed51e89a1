"""Our designs among shuffled, rounded rows, and the points that follow them."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import samplers
from benchmarks.results_coverage import as_results
from pipeline.estimation.replicate_points import rounds
from pipeline.external.designs import search
from pipeline.external.designs.boxes import Boxes
from pipeline.external.designs.extension import next_points
from pipeline.external.designs.recognition import recognise
from pipeline.runs.design import draw
from pipeline.runs.settings import DesignSettings
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import UNIT, lognormal, marginal, normal, uniform
from samplers.registry import SAMPLERS, make

CUBE = Inputs.identical(UNIT, 3)
CORRELATED = Inputs.identical(normal(0, 1), 3, 0.6)
MIXED = Inputs.independent(
    {
        "heat": uniform(300, 400),
        "shift": normal(0, 1),
        "count": marginal({"distribution": "integer", "low": 1, "high": 5}, "count"),
        "rate": lognormal(1e-3, 5e-4),
        "fixed": marginal({"distribution": "constant", "value": 2.5}, "fixed"),
    }
)
USUAL = DesignSettings()


@pytest.fixture
def short_search(monkeypatch):
    """For rows in which there is nothing to find."""
    monkeypatch.setattr(search, "EFFORT", 20_000)


def rows(x):
    return sorted(map(tuple, x))


def is_latin(u):
    return (np.arange(len(u)) == np.sort(np.floor(u * len(u)), axis=0).T).all()


@pytest.mark.parametrize("name", sorted(SAMPLERS.keys() - {"optimised_lhs"}))
def test_a_named_design_gets_its_exact_points_back(name):
    settings = DesignSettings(name, 40, 777)
    x = draw(MIXED, settings).x
    found = recognise(as_results(x), MIXED, settings)
    assert [(d.name, len(d.u), d.absent) for d in found.designs] == [(name, 40, 0)]
    assert rows(found.x) == rows(x)


@pytest.mark.parametrize("inputs", [MIXED, CORRELATED], ids=["mixed", "correlated"])
@pytest.mark.parametrize("name", ["lhs", "mcs", "scrambled_sobol", "hss"])
@pytest.mark.parametrize("digits", [3, 6])
def test_a_design_is_found_unnamed_with_rows_missing(name, inputs, digits):
    x = np.delete(draw(inputs, DesignSettings(name, 50, 42)).x, [0, 7, 8, 31], axis=0)
    found = recognise(as_results(x, digits=digits), inputs, USUAL)
    assert [(d.name, len(d.u), d.absent) for d in found.designs] == [(name, 50, 4)]
    assert "the file lacks 4" in found.description
    assert set(rows(found.x[found.is_exact])) <= set(rows(x))
    assert found.is_exact.all() or digits == 3


@pytest.mark.usefixtures("short_search")
def test_strangers_and_repeats_are_told_from_the_design():
    x = draw(CUBE, DesignSettings("lhs", 32)).x
    strangers = np.random.default_rng(0).random((3, 3))
    y = np.append(np.nan, np.ones(35))  # The first run failed, and was made again.
    results = as_results(np.vstack([x, strangers, x[:1]]), y)
    found = recognise(results, CUBE, USUAL)
    assert rows(found.x[found.designs[0].rows]) == rows(x)
    np.testing.assert_allclose(rows(found.x[found.others]), rows(strangers), rtol=1e-5)
    assert np.isnan(results.y[found.repeats]).tolist() == [[True]]


@pytest.mark.usefixtures("short_search")
@pytest.mark.parametrize("digits", [1, 2, 6])
@pytest.mark.parametrize(("n", "d"), [(3, 1), (8, 2), (60, 1), (60, 4)])
def test_independent_draws_pass_for_no_design(n, d, digits):
    results = as_results(np.random.default_rng(n + d).random((n, d)), digits=digits)
    found = recognise(results, Inputs.identical(UNIT, d), USUAL)
    assert not found.designs
    np.testing.assert_array_equal(found.x, results.x)


@pytest.mark.usefixtures("short_search")
def test_midpoints_with_gaps_keep_their_own_size():
    u = qmc.LatinHypercube(3, scramble=False, seed=1).random(100)[7:]
    found = recognise(as_results(u), CUBE, USUAL)
    assert [(len(d.u), d.absent) for d in found.designs] == [(100, 7)]


@pytest.mark.parametrize("inputs", [MIXED, CORRELATED], ids=["mixed", "correlated"])
@pytest.mark.parametrize("name", ["scrambled_sobol", "lhs"])
def test_the_replicates_of_an_estimate_are_found(name, inputs):
    drawn = [u.reshape(-1, len(inputs)) for _, u, _ in rounds(make(name), len(inputs), 512, 0)]
    x = inputs.pointwise(np.vstack(drawn))
    found = recognise(as_results(x), inputs, USUAL)
    assert {d.stream.replicate % 2**32 for d in found.designs} == set(range(16))
    assert rows(found.x) == rows(x)


def test_boxes_pair_as_a_plain_comparison_does():
    rng = np.random.default_rng(0)
    x, rounding, u = rng.random((40, 3)), rng.random((40, 3)) / 5, rng.random((300, 3))
    boxes = Boxes.around(x, rounding, CUBE)
    inside = ((boxes.low <= u[:, None]) & (u[:, None] <= boxes.high)).all(axis=2)
    assert inside.sum() > 50
    assert rows(np.transpose(boxes.pairs(u, np.arange(40)))) == rows(np.argwhere(inside))


@pytest.mark.parametrize("name", ["mcs", "sobol", "scrambled_sobol", "scrambled_halton"])
def test_a_sequence_goes_on_past_failed_and_missing_runs(name):
    whole = samplers.sample(name, 50, 3, seed=1)
    x = np.delete(whole[:32], [3, 20], axis=0)
    results = as_results(x, np.where(x[:, 0] > 0.8, np.nan, 1))
    np.testing.assert_array_equal(next_points(results, CUBE, DesignSettings(n=18)).x, whole[32:])


@pytest.mark.parametrize("name", ["lhs", "median_lhs", "lhs_sobol", "orthogonal_lhs"])
def test_a_latin_hypercube_stays_latin_as_it_grows(name):
    settings = DesignSettings(name, seed=5)
    x = samplers.sample(name, 20, 3, seed=5)
    for size in (40, 80):
        x = np.vstack([x, next_points(as_results(x), CUBE, settings).x])
        assert len(x) == size
        # A midpoint lies on a boundary of the finer strata, and may count for either.
        assert (abs(np.sort(x, axis=0).T * size - np.arange(size) - 0.5) <= 0.5 + 1e-9).all()
    found = recognise(as_results(x), CUBE, settings)
    assert found.description.endswith("of 80 points with seed 5, extended from 20.")
    assert rows(found.x) == rows(x)


def test_a_missing_run_keeps_its_strata():
    x = samplers.sample("lhs", 30, 3)
    assert is_latin(np.vstack([x, next_points(as_results(x[4:]), CUBE, DesignSettings(n=60)).x]))


@pytest.mark.usefixtures("short_search")
def test_another_tools_latin_hypercube_is_doubled_too():
    x = qmc.LatinHypercube(3, seed=9).random(45)
    assert is_latin(np.vstack([x, next_points(as_results(x), CUBE, USUAL).x]))


@pytest.mark.parametrize("name", ["lhs", "scrambled_sobol"])
def test_new_points_keep_the_correlation(name):
    x = draw(CORRELATED, DesignSettings(name, 256)).x
    new = next_points(as_results(x), CORRELATED, USUAL).x
    np.testing.assert_allclose(stats.spearmanr(new)[0][np.triu_indices(3, 1)], 0.6, atol=0.06)
    both = np.vstack([x, new])
    assert name != "lhs" or is_latin(stats.norm.cdf(both))
    assert rows(recognise(as_results(both), CORRELATED, USUAL).x) == rows(both)


def test_a_size_that_would_not_be_latin_is_refused():
    with pytest.raises(BadInput, match=r"got 30, .* Give 20 or 40"):
        next_points(as_results(samplers.sample("lhs", 20, 3)), CUBE, DesignSettings(n=30))


def test_a_design_that_cannot_grow_gets_a_second_beside_it():
    x = samplers.sample("lattice", 32, 3)
    both = np.vstack([x, next_points(as_results(x), CUBE, USUAL).x])
    assert len(set(rows(both))) == 64
    assert "2 replicates of lattice" in recognise(as_results(both), CUBE, USUAL).description


def test_a_named_sampler_starts_its_own_design_unless_that_repeats_runs():
    results = as_results(samplers.sample("hss", 16, 3))
    new = next_points(results, CUBE, DesignSettings("scrambled_sobol", 8), is_sampler_named=True)
    np.testing.assert_array_equal(new.x, samplers.sample("scrambled_sobol", 8, 3))
    with pytest.raises(BadInput, match="would repeat runs"):
        next_points(results, CUBE, DesignSettings("hss", 16), is_sampler_named=True)
