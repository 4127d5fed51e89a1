"""The cantilever that CalculiX sizes, against beam theory on a large sample."""

import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats

import pipeline

ROOT = Path(__file__).parents[3]
LAWS = {
    "force": stats.gumbel_r(100 - np.euler_gamma * 15 * 6**0.5 / np.pi, 15 * 6**0.5 / np.pi),
    "side_force": stats.norm(30, 8),
    "modulus": stats.norm(210_000, 6_000),
    "density": stats.uniform(7.7e-9, 0.3e-9),
    "width": stats.norm(0, 0.1),
    "depth": stats.norm(0, 0.1),
}


def beam_theory(force, side_force, modulus, density, width, depth):
    weight = density * 9810 * width * depth
    return {
        "sag": (force * 1000**3 / 3 + weight * 1000**4 / 8) / (modulus * width * depth**3 / 12),
        "sway": side_force * 1000**3 / 3 / (modulus * depth * width**3 / 12),
        "volume": 1000 * width * depth,
    }


@pytest.mark.system
def test_the_sized_cantilever_is_feasible_and_nearly_the_lightest(command, tmp_path):
    if not shutil.which("ccx") and not os.environ.get("CI"):
        pytest.skip("ccx is not installed")
    for name in ("sizing.yaml", "sizing.inp"):
        shutil.copy(ROOT / "examples/cantilever" / name, tmp_path)
    said = command("sizing.yaml", "store=s.zarr", "cluster=inline")
    assert said.status == 0, said.err
    stored, runs = xr.open_zarr("s.zarr"), pipeline.open_runs("s.zarr")
    design = json.loads(stored.named_design)
    assert stored.feasibility == "feasible"
    assert len(runs) <= 128
    assert re.search(r"p_above_10 of sag <= 0.1% +met", said.out)
    assert "q99 of sway" in Path("s.html").read_text(encoding="utf-8")

    # The clamp makes CalculiX's solid a little stiffer than a beam. That matters beside so thin a
    # margin, so the theory is scaled by it. Near one design it is the same in every run.
    is_near = (abs(runs[list(design)] - list(design.values())) < 0.5).all(axis=1)
    scales = {}
    for name, exact in beam_theory(**runs[list(LAWS)]).items():
        np.testing.assert_allclose(runs[name], exact, rtol=0.01)
        ratios = (runs[name] / exact)[is_near]
        assert ratios.std() < 2e-4
        scales[name] = ratios.mean()

    u = stats.qmc.Sobol(len(LAWS), seed=0).random(2**20)
    draws = {name: law.ppf(column) for (name, law), column in zip(LAWS.items(), u.T, strict=True)}

    def truth(width, depth):
        moved = {"width": draws["width"] + width, "depth": draws["depth"] + depth}
        return {name: scales[name] * y for name, y in beam_theory(**draws | moved).items()}

    def excess(size):
        y = truth(*size)
        return np.log([np.quantile(y["sag"], 0.999) / 10, np.quantile(y["sway"], 0.99) / 8])

    assert (excess([design["width"], design["depth"]]) < 0).all()
    # The sag wants depth and the sway wants width, so the lightest beam is on both limits.
    lightest = 1000 * optimize.fsolve(excess, [16, 28], xtol=1e-6).prod()
    y = truth(**design)
    assert lightest < y["volume"].mean() < 1.005 * lightest
    figures = [y["volume"].mean(), np.mean(y["sag"] > 10), np.quantile(y["sway"], 0.99)]
    # The large sample has only a thousand sags above the limit.
    assert (abs(stored.estimate.values / figures - 1) < [1e-5, 0.05, 2e-3]).all()
