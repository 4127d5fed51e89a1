"""The commands for a user's model, from Python."""

import os
import warnings
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
import yaml

from cases.registry import PROBLEMS
from pipeline.cli.config_files import BUILT_IN
from pipeline.cli.run import run_grid
from pipeline.cluster.start import open_runner
from pipeline.config.settings import COMPARE, Request, Settings
from pipeline.estimation.run import estimate_model
from pipeline.models.settings import DesignSettings, model_keys
from pipeline.models.user_model import integer_columns
from pipeline.runs.design import draw
from pipeline.terminal import first_few
from samplers.options import build
from samplers.tables.read import read_inputs

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

_Store: TypeAlias = str | os.PathLike[str] | None
_Cluster: TypeAlias = str | Mapping[str, Any] | None


def compare(
    model: Any,
    inputs: Any = None,
    *,
    correlation: Any = None,
    store: _Store = None,
    cluster: _Cluster = None,
    client: "Client | None" = None,
    **grid: Any,
) -> "xr.Dataset":
    """Compare samplers on a model, as `+grid=compare` does. Pass the cube on to `recommend`.

    Calling it again resumes. Failed cells are reported in a warning, and marked in the cube.

    Parameters
    ----------
    model
        A function, `"file.py:name"`, the name of a built-in problem, or a mapping of the keys under
        `model`, such as `{"command": "./beam in.txt", "template": "in.txt", "time_limit": 60}`.
    inputs
        The path of a table, a DataFrame, or a mapping from names to definitions or to frozen SciPy
        distributions.
    correlation
        Rank correlations: a path, a matrix, or pairs such as `[("load", "span", 0.6)]`.
    store
        Where the cube and the evaluations are kept; by default in `results/`.
    cluster
        `"local"` (the default), `"inline"`, or a mapping of the keys under `cluster`.
    client
        A Dask client to use instead. It is left running.
    **grid
        Keys under `grid`, such as `samplers`, `sizes`, `replicates`, `statistics` and `reference`.

    Raises
    ------
    ValueError
        For bad input, a model that fails at every trial point, or a store of another version of it.
    """
    from pipeline.store.reader import open_cube

    keys = _config("config")["grid"] | _config(f"grid/{COMPARE}")
    for key, value in grid.items():
        is_nested = isinstance(value, Mapping) and isinstance(keys.get(key), dict)
        keys[key] = keys[key] | dict(value) if is_nested else value
    request = _request({"grid": keys}, model, inputs, correlation, store, cluster)
    _, outcome = run_grid(request, client)
    if lines := [f"{name}: {reason}" for name, reason in outcome.failures.items()]:
        title = f"{len(lines):,} failed; the same call tries them again:"
        warnings.warn(first_few(title, lines), stacklevel=2)
    return open_cube(request.store.absolute())


def estimate(
    model: Any,
    inputs: Any = None,
    *,
    band: float = 0.01,
    correlation: Any = None,
    store: _Store = None,
    cluster: _Cluster = None,
    client: "Client | None" = None,
    **options: Any,
) -> pd.DataFrame:
    """Evaluate a model until its statistics' confidence intervals fit `band`, or the budget ends.

    The evaluations are saved, so a later call with a narrower band pays only for the new ones.
    `**options` are the keys under `estimate`: `statistics`, `budget`, `confidence`,
    `absolute_band`, `rarest`, `sampler`, `seed` and `rule`. The rest are as for `compare`.

    Returns
    -------
    A row for each output and statistic, with `estimate`, `low`, `high`, `verdict`, `note`,
    `evaluations` and `failures`.

    Raises
    ------
    ValueError
        For bad input, and for failed evaluations unless the model's `on_failure` is `"skip"`.
    """
    keys = {"command": "estimate", "band": band, "estimate": options}
    request = _request(keys, model, inputs, correlation, store, cluster)
    settings = request.settings
    start = partial(open_runner, settings.cluster, client=client)
    return estimate_model(
        request.one_model, settings.estimate, settings.band, request.store, start, request.config
    )


def design(
    inputs: Any, n: int, sampler: Any = "lhs", *, seed: int = 0, correlation: Any = None
) -> pd.DataFrame:
    """`n` points in the inputs' own names and units, with a `weight` if the sampler has weights.

    >>> design({"bolts": {"distribution": "integer", "low": 1, "high": 3}}, 6).bolts.sum()
    np.int64(12)
    """
    settings = build(DesignSettings, {"sampler": sampler, "n": n, "seed": seed}, "design")
    points = draw(found := read_inputs(inputs, correlation), settings)
    frame = pd.DataFrame(points.x, columns=list(found.names))
    if points.weights is not None:
        frame[points.columns[-1]] = points.weights
    return frame.astype({found.names[j]: "int64" for j in integer_columns(found)})


def _request(
    keys: dict[str, Any],
    model: Any,
    inputs: Any,
    correlation: Any,
    store: _Store,
    cluster: _Cluster,
) -> Request:
    given = {"inputs": inputs, "correlation": correlation}
    model = model_keys(model) | {key: value for key, value in given.items() if value is not None}
    if isinstance(target := model.get("target"), str) and target in PROBLEMS:
        keys["grid"] = keys.get("grid", {}) | {"functions": [model.pop("target")]}
    cluster = {"kind": cluster} if isinstance(cluster, str) else cluster or {}
    keys |= {"model": model, "store": store, "cluster": cluster}
    # A DataFrame or a SciPy distribution has no place in JSON. The store describes them in full.
    config = keys | {"model": {key: model[key] for key in model if key not in given}}
    return Request(build(Settings, keys, ""), COMPARE, config, "give a model and its inputs.")


def _config(name: str) -> dict[str, Any]:
    return dict(yaml.safe_load((BUILT_IN / f"{name}.yaml").read_text(encoding="utf-8")))
