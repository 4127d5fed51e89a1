"""Make a study's dataset describe itself."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr


def described(dataset: "xr.Dataset", long_names: Mapping[str, str]) -> "xr.Dataset":
    """`dataset` with a `long_name` on every variable, and text of no fixed width."""
    text = {k: v.astype(object) for k, v in dataset.variables.items() if v.dtype.kind == "U"}
    dataset = dataset.assign(text)
    for name, variable in dataset.variables.items():
        variable.attrs["long_name"] = long_names[str(name)]
    return dataset
