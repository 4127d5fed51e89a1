"""Make again the points and values behind a stored number."""

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from cases.registry import problem
from pipeline.models.recipes import sampler_from
from pipeline.sweep.grid import PILOT, USERS
from samplers.base import MAX_N, Array, Stream
from samplers.errors import BadInput, unknown
from samplers.inputs import Inputs
from samplers.marginals import Marginal
from samplers.options import convert, require

if TYPE_CHECKING:
    import xarray as xr


def replay(
    cube: "xr.Dataset",
    *,
    sampler: str | None = None,
    function: str | None = None,
    dimension: int | None = None,
    n: int,
    replicate: int = 0,
    marginal: str | None = None,
    correlation: float | None = None,
    model: Any = None,
) -> tuple[Array, Array]:
    """Make again the points and the model's values behind a stored estimate.

    Unlike `open_cube`, this does run the sampler and the model that the cube names.

    Parameters
    ----------
    cube : xarray.Dataset
        A grid's cube, from `open_cube` or `compare`.
    sampler, function, dimension, marginal, correlation : optional
        The labels of the cell. One may be left out where its axis has no other.
    n : int
        The sample size.
    replicate : int
        The replicate, counted from 0.
    model : callable, str or mapping, optional
        Your model, as for `compare`. It is needed if the model has moved, or is a function that
        cannot be found by its name.

    Returns
    -------
    x : numpy.ndarray
        The (n, d) points, in the inputs' own units.
    y : numpy.ndarray
        The n values, with NaN where your model fails. They are plain float64, so the product of
        hundreds of inputs underflows; take logarithms of `x` there.

    Raises
    ------
    ValueError
        For a label that is not in the cube, or a sampler or model that has changed since.

    Examples
    --------
    >>> import tempfile, pipeline
    >>> folder = tempfile.TemporaryDirectory()
    >>> store = f"{folder.name}/reactor.zarr"
    >>> cube = pipeline.compare(
    ...     "cstr", store=store, cluster="inline", samplers=["lhs"], sizes=[16, 64],
    ...     statistics=["mean"], replicates=2, reference={"points": 256, "replicates": 4},
    ... )
    >>> x, y = pipeline.replay(cube, n=64, replicate=1)
    >>> x.shape
    (64, 6)
    >>> abs(y.mean() - cube.estimate.sel(n=64, replicate=1)).item() < 1e-9
    True
    >>> folder.cleanup()
    """
    if "manifest" not in cube.attrs:
        raise BadInput("replay needs a grid's cube with its attributes, as open_cube gives it.")
    definitions = json.loads(cube.attrs["manifest"])["definitions"]
    sampler, function = _label(cube, "sampler", sampler), _label(cube, "function", function)
    n, replicate = convert(n, int, "n"), _label(cube, "replicate", replicate)
    require("n", n, 1, MAX_N)

    stored = definitions["function"][function]
    if PILOT in stored:
        raise BadInput(
            f"replay: {function} was fitted for one comparison, and cannot be run again. "
            "pipeline.open_runs gives the real runs that it was fitted to."
        )
    if stored["inputs"] is None:
        inputs = Inputs.identical(
            Marginal.restore(definitions["marginal"][_label(cube, "marginal", marginal)]),
            _label(cube, "dimension", dimension),
            _label(cube, "correlation", correlation),
            definitions["grid"]["scores"],
        )
    else:
        inputs = Inputs.restore(stored["inputs"])
        if dimension not in (None, len(inputs)):
            raise BadInput(f"dimension: got {dimension}, but {function} has {len(inputs)} inputs.")
    recipe = dict(definitions["sampler"][sampler])
    revision, _ = recipe.pop("revision"), recipe.pop("randomised")
    made = sampler_from(recipe, "sampler").sampler
    _check_revision(sampler, revision, made.revision)

    u = made.draw(n, len(inputs), Stream(definitions["grid"]["seed"], replicate))
    x = np.ascontiguousarray(inputs.transform(u))
    if USERS in stored:
        from pipeline.sweep.recorded import recorded_values

        return x, recorded_values(cube.attrs, stored[USERS], stored["output"], inputs, x, model)
    found = problem(stored["name"]).model
    _check_revision(function, stored["revision"], found.revision)
    y = found.evaluate(x)
    return x, y if stored["output"] is None else y[:, found.outputs.index(stored["output"])]


def _label(cube: "xr.Dataset", axis: str, given: Any) -> Any:
    labels = np.atleast_1d(cube[axis].values).tolist()
    if given is None and len(labels) > 1:
        raise BadInput(f"replay needs {axis}=, one of: {', '.join(map(str, labels))}.")
    if given is not None and given not in labels:
        raise unknown(axis, given, map(str, labels), "replay")
    return labels[0 if given is None else labels.index(given)]


def _check_revision(label: str, stored: Any, present: Any) -> None:
    if stored != present:
        raise BadInput(
            f"{label!r} has changed since the cube was made (revision {stored!r}, now "
            f"{present!r}), so its numbers cannot be replayed."
        )
