"""The sampler and size whose fresh run lands in the band, for each question of a cube."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from functions.settling import CONFIDENCES, can_judge
from functions.statistics import Array
from pipeline.analysis.cube import definitions, randomised, spread
from pipeline.analysis.errors import squared_errors
from pipeline.analysis.phrases import Scope, advice_in_words, by_error
from pipeline.analysis.sample_size import (
    Basis,
    Choice,
    Flags,
    Forecast,
    choose,
    forecast,
    is_drawn_afresh,
    miss_chance,
)
from pipeline.analysis.thresholds import WHY_NOT, Bands, Settling, with_bands
from pipeline.analysis.wording import listed
from samplers.options import convert, require

_CORE = ["sampler", "n"]
_BLOCK = "8 MB"


class Evidence(NamedTuple):
    """What advice rests on. The errors are in the band's units, which is NaN if it cannot judge."""

    squares: xr.DataArray
    counts: xr.DataArray
    band: xr.DataArray
    is_random: Flags
    is_afresh: Flags

    @classmethod
    def of(cls, cube: xr.Dataset, bands: Bands, absolute: bool = False) -> "Evidence":
        cube, band = with_bands(cube, bands)
        if "sampler" not in cube.dims:
            cube = cube.assign(estimate=cube.estimate.expand_dims("sampler"))
        truth = cube[["reference", "reference_error", "log10_scale"]].compute()
        with np.errstate(over="ignore", invalid="ignore"):
            unit = 10.0**-truth.log10_scale if absolute else abs(truth.reference)
        is_wide = xr.apply_ufunc(can_judge, unit * band, truth.reference_error.fillna(0))
        sums = squared_errors(cube, unit)
        if sums.chunks:
            sums = sums.chunk({axis: -1 if axis in _CORE else _BLOCK for axis in sums.dims})
        is_afresh = np.array([is_drawn_afresh(each) for each in definitions(cube).values()])
        flags = randomised(cube).values, is_afresh
        return cls(sums.squares, sums.counts, band.where(is_wide), *flags)

    def chances(self, squares: Array, counts: Array, band: Array) -> tuple[Forecast, Array]:
        """For a block of the three arrays, the forecast and the chances of a miss."""
        found = forecast(self.squares["n"].values.astype(float), squares, counts, self.is_afresh)
        return found, miss_chance(found, np.asarray(band)[..., None, None], self.is_random)


def with_advice(
    summary: xr.Dataset, cube: xr.Dataset, bands: Bands, confidence: float, absolute: bool = False
) -> xr.Dataset:
    """Add `basis`, `taken`, `n_safe` and each sampler's `n_each` to what `compare` found."""
    require("confidence", convert(confidence, float, "confidence"), *CONFIDENCES)
    evidence = Evidence.of(cube, bands, absolute)

    def block(*arrays: Array) -> Choice:
        return choose(*evidence.chances(*arrays), evidence.is_random, confidence)

    parts = xr.apply_ufunc(
        block,
        *evidence[:3],
        input_core_dims=[_CORE, _CORE, []],
        output_core_dims=[[], [], [], ["sampler"]],
        dask="parallelized",
        output_dtypes=[int, int, float, float],
        keep_attrs=False,
    )
    advice = xr.Dataset(dict(zip(("basis", "taken", "n_safe", "n_each"), parts, strict=True)))
    advice = advice.compute().reset_coords(drop=True)
    return summary.assign(advice).assign_attrs(scope=scope_of(cube, confidence))


def scope_of(cube: xr.Dataset, confidence: float) -> Scope:
    samplers = tuple(map(str, np.atleast_1d(cube["sampler"].values)))
    return Scope(samplers, int(cube["n"].max()), cube.sizes.get("replicate", 1), confidence)


def advice_columns(summary: xr.Dataset, axes: list[str]) -> dict[str, list[Any]]:
    """The columns that `with_advice` adds to `recommend`, with the rows in the order of `axes`."""
    scope: Scope = summary.attrs["scope"]
    shape = {axis: summary.sizes[axis] for axis in axes}
    flat = (
        spread(summary[name], shape).ravel() for name in ("basis", "taken", "n_safe", "why_not")
    )
    wide = (
        spread(summary[name], shape | {"sampler": len(scope.samplers)})
        for name in ("n_each", "final_error")
    )
    is_fixed = ~summary.randomised.values
    columns: dict[str, list[Any]] = {"take": [], "take_tied": [], "basis": [], "advice": []}
    for basis, taken, n, why_not, each, errors in zip(
        *flat, *(array.reshape(-1, len(scope.samplers)) for array in wide), strict=True
    ):
        tied = tuple(scope.samplers[k] for k in np.flatnonzero(each == n) if k != taken)
        words = advice_in_words(Basis(basis), scope.samplers[taken], n, tied, scope)
        if basis == Basis.CANNOT_BE_JUDGED:
            words = why_not_judged(why_not)
        elif np.isnan(n):
            words = f"{words} {by_error(scope.samplers, errors)}".rstrip()
        elif len(better := np.flatnonzero(is_fixed & (2 * errors < errors[taken]))):
            names = listed(scope.samplers[k] for k in better)
            words += (
                f" The final error is under half as large with {names}, but a deterministic "
                "sampler has only one result, which may be luck."
            )
        row = (np.nan if np.isnan(n) else scope.samplers[taken], tied, Basis(basis).label, words)
        for column, value in zip(columns.values(), row, strict=True):
            column.append(value)
    return columns


def why_not_judged(outcome: str) -> str:
    why = WHY_NOT[Settling(outcome or Settling.NOT_COMPUTED)]
    remedy = " Raise grid.reference.points." * (outcome == Settling.UNCERTAIN_REFERENCE)
    return f"This cannot be judged: {why}.{remedy}"
