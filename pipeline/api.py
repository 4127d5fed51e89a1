"""The questions about a user's model, from Python."""

import os
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
import yaml

from cases.registry import PROBLEMS
from pipeline.config.request import Request
from pipeline.config.settings import BUILT_IN, Settings
from pipeline.models.settings import model_keys
from pipeline.progress import notice
from pipeline.questions.design import points_for
from pipeline.questions.estimate import estimate as estimate_statistics
from pipeline.questions.optimise import choose_design
from pipeline.questions.run import sweep_grid
from pipeline.questions.table import defaults, request_from, respelt
from pipeline.runs.settings import DesignSettings
from pipeline.terminal import first_few

if TYPE_CHECKING:
    import xarray as xr
    from distributed import Client

    from pipeline.optimisation.optimum import Optimum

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
    model : callable, str or mapping
        A function, `"file.py:name"`, the name of a built-in problem, or a mapping of the keys under
        `model`, such as `{"command": "./beam in.txt", "template": "in.txt", "time_limit": 60}`.
        With `{"target": f, "pilot": 128}`, the samplers are compared on a surrogate of 128 runs.
    inputs : path, DataFrame or mapping, optional
        The table of inputs, or a mapping from names to definitions or to frozen SciPy
        distributions. A built-in problem may have its own.
    correlation : path, matrix or list, optional
        Rank correlations, which may be given as pairs such as `[("load", "span", 0.6)]`.
    store : path, optional
        Where the cube and the runs are kept. By default that is in `results/`.
    cluster : str or mapping, optional
        `"local"` (the default) uses every core, and `"inline"` this process. A mapping holds the
        keys under `cluster`.
    client : distributed.Client, optional
        A Dask client to use instead. It is left running.
    **grid
        Keys under `grid`, such as `samplers`, `sizes`, `replicates`, `statistics` and `reference`.

    Returns
    -------
    xarray.Dataset
        The cube, as `open_cube` gives it.

    Raises
    ------
    ValueError
        For bad input, a model that fails at every trial point, or a store of another version of it.

    Examples
    --------
    >>> import tempfile, pipeline
    >>> folder = tempfile.TemporaryDirectory()
    >>> inputs = {name: {"distribution": "uniform", "low": 0, "high": 1} for name in "ab"}
    >>> cube = pipeline.compare(
    ...     lambda a, b: a + b, inputs, store=f"{folder.name}/sum.zarr", cluster="inline",
    ...     samplers=["mcs", "lhs"], sizes=[16, 64], statistics=["mean"], replicates=4,
    ...     reference={"points": 256, "replicates": 4},
    ... )
    >>> error = abs(cube.estimate - cube.reference).sel(n=64).mean("replicate")
    >>> error.squeeze().to_series().idxmin()
    'lhs'
    >>> folder.cleanup()
    """
    from pipeline.store.reader import open_cube

    keys = defaults()["grid"] | yaml.safe_load((BUILT_IN / "grid/compare.yaml").read_bytes())
    for key, value in grid.items():
        is_nested = isinstance(value, Mapping) and isinstance(keys.get(key), dict)
        keys[key] = keys[key] | dict(value) if is_nested else value
    given = {"inputs": inputs, "correlation": correlation}
    request = _request({"grid": keys, "store": store}, model, given, cluster, client)
    if lines := [f"{name}: {why}" for name, why in sweep_grid(request).failures.items()]:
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
    """Run a model until its statistics' confidence intervals fit `band`, or the budget is spent.

    The runs are saved, so a later call with a narrower band pays only for the new ones.

    Parameters
    ----------
    model : callable, str or mapping, optional
        As for `compare`. It may be left out if `results` is given.
    inputs, correlation, store, cluster, client : optional
        As for `compare`.
    band : float
        How far an interval may reach from its estimate, as a share of the true value.
    results : path or DataFrame, optional
        Runs that were made elsewhere. If they do not meet the band, a given model makes more.
    **options
        The keys under `estimate`:

        `statistics`
            A list of `mean`, `variance`, `sd`, `median`, `q<percent>`, `cvar<percent>`,
            `p_above_<limit>` and `p_below_<limit>`, or a mapping from each output to its own
            list. The default is `["mean", "variance", "q95"]`.
        `require`
            A list such as `["q95 of stress <= 250", "p_above_1.8 of sag <= 0.1%"]`. The runs go on
            until each is decided. Only the `statistics` that you name must then meet the band.
        `budget`
            The most runs that may be spent, 100,000 by default.
        `method`
            `"surrogate"`, `"replicates"` or `"auto"`, the default. That takes the surrogate for a
            budget of at most 4,096 and for `results`, unless a `sampler` or `rule` is named. A
            store that holds an answer keeps its method.
        `confidence`
            The confidence of each interval, 0.95 by default.
        `absolute_band`
            A band in the statistic's own units. Meeting either band is enough.
        `rarest`
            The probability of an event that must have had its chance to show before an output
            counts as constant, 0.001 by default. If it is given, no answer from a surrogate
            settles before that.
        `sampler`, `seed`
            The sampler of the replicates, `scrambled_sobol` by default, and the seed, 0 by default.
        `rule`
            The name of a quadrature rule to use instead of a sampler. It gives no interval.

    Returns
    -------
    pandas.DataFrame
        A row for each output and statistic. `estimate` is its value, and `low` and `high` are the
        ends of its interval. `verdict` says how that stands to the band, and `note` what the
        numbers cannot say. `evaluations` and `failures` count the runs. With `require`, the
        column `requirement` is `met`, `not met` or `undecided`, and empty in the other rows.

    Raises
    ------
    ValueError
        For bad input, and for failed runs unless the model's `on_failure` is `"skip"`.

    Examples
    --------
    >>> import tempfile, pipeline
    >>> inputs = {name: {"distribution": "uniform", "low": 0, "high": 1} for name in "ab"}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     table = pipeline.estimate(
    ...         lambda a, b: a + b, inputs, store=f"{folder}/sum.zarr", cluster="inline",
    ...         statistics=["mean", "sd"], budget=128,
    ...     )
    >>> table[["estimate", "verdict"]].round(2).values.tolist()
    [[1.0, 'in band'], [0.41, 'in band']]
    """
    keys = {"command": "estimate", "band": band, "estimate": options, "store": store}
    given = {"inputs": inputs, "correlation": correlation, "results": results}
    answer = estimate_statistics(_request(keys, model, given, cluster, client))
    for remark in answer.sentences:
        notice(remark)
    return answer.table()


def optimise(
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
) -> "Optimum":
    """Choose the best design that meets its requirements, and confirm it by runs of its own.

    The runs are saved. A larger budget goes on from them, and so does another question.

    Parameters
    ----------
    model : callable, str or mapping, optional
        As for `compare`. It is given the design variables beside the inputs. Without a model, the
        answer has `next_points` for you to run, and `results` takes all the runs so far.
    inputs, correlation, store, cluster, client : optional
        As for `compare`.
    band : float
        How near an equality must come, as a share of its limit. The search ends when it expects to
        gain less than a quarter of this share of the objective.
    results : path or DataFrame, optional
        Runs that were made elsewhere, in place of a model.
    **options
        The keys under `optimise`:

        `vary`
            Each design variable with its `[low, high]`, its `{"values": [...]}`, or
            `{"low": 2, "high": 9, "whole": True}`. For an uncertain input the mean is chosen, and
            `"spread": "relative"` lets its spread grow with that.
        `minimise` or `maximise`
            A statistic of an output, such as `"mean of cost"`.
        `require`
            Texts such as `"p_above_1.8 of sag <= 0.1%"` or `"q95 of stress <= 250"`.
        `budget`, `round_size`
            The most runs, 200 by default, and those in a round of the search, 16 by default.
        `confidence`, `absolute_band`, `seed`
            As for `estimate`.

    Returns
    -------
    Optimum
        Its `design` maps each variable to its value. `feasibility` is `"feasible"` only if runs at
        that design have shown every requirement to be met, and else `"infeasible"` or
        `"undecided"`. `estimates` is the table of `estimate` there, `tradeoffs` says what holds the
        design back, `remarks` gives the answer in words, and `evaluations` counts the runs.

    Raises
    ------
    ValueError
        For bad input, and for failed runs unless the model's `on_failure` is `"skip"`.

    Examples
    --------
    A load with a mean of 10 and an sd of 1 passes 12.33 once in a hundred times:

    >>> import tempfile, pipeline
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     best = pipeline.optimise(
    ...         lambda load, area: {"cost": area, "stress": load / area},
    ...         {"load": {"distribution": "normal", "mean": 10, "sd": 1}},
    ...         vary={"area": [5, 20]}, minimise="mean of cost",
    ...         require=["p_above_1 of stress <= 1%"],
    ...         budget=60, store=f"{folder}/bar.zarr", cluster="inline",
    ...     )
    >>> round(best.design["area"], 1), best.feasibility
    (12.3, 'feasible')
    """
    from pipeline.optimisation.optimum import Optimum

    own = {respelt(f"optimise.{key}").partition(".")[2]: value for key, value in options.items()}
    keys = {"command": "optimise", "band": band, "optimise": own, "store": store}
    given = {"inputs": inputs, "correlation": correlation, "results": results}
    found, points, _ = choose_design(_request(keys, model, given, cluster, client))
    best = Optimum(found, points.frame())
    for remark in best.remarks:
        notice(remark)
    return best


optimize = optimise


def design(
    inputs: Any,
    n: int | None = None,
    sampler: Any = DesignSettings.sampler,
    *,
    seed: int = DesignSettings.seed,
    correlation: Any = None,
    results: Any = None,
) -> pd.DataFrame:
    """Draw points at which to run a model, in the inputs' own names and units.

    Parameters
    ----------
    inputs : path, DataFrame or mapping
        As for `compare`.
    n : int, optional
        The number of points. With `results`, the default is as many as their design has.
    sampler : str or mapping
        A sampler's name, or a mapping of its `name` and its options.
    seed : int
        The points are those of replicate 0 in a grid with this seed.
    correlation : path, matrix or list, optional
        As for `compare`.
    results : path or DataFrame, optional
        The runs so far. The points are then the next ones of the same design.

    Returns
    -------
    pandas.DataFrame
        A row for each point and a column for each input, with a `weight` if the weights differ.

    Raises
    ------
    ValueError
        For bad input, or a size that the sampler cannot serve.

    Examples
    --------
    A Latin hypercube of six points takes each of three values twice:

    >>> import pipeline
    >>> points = pipeline.design({"bolts": {"distribution": "integer", "low": 1, "high": 3}}, 6)
    >>> sorted(points["bolts"])
    [1, 1, 2, 2, 3, 3]
    """
    keys = {"command": "design", "design": {"sampler": sampler, "n": n, "seed": seed}}
    given = {"inputs": inputs, "correlation": correlation, "results": results}
    return points_for(_request(keys, None, given)).frame()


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
    usage = "give a model and its inputs."
    return request_from(keys, name="compare", config=config, usage=usage, client=client)
