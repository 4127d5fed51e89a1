"""Sensitivity indices against closed forms."""

import numpy as np
import pytest
from scipy.stats import qmc

import pipeline
from pipeline.analysis.sensitivity import drivers
from pipeline.analysis.sobol_indices import sobol_indices
from samplers.inputs import Inputs
from samplers.marginals import UNIT, normal, uniform

CUBE = Inputs.identical(UNIT, 3)


def analysed(f, inputs, n, seed=0, is_draw=True, **options):
    x = inputs.pointwise(qmc.Sobol(len(inputs), rng=seed).random(n))
    return drivers(inputs, x, f(x), np.full(n, is_draw), seed=seed, **options)


def holds(table, first, total):
    return all(
        ((table[f"{k}_low"] - 1e-12 <= truth) & (truth <= table[f"{k}_high"] + 1e-12)).all()
        for k, truth in (("first", first), ("total", total))
    )


def test_ishigami_from_256_runs():
    def f(x):
        return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2

    table = analysed(f, Inputs.identical(uniform(-np.pi, np.pi), 3), 256).table
    first, total = [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]
    np.testing.assert_allclose(table[["first", "total"]].T, [first, total], atol=0.02)
    assert holds(table, first, total)
    assert (table.total_high - table.total_low).max() < 0.1


@pytest.mark.parametrize("seed", range(4))
def test_a_sum_of_correlated_normals(seed):
    rng = np.random.default_rng(seed)
    weights, rank = rng.normal(size=4), np.eye(4)
    rank[1:, 1:] = np.corrcoef(rng.normal(size=(3, 8)))
    inputs = Inputs(tuple("abcd"), (normal(0, 1),) * 4, tuple(map(tuple, rank)))
    covariance = 2 * np.sin(np.pi / 6 * rank)
    parts = [(covariance @ weights) ** 2, weights**2 / np.linalg.inv(covariance).diagonal()]
    found = sobol_indices(lambda x: x @ weights, inputs, seed)
    np.testing.assert_allclose(found.values, parts / (weights @ covariance @ weights), atol=0.01)
    assert found.is_alone.tolist() == [True, False, False, False]


def test_inputs_that_move_as_one_each_explain_all():
    found = analysed(lambda x: x[:, 0], Inputs.identical(UNIT, 2, 1.0), 32)
    assert found.measure == "Kucherenko"
    np.testing.assert_allclose(found.table[["first", "total"]], [[1, 0]] * 2, atol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_what_the_surrogate_misses_widens_the_intervals(seed):
    table = analysed(lambda x: x[:, 0] + 0.2 * np.sin(200 * np.pi * x[:, 1]), CUBE, 64, seed).table
    truth = np.array([1, 0.24, 0]) / 1.24
    assert table.total.iloc[1] < truth[1] / 2, "the ripple was meant to be too fine to learn"
    assert holds(table, truth, truth)


def test_a_spike_outside_the_fitted_runs_is_not_overlooked():
    found = analysed(lambda x: x[:, 0] + 100 * (x[:, 1] < 2**-15), CUBE, 2**15, most=64)
    truth = np.array([1 / 12, 1e4 / 2**15, 0])
    assert holds(found.table, truth / truth.sum(), truth / truth.sum())


def test_failures_cover_both_the_working_inputs_and_all():
    table = analysed(lambda x: np.where(x[:, 0] < 0.8, x[:, 0] + x[:, 1], np.nan), CUBE, 64).table
    for truth in (np.array([0.5, 0.5, 0]), np.array([0.64, 1, 0]) / 1.64):
        assert holds(table, truth, truth)


@pytest.mark.parametrize(("origin", "unit"), [(1e6, 1e-4), (0, 1e-200), (0, 1e200)])
def test_the_units_do_not_matter(origin, unit):
    table = analysed(lambda x: origin + unit * (x @ [1, 2, 0]), CUBE, 32).table
    np.testing.assert_allclose(table.total, [0.2, 0.8, 0], atol=0.005)


@pytest.mark.parametrize(
    ("f", "n", "is_draw", "why"),
    [
        (lambda x: np.random.default_rng(0).normal(size=len(x)), 64, True, "no surrogate"),
        (lambda x: x[:, 0], 16, True, "there are 16"),
        (lambda x: x[:, 0], 64, False, "there are 0"),
        (lambda x: x[:, 0] * np.nan, 64, True, "there are 0"),
        (lambda x: x[:, 0] * 0 + 3, 64, True, "the same value"),
    ],
)
def test_no_answer_says_why(f, n, is_draw, why):
    found = analysed(f, CUBE, n, is_draw=is_draw)
    assert why in found.note
    np.testing.assert_array_equal(found.table, np.tile([np.nan, 0, 1], (3, 2)))


def test_from_a_store(tmp_path):
    inputs = {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in "ab"}
    runs = pipeline.design(inputs, 32).eval("y = a + 2 * b").eval("z = a")
    pipeline.estimate(None, inputs, results=runs, store=tmp_path / "s", cluster="inline")
    table = pipeline.sensitivity(tmp_path / "s")
    assert (table.output + table.input).tolist() == ["ya", "yb", "za", "zb"]
    np.testing.assert_allclose(table["first"], [0.2, 0.8, 1, 0], atol=0.005)
    assert pipeline.sensitivity(tmp_path / "s", ["z"]).total.tolist() == table.total[2:].tolist()
    with pytest.raises(ValueError, match="unknown output 'w'"):
        pipeline.sensitivity(tmp_path / "s", ["w"])
