"""The three claims of Kalagnanam and Diwekar (1997). docs/verdicts.md gives the criteria."""

import numpy as np
import xarray as xr

from functions.settling import REFERENCE_ERRORS
from pipeline.analysis.cube import randomised
from pipeline.analysis.errors import relative_error
from pipeline.analysis.replicates import over_replicates, ranked
from pipeline.analysis.thresholds import thresholds
from pipeline.analysis.verdicts.claim import Part
from pipeline.analysis.wording import times

BAND = 0.01
_SYMMETRIC = ("uniform", "normal")
_ROUNDING = 1e-9


def hss_lead(cube: xr.Dataset) -> xr.Dataset:
    """The median samples that LHS needs for the variance, over those that HSS needs.

    Where one of them has not settled, its largest size stands in, and the `lead` `is_least` or
    `is_most` that the true ratio can be. It is NaN where neither has.
    """
    cube = cube.sel(sampler=["lhs", "hss"], statistic="variance")
    found = thresholds(cube, [BAND]).squeeze("band", drop=True)
    summary = over_replicates(ranked(found, randomised(cube)))
    needed, is_beyond = np.minimum(summary.n_median, summary.n_max), np.isinf(summary.n_median)
    lead = needed.sel(sampler="lhs", drop=True) / needed.sel(sampler="hss", drop=True)
    return xr.Dataset(
        {
            "lead": lead.where(~is_beyond.all("sampler")),
            "is_least": is_beyond.sel(sampler="lhs", drop=True),
            "is_most": is_beyond.sel(sampler="hss", drop=True),
        }
    )


def claims(cube: xr.Dataset) -> list[Part]:
    """The paper's three claims, on the part of its grid that `cube` holds."""
    leads = hss_lead(cube)
    is_correlated = leads["correlation"] != 0
    plain, correlated = leads.sel(correlation=~is_correlated), leads.sel(correlation=is_correlated)
    # A bound below the mark says nothing of whether the true ratio reaches it.
    threefold = (plain.lead >= 3).where(plain.lead.notnull() & ~(plain.is_least & (plain.lead < 3)))
    return [
        Part.of(1, "HSS needs at least 3 times fewer points than LHS", threefold, _ratios(plain)),
        _median_lhs_is_exact(cube),
        keeps_lead(correlated),
    ]


def keeps_lead(leads: xr.Dataset) -> Part:
    """Whether HSS is ahead in these data sets of `hss_lead`."""
    is_ahead = ((leads.lead > 1) | leads.is_least).where(leads.lead.notnull())
    return Part.of(3, "HSS keeps its lead under correlation", is_ahead, _ratios(leads))


def _median_lhs_is_exact(cube: xr.Dataset) -> Part:
    """The references are sampled, so exact means: never changing, and within their error."""
    labels = {"sampler": ["median_lhs"], "function": ["linear"], "statistic": ["mean"]}
    labels["marginal"] = list(_SYMMETRIC)
    cube = cube.sel({axis: cube[axis].isin(wanted) for axis, wanted in labels.items()})
    error = relative_error(cube).compute()
    along = ["replicate", "n"]
    change = error.fillna(-np.inf).max(along) - error.fillna(np.inf).min(along)
    allowed = _ROUNDING + 2 * REFERENCE_ERRORS * cube.reference_error / abs(cube.reference)
    is_exact = (change <= _ROUNDING) & (abs(error).fillna(0).max(along) <= allowed)
    figures = (
        f"over all sizes and replicates it moves by {change.values.max(initial=0):.0e} of itself"
    )
    text = "Median LHS is exact for the mean of a linear function of symmetric inputs"
    return Part.of(2, text, is_exact.where(error.notnull().any(along)), figures)


def _ratios(leads: xr.Dataset) -> str:
    known = leads.lead.values[~np.isnan(leads.lead.values)]
    if not len(known):
        return ""
    low, middle, high = map(times, np.quantile(known, [0.1, 0.5, 0.9]))
    return (
        f"median ratio {middle}, 10th to 90th percentile {low} to {high}, "
        f"largest {times(known.max())}; no ratio in {leads.lead.size - len(known)}"
    )
