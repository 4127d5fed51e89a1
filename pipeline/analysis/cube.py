"""What the analyses need to know of a cube, be it stored, sliced or built by hand."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.store.layout import SOME_SIZES, Status
from pipeline.store.reader import BLOCK_BYTES
from samplers.errors import BadInput
from samplers.registry import SAMPLERS, make


def trajectories(cube: xr.Dataset) -> xr.Dataset:
    """The cube with its sizes rising, and with every variable that an analysis reads.

    Small estimates are read, and large ones stay on disk in blocks of whole trajectories.
    `has_gaps` marks the cells in which NaN means "no estimate here", and not a bad estimate.
    """
    if not isinstance(cube, xr.Dataset) or not {"estimate", "reference"} <= set(cube.data_vars):
        raise BadInput(
            "cube: expected a grid's Dataset with `estimate` and `reference`, as "
            "pipeline.open_cube gives. A case study has no trajectories."
        )
    if "n" not in cube.estimate.indexes or not cube.sizes["n"]:
        raise BadInput("cube: a trajectory needs the axis `n`, with at least one sample size.")
    if not cube.indexes["n"].is_monotonic_increasing:
        cube = cube.sortby("n")
    if cube.estimate.chunks:
        cube = cube.assign(estimate=cube.estimate.chunk(n=-1))
    elif cube.estimate.nbytes > BLOCK_BYTES:
        blocks = {axis: -1 if axis == "n" else f"{BLOCK_BYTES} B" for axis in cube.estimate.dims}
        cube = cube.assign(estimate=cube.estimate.chunk(blocks))
    else:
        cube = cube.assign(estimate=cube.estimate.compute())
    defaults = {"reference_error": 0.0, "log10_scale": 0, "status": int(Status.DONE), "reason": ""}
    cube = cube.assign({name: value for name, value in defaults.items() if name not in cube})
    reason = cube.reason.compute()
    is_partial = [str(text).startswith(SOME_SIZES) for text in reason.values.flat]
    skips_sizes = reason.copy(data=np.reshape(is_partial, reason.shape).astype(bool))
    return cube.assign(has_gaps=(cube.status != Status.DONE) | skips_sizes)


def definitions(cube: xr.Dataset) -> dict[str, dict[str, Any]]:
    """Each sampler's definition by label. Without a manifest, a label is taken for a name."""
    stored = json.loads(cube.attrs.get("manifest", "{}")).get("definitions", {}).get("sampler", {})
    labels = [str(label) for label in np.atleast_1d(cube["sampler"].values)]
    return {label: stored.get(label) or _by_name(label) for label in labels}


def randomised(cube: xr.Dataset) -> xr.DataArray:
    """Whether each sampler's replicates differ."""
    flags = [bool(each["randomised"]) for each in definitions(cube).values()]
    return xr.DataArray(flags, {"sampler": cube["sampler"].values})


def monte_carlo(cube: xr.Dataset) -> str | None:
    """The label of the sampler that savings are measured against, if the cube has it."""
    labels = [label for label, each in definitions(cube).items() if each.get("name") == "mcs"]
    return labels[0] if labels else None


def spread(array: xr.DataArray, sizes: Mapping[Any, int]) -> NDArray[Any]:
    """The values of `array`, broadcast to these axes in this order."""
    return np.asarray(array.variable.set_dims(dict(sizes)).values)  # type: ignore[no-untyped-call]


def _by_name(label: str) -> dict[str, Any]:
    return {"name": label, "randomised": label not in SAMPLERS or make(label).randomised}
