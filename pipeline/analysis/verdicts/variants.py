"""How the verdicts change with what the papers leave open, or do differently."""

import warnings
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
from pipeline.analysis.verdicts.kd1997 import hss_lead, keeps_lead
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

    `others` hold the samplers of `ROLES`, and `reference` the sampled references.
    """
    columns = {"as run": parts}
    for name, roles in ROLES.items():
        for other in others:
            if set(roles.values()) <= set(other["sampler"].values):
                columns[name] = convergence_claims(_substituted(cube, other, roles))
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "pairing=order")
                    columns[name] += design_claims(cube, {k: (other, v) for k, v in roles.items()})
    if reference is not None:
        # The thesis takes its reference for the truth, so its error must not bar a judgement.
        columns["sampled reference"] = convergence_claims(
            cube.assign(reference=reference.reference, reference_error=0.0)
        )
    table = pd.DataFrame({name: dict(_entries(each)) for name, each in columns.items()})
    return table.fillna("").rename_axis(["claim", "part"])


def final_errors(cubes: Sequence[xr.Dataset]) -> pd.DataFrame:
    """Each sampler's final error in the variance of `exponential`, by dimension."""
    parts = [cube.sel(function="exponential", statistic="variance") for cube in cubes]
    errors = [accuracy(part).final_error.squeeze(["marginal", "correlation"]) for part in parts]
    return pd.concat([each.to_pandas() for each in errors]).map(short_percent)


def reference_errors(cube: xr.Dataset, sampled: xr.Dataset) -> pd.DataFrame:
    """How far the sampled references are off at most, in the thesis's bands, by dimension."""
    error = abs(sampled.reference / cube.reference - 1).reindex(function=FUNCTIONS) / THESIS_BANDS
    worst = error.max(["function", "marginal", "correlation"]).transpose("statistic", "dimension")
    return pd.DataFrame(worst.to_pandas()).round(2)


def by_correlation(cube: xr.Dataset, raw: xr.Dataset | None) -> pd.DataFrame:
    """HSS's lead at each correlation; then by kind of scores, on the data sets of `raw`."""
    cubes = {("all", "normal"): cube}
    if raw is not None:
        cubes["some", "normal"], cubes["some", "raw"] = xr.align(
            cube, raw, join="inner", exclude=["sampler"]
        )
    rows = {}
    for key, each in cubes.items():
        for correlation in each["correlation"].values[each["correlation"].values != 0]:
            part = keeps_lead(hss_lead(each.sel(correlation=correlation)))
            rows[*key, correlation] = [f"{part.passed} of {part.checks}", part.figures]
    table = pd.DataFrame.from_dict(rows, "index", columns=["HSS ahead", "figures"])
    return table.set_axis(
        pd.MultiIndex.from_tuples(rows, names=["data sets", "scores", "correlation"])
    )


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
