"""Comparisons and fresh runs for advice_coverage.py. Each is made once and kept in a folder."""

import contextlib
import io
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

import pipeline
from cases.registry import problem
from samplers import sample
from samplers.base import Array

#: The rule was developed on the first half, and then tried on the second.
HALVES = {
    "development": (
        *("four_branch", "genz_discontinuous", "piston", "borehole", "ibeam", "wing_weight"),
        "opamp",
    ),
    "held out": ("ishigami", "cstr", "damped_oscillator", "robot_arm", "sulfur", "truss", "welch"),
}
MODELS = [name for half in HALVES.values() for name in half]
STATISTICS = ["mean", "variance", "q95"]
#: Fresh runs take seeds that no comparison has.
FRESH_SEEDS = range(1000, 1200)
_TRUTH_SEED, _TRUTH_POINTS = 999, 2**21


def comparison(folder: Path, model: str, seed: int) -> xr.Dataset:
    """The cube of `+grid=compare`."""
    store = folder / f"{model}-{seed}.zarr"
    if not (done := store.with_suffix(".done")).exists():
        with contextlib.redirect_stderr(io.StringIO()):
            pipeline.compare(model, seed=seed, store=store, cluster="inline")
        done.touch()
    return pipeline.open_cube(store).load()


@cache
def fresh_errors(folder: Path, model: str, sampler: str, n: int) -> Array:
    """The relative errors of fresh runs, by seed and statistic."""
    d = _dimension(model)
    file = folder / f"fresh-{d}-{sampler}-{n}.npz"
    if not file.exists():
        # Models of one dimension share their designs, which cost more than they do.
        values: dict[str, list[Array]] = {name: [] for name in MODELS if _dimension(name) == d}
        for seed in FRESH_SEEDS[: 1 if sampler == "hss" else None]:
            u = sample(sampler, n, d, seed)
            for name, found in values.items():
                found.append(_statistics(_outputs(name, u)))
        np.savez(file, allow_pickle=False, **{name: np.array(v) for name, v in values.items()})
    return np.asarray(np.load(file)[model] / _truth(folder, model) - 1)


@cache
def _truth(folder: Path, model: str) -> Array:
    """From 32 times the points of a comparison's own reference."""
    if not (file := folder / f"truth-{model}.npy").exists():
        u = sample("scrambled_sobol", _TRUTH_POINTS, _dimension(model), _TRUTH_SEED)
        y = np.concatenate([_outputs(model, part) for part in np.split(u, 128)])
        np.save(file, _statistics(y))
    return np.asarray(np.load(file))


def _dimension(model: str) -> int:
    return len(problem(model).inputs or ())


def _outputs(model: str, u: Array) -> Array:
    found = problem(model)
    assert found.inputs is not None
    return found.model.evaluate(found.inputs.transform(u))


def _statistics(y: Array) -> Array:
    return np.array([y.mean(), y.var(), np.quantile(y, 0.95)])
