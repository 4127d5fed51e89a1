"""Quantiles and probabilities of outputs with steps, whose laws are known."""

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.in_memory import estimate_from, rounds
from pipeline.estimation.with_surrogate import design
from pipeline.intervals.goal import Goal
from samplers.inputs import Inputs
from samplers.marginals import normal

INPUTS, STEP = Inputs.identical(normal(0, 1), 3), 0.3


class Stairs:
    """Two inputs rounded together, and a third that blurs the steps by the sd `blur`."""

    def __init__(self, seed, blur):
        self.offset, self.blur = np.random.default_rng(seed).uniform(0, STEP), blur

    def __call__(self, x):
        return STEP * np.round((x[:, 0] + x[:, 1] + self.offset) / STEP) + self.blur * x[:, 2]

    def above(self, limit):
        edges = STEP * (np.arange(-40, 41) + 0.5)
        masses = np.diff(stats.norm.cdf(edges, self.offset, 2**0.5))
        return masses @ stats.norm.sf(limit, edges[1:] - STEP / 2, self.blur or 1e-12)

    def quantile(self, level):
        return optimize.brentq(lambda limit: self.above(limit) - 1 + level, -9, 9)


@pytest.mark.parametrize(("blur", "curves"), [(0, ()), (0.02, ()), (0, ((0, 1),))])
def test_a_quantiles_interval_reaches_the_true_step(blur, curves):
    held = []
    for seed in range(10):
        model, x = Stairs(seed, blur), INPUTS.ppf(design(INPUTS, 128, seed))
        y = np.column_stack([model(x)] * (1 + len(curves)))
        found = estimate_from(INPUTS, x, y, None, Goal(("q50", "q90"), curves=curves), seed)
        for e, level in zip(found.estimates, (0.5, 0.9), strict=False):
            held.append(e.low - 1e-9 < model.quantile(level) < e.high + 1e-9)
            assert e.high - e.low < 3 * STEP
    assert np.mean(held) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("blur", [0, 0.02])
def test_a_probabilitys_interval_holds_wherever_the_limit_lies_on_a_step(blur):
    held = []
    for seed in range(8):
        model, limit = Stairs(seed, blur), round(3.91 + STEP * seed / 8, 3)
        *_, last = rounds(model, INPUTS, Goal((f"p_above_{limit}",), budget=160), seed)
        held.append(last.estimates[0].low < model.above(limit) < last.estimates[0].high)
    assert sum(held) >= 7


def test_a_quantile_just_above_a_small_jump():
    truth, held = 3**0.5 * stats.norm.ppf(0.95) + 0.7, []
    for seed in range(12):
        total = (x := INPUTS.ppf(design(INPUTS, 128, seed))).sum(axis=1)
        (e,) = estimate_from(INPUTS, x, total + 0.7 * (total > 2.6), None, Goal(("q95",))).estimates
        held.append(e.low < truth < e.high)
    assert sum(held) >= 10


@pytest.mark.slow
@pytest.mark.parametrize("curves", [(), ((0, 1),)])
def test_spikes_count_though_the_runs_nearest_to_a_quantile_have_none(curves):
    def above(limit):
        return [0.96, 0.04] @ stats.norm.sf(limit, [0, 4], 3**0.5)

    truth, held = optimize.brentq(lambda limit: above(limit) - 0.05, 1, 9), []
    for seed in range(60):
        x = INPUTS.ppf(design(INPUTS, 128, seed))
        y = x.sum(axis=1) + 4 * (np.random.default_rng(seed).random(128) < 0.04)
        y = np.column_stack([y] * (1 + len(curves)))
        e = estimate_from(INPUTS, x, y, None, Goal(("q95",), curves=curves)).estimates[0]
        held.append(e.low < truth < e.high)
    assert np.mean(held) >= 0.88
