"""The commands for a user's model, from Python."""

import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
import yaml

from cases.registry import PROBLEMS
from pipeline import commands
from pipeline.config.request import Request
from pipeline.config.settings import BUILT_IN, Settings, defaults
from pipeline.models.input_table import integer_columns
from pipeline.models.settings import model_keys
from pipeline.progress import notice
from pipeline.runs.settings import DesignSettings
from pipeline.terminal import first_few
from samplers.options import build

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

    keys = defaults()["grid"] | yaml.safe_load((BUILT_IN / "grid/compare.yaml").read_bytes())
    for key, value in grid.items():
        is_nested = isinstance(value, Mapping) and isinstance(keys.get(key), dict)
        keys[key] = keys[key] | dict(value) if is_nested else value
    given = {"inputs": inputs, "correlation": correlation}
    request = _request({"grid": keys, "store": store}, model, given, cluster, client)
    if lines := [f"{name}: {why}" for name, why in commands.run_grid(request).failures.items()]:
        title = f"{len(lines):,} failed; the same call tries them again:"
        warnings.warn(first_few(title, lines), stacklevel=2)
    return open_cube(request.store.absolute())


def estimate(
    model: Any = None,
    inputs: Any = None,
    *,
    band: float = Settings.band,
    results: Any = None,
    correlation: Any = None,
    store: _Store = None,
    cluster: _Cluster = None,
    client: "Client | None" = None,
    **options: Any,
) -> pd.DataFrame:
    """Evaluate a model until its statistics' confidence intervals fit `band`, or the budget ends.

    The evaluations are saved, so a later call with a narrower band pays only for the new ones.
    `**options` are the keys under `estimate`: `statistics`, `budget`, `confidence`,
    `absolute_band`, `rarest`, `sampler`, `seed` and `rule`. `results` holds runs that were made
    elsewhere, as a path or a DataFrame; with it, `model` may be left out. The rest are as for
    `compare`.

    Returns
    -------
    A row for each output and statistic, with `estimate`, `low`, `high`, `verdict`, `note`,
    `evaluations` and `failures`.

    Raises
    ------
    ValueError
        For bad input, and for failed evaluations unless the model's `on_failure` is `"skip"`.
    """
    keys = {"command": "estimate", "band": band, "estimate": options, "store": store}
    given = {"inputs": inputs, "correlation": correlation, "results": results}
    answer = commands.estimate(_request(keys, model, given, cluster, client))
    for remark in answer.sentences:
        notice(remark)
    return answer.table()


def design(
    inputs: Any,
    n: int | None = None,
    sampler: Any = DesignSettings.sampler,
    *,
    seed: int = DesignSettings.seed,
    correlation: Any = None,
    results: Any = None,
) -> pd.DataFrame:
    """`n` points in the inputs' own names and units, with a `weight` if the sampler has weights.

    With `results`, a path or a DataFrame of the runs so far, they are that design's next points.

    >>> design({"bolts": {"distribution": "integer", "low": 1, "high": 3}}, 6).bolts.sum()
    np.int64(12)
    """
    keys = {"command": "design", "design": {"sampler": sampler, "n": n, "seed": seed}}
    given = {"inputs": inputs, "correlation": correlation, "results": results}
    points = commands.design(_request(keys, None, given))
    found = points.inputs
    frame = pd.DataFrame(points.x, columns=list(found.names))
    if points.weights is not None:
        frame[points.columns[-1]] = points.weights
    frame = frame.astype({found.names[j]: "int64" for j in integer_columns(found)})
    for j, names in found.categories:
        frame[found.names[j]] = frame[found.names[j]].map(dict(enumerate(names)))
    return frame


def _request(
    keys: dict[str, Any],
    model: Any,
    tables: dict[str, Any],
    cluster: _Cluster = None,
    client: "Client | None" = None,
) -> Request:
    model = model_keys(model) | {key: value for key, value in tables.items() if value is not None}
    if isinstance(target := model.get("target"), str) and target in PROBLEMS:
        keys["grid"] = keys.get("grid", {}) | {"functions": [model.pop("target")]}
    keys |= {
        "model": model,
        "cluster": {"kind": cluster} if isinstance(cluster, str) else cluster or {},
    }
    # A DataFrame or a SciPy distribution has no place in JSON. The store describes them in full.
    config = keys | {"model": {key: model[key] for key in model if key not in tables}}
    return Request(
        build(Settings, keys, ""), "compare", config, "give a model and its inputs.", client
    )
