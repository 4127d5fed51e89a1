"""The sample size at which each trajectory settles inside a band."""

from collections.abc import Iterable
from enum import StrEnum
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from functions.settling import CONFIRMATION, REFERENCE_ERRORS, can_judge, is_confirmed, settle
from functions.statistics import Array
from pipeline.analysis.cube import spread, trajectories
from pipeline.analysis.wording import listed
from pipeline.store.layout import Status
from samplers.errors import BadInput, unknown

BANDS = (0.01, 0.02, 0.05)

Bands: TypeAlias = float | Iterable[float] | xr.DataArray


class Settling(StrEnum):
    """What became of a trajectory. All but the first three say why it cannot be judged."""

    CONFIRMED = "confirmed"
    UNCONFIRMED = "unconfirmed"
    NOT_SETTLED = "not settled"
    ZERO_REFERENCE = "zero reference"
    UNCERTAIN_REFERENCE = "uncertain reference"
    NO_REFERENCE = "no reference"
    NOT_COMPUTED = "not computed"
    FAILED = "failed"
    NOT_APPLICABLE = "not applicable"


JUDGED = (Settling.CONFIRMED, Settling.UNCONFIRMED, Settling.NOT_SETTLED)

WHY_NOT = {
    Settling.ZERO_REFERENCE: (
        "the true value is zero, so a band in per cent of it has no width and the band must be "
        "absolute"
    ),
    Settling.UNCERTAIN_REFERENCE: (
        f"the band is narrower than {REFERENCE_ERRORS} standard errors of the reference"
    ),
    Settling.NO_REFERENCE: "there is no reference",
    Settling.FAILED: "its cells failed",
    Settling.NOT_COMPUTED: "its cells are not computed yet",
}

_LONG_NAMES = {
    "n_settle": "smallest stored size from which every estimate is inside the band",
    "confirmed": f"the trajectory runs to at least {CONFIRMATION} x n_settle",
    "outcome": "what became of the trajectory, or why it cannot be judged",
    "n_min": "smallest size with an estimate",
    "n_max": "largest size with an estimate",
}


def thresholds(cube: xr.Dataset, bands: Bands = BANDS, *, absolute: bool = False) -> xr.Dataset:
    """How many samples each trajectory needs to stay near its reference.

    Parameters
    ----------
    cube : xarray.Dataset
        From `open_cube`, whole or sliced. A large one is read a block at a time.
    bands : float, list or xarray.DataArray
        Half-widths as fractions of the reference: 0.01 is 1%. They become the axis `band`. A
        DataArray along axes of the cube gives, say, each dimension a band of its own instead;
        labels without a band are then left out.
    absolute : bool
        Take the bands in the statistic's own units, as a reference of zero needs.

    Returns
    -------
    xarray.Dataset
        These variables, on the cube's axes, with `band` in place of `n`:

        `n_settle`
            The smallest stored size from which every estimate is inside the band, its edge
            included. NaN if the last one is outside, or if the trajectory cannot be judged.
        `confirmed`
            Whether the trajectory runs to at least five times `n_settle`.
        `outcome`
            "confirmed", "unconfirmed" or "not settled"; or why there is no answer:
            "zero reference", "uncertain reference", "no reference", "not computed", "failed" or
            "not applicable".
        `n_min`, `n_max`
            The range of sizes that the answer rests on.

    Examples
    --------
    >>> import xarray as xr, pipeline
    >>> cube = xr.Dataset(
    ...     {"estimate": ("n", [1.3, 1.0, 1.04, 1.0, 1.0]), "reference": 1.0},
    ...     {"n": [10, 20, 50, 100, 200]},
    ... )
    >>> found = pipeline.thresholds(cube, [0.01, 0.05])
    >>> found[["n_settle", "outcome"]].to_dataframe().values.tolist()
    [[100.0, 'unconfirmed'], [20.0, 'confirmed']]
    """
    cube, band = with_bands(cube, bands)
    truth = cube[["reference", "reference_error", "log10_scale"]].compute()
    with np.errstate(over="ignore", invalid="ignore"):
        half_width = (10.0**-truth.log10_scale if absolute else abs(truth.reference)) * band
    axes = ["band"] if "band" in band.dims else []
    found = xr.apply_ufunc(
        _settle,
        cube.estimate,
        truth.reference,
        half_width if axes else half_width.expand_dims("band", -1),
        cube.has_gaps,
        kwargs={"sizes": cube["n"].values.astype(np.float64)},
        input_core_dims=[["n"], [], ["band"], []],
        output_core_dims=[["band"], [], []],
        dask="parallelized",
        output_dtypes=[float] * 3,
        keep_attrs=False,
    )
    out = xr.Dataset(dict(zip(("n_settle", "n_min", "n_max"), found, strict=True))).compute()
    if not axes:
        out = out.drop_vars("band", errors="ignore").squeeze("band").assign_coords(band=band)
    out = _with_outcome(out, truth, half_width, cube.status.compute())[list(_LONG_NAMES)]
    for name, text in _LONG_NAMES.items():
        out[name].attrs = {"long_name": text}
    return out.assign_attrs(bands="absolute" if absolute else "relative")


def with_bands(cube: xr.Dataset, bands: Bands) -> tuple[xr.Dataset, xr.DataArray]:
    """The cube's `trajectories` and the checked bands, on the labels that they share."""
    return _on_shared_labels(trajectories(cube), _band_array(bands))


def _band_array(bands: Bands) -> xr.DataArray:
    if isinstance(bands, xr.DataArray):
        values = list(bands.values.flat)
    else:
        values = [bands] if isinstance(bands, str) or not isinstance(bands, Iterable) else [*bands]
    wrong = [
        value
        for value in values
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf
    ]
    if wrong or not values:
        given = repr(wrong[0]) if wrong else "an empty list"
        raise BadInput(f"bands: got {given}. Allowed: positive numbers, such as 0.01 for 1%.")
    if isinstance(bands, xr.DataArray):
        return bands
    unique = list(dict.fromkeys(map(float, values)))
    return xr.DataArray(unique, {"band": unique})


def _on_shared_labels(cube: xr.Dataset, band: xr.DataArray) -> tuple[xr.Dataset, xr.DataArray]:
    for axis in set(band.dims) - {"band"}:
        if axis == "n" or axis not in cube.coords:
            raise unknown("axis", axis, (str(each) for each in cube.coords if each != "n"), "bands")
        labels = np.atleast_1d(cube[axis].values).tolist()
        if not set(labels) & set(band[axis].values.tolist()):
            raise BadInput(
                f"bands: none is given for the cube's {axis}: {listed(map(str, labels))}."
            )
        if axis not in cube.dims:
            band = band.sel({axis: labels[0]}, drop=True)
    return xr.align(cube, band, join="inner", copy=False)


def _settle(
    estimate: Array, reference: Array, half_width: Array, has_gaps: NDArray[np.bool_], sizes: Array
) -> tuple[Array, Array, Array]:
    absent = np.isnan(estimate) & np.asarray(has_gaps)[..., None]
    return settle(sizes, estimate, reference, half_width, absent)


def _with_outcome(
    out: xr.Dataset, truth: xr.Dataset, half_width: xr.DataArray, status: xr.DataArray
) -> xr.Dataset:
    is_wide: Any = xr.apply_ufunc(can_judge, half_width, truth.reference_error.fillna(0))
    # The first that holds is the outcome.
    rules = {
        Settling.NOT_APPLICABLE: status == Status.NOT_APPLICABLE,
        Settling.FAILED: status == Status.FAILED,
        Settling.NOT_COMPUTED: out.n_max.isnull(),
        Settling.NO_REFERENCE: ~np.isfinite(truth.reference),
        Settling.ZERO_REFERENCE: half_width == 0,
        Settling.UNCERTAIN_REFERENCE: ~is_wide,
        Settling.NOT_SETTLED: out.n_settle.isnull(),
        Settling.UNCONFIRMED: ~is_confirmed(out.n_settle, out.n_max),
    }
    conditions = [spread(rule, out.n_settle.sizes) for rule in rules.values()]
    order = [*rules, Settling.CONFIRMED]
    codes = np.select(conditions, range(len(rules)), len(rules))
    is_judged = codes >= order.index(Settling.NOT_SETTLED)
    texts = np.array([str(outcome) for outcome in order], dtype=object)
    axes = out.n_settle.dims
    return out.assign(
        n_settle=out.n_settle.where(is_judged),
        confirmed=(axes, codes == len(rules)),
        outcome=(axes, np.asarray(texts[codes], dtype=object)),
    )
