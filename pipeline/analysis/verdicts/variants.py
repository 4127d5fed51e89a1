"""How the verdicts on Dige (2016) change with what the thesis leaves open."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd
import xarray as xr

from pipeline.analysis.errors import accuracy
from pipeline.analysis.verdicts.claim import UNTESTED, Part, verdict
from pipeline.analysis.verdicts.dige2016 import (
    FUNCTIONS,
    THESIS_BANDS,
    convergence_claims,
    design_claims,
)
from pipeline.analysis.wording import short_percent

#: The samplers that each variant replaces, and the labels of those that take their place.
ROLES = {
    "2008 numbers": {"sobol": "sobol_2008", "lhs_sobol": "lhs_sobol_2008"},
    "restricted": {"lhs_hss": "lhs_hss_restricted", "lhs_sobol": "lhs_sobol_restricted"},
    "order": {"lhs_hss": "lhs_hss_order", "lhs_sobol": "lhs_sobol_order"},
}


def changes(
    cube: xr.Dataset, parts: list[Part], others: Sequence[xr.Dataset], reference: xr.Dataset | None
) -> pd.DataFrame:
    """The checks that each part passes, by variant, beside `parts`: those of `cube` itself.

    `others` hold the samplers of `ROLES`, and `reference` is `cube` with sampled references.
    """
    columns = {"as run": parts}
    for name, roles in ROLES.items():
        for other in others:
            if set(roles.values()) <= set(other["sampler"].values):
                columns[name] = convergence_claims(_substituted(cube, other, roles))
                columns[name] += design_claims(cube, {k: (other, v) for k, v in roles.items()})
    if reference is not None:
        # The thesis takes its reference for the truth, so its error must not bar a judgement.
        columns["sampled reference"] = convergence_claims(reference.assign(reference_error=0.0))
    table = pd.DataFrame({name: dict(_entries(each)) for name, each in columns.items()})
    return table.fillna("").rename_axis(["claim", "part"])


def final_errors(cubes: Sequence[xr.Dataset]) -> pd.DataFrame:
    """Each sampler's final error in the variance of `exponential`, by dimension."""
    parts = [cube.sel(function="exponential", statistic="variance") for cube in cubes]
    errors = [accuracy(part).final_error.squeeze(["marginal", "correlation"]) for part in parts]
    return pd.concat([each.to_pandas() for each in errors]).map(short_percent)


def reference_errors(cube: xr.Dataset, sampled: xr.Dataset) -> pd.DataFrame:
    """How far the sampled references are off at most, in the thesis's bands, by dimension."""
    error = abs(sampled.reference / cube.reference - 1).sel(function=FUNCTIONS) / THESIS_BANDS
    worst = error.max(["function", "marginal", "correlation"]).transpose("statistic", "dimension")
    return pd.DataFrame(worst.to_pandas()).round(2)


def _substituted(cube: xr.Dataset, other: xr.Dataset, roles: Mapping[str, str]) -> xr.Dataset:
    """`cube` with samplers of `other` in place of its own, at the sizes that both have."""
    kept = [label for label in cube["sampler"].values.tolist() if label not in roles]
    pieces = [
        cube.sel(sampler=kept).assign_coords(sampler=kept),
        other.sel(sampler=list(roles.values())).assign_coords(sampler=list(roles)),
    ]
    shared = xr.align(*pieces, join="inner", exclude=["sampler"])
    return xr.concat(shared, "sampler", data_vars="minimal", coords="minimal", compat="override")


def _entries(parts: list[Part]) -> Iterator[tuple[tuple[int, str], str]]:
    for part in parts:
        whole = verdict(each for each in parts if each.claim == part.claim)
        yield (part.claim, "verdict"), f"**{whole}**"
        yield (
            (part.claim, part.text),
            f"{part.passed} of {part.checks}" if part.checks else UNTESTED,
        )
