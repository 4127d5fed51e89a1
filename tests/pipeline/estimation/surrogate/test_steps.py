"""Quantiles and probabilities of a rounded sum of normals, whose law is known."""

import numpy as np
import pytest
from scipy import optimize, stats

from pipeline.estimation.settings import Goal
from pipeline.estimation.surrogate.rounds import design, estimate_from, rounds
from pipeline.estimation.surrogate.steps import shift_by_period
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


@pytest.mark.slow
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


def test_even_steps_are_measured_and_noise_is_not_taken_for_them():
    rng = np.random.default_rng(0)
    for step in np.geomspace(0.01, 1, 30):
        smooth, noise = rng.lognormal(0, 0.5, 128) * 3, rng.normal(0, 1, 128)
        rounded = step * np.round(smooth / step) + step / 100 * noise
        assert shift_by_period(rounded, rounded - smooth) == pytest.approx(step / 2, rel=0.15)
        assert shift_by_period(smooth + step / 3 * noise, step / 3 * noise) == 0
