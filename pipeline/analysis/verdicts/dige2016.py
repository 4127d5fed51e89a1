"""The eight claims of Dige (2016). docs/verdicts.md gives the criteria in words."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from cases.summaries import rms
from pipeline.analysis.cube import randomised, trajectories
from pipeline.analysis.errors import relative_error
from pipeline.analysis.recommend import TIE
from pipeline.analysis.replicates import over_replicates, ranked
from pipeline.analysis.thresholds import JUDGED, thresholds
from pipeline.analysis.uniformity import pair_flaws, uniformity
from pipeline.analysis.verdicts.claim import Part
from pipeline.analysis.wording import listed, short_percent, times

#: The bands of Dige (2016), by statistic and dimension.
#: The thesis prints "0.001" for q95 at d = 20 and 40. Reading that as relative is our choice.
THESIS_BANDS = xr.DataArray(
    [
        [0.001, 0.001, 0.001, 0.001, 0.0001],
        [0.01, 0.01, 0.02, 0.02, 0.05],
        [0.001, 0.001, 0.01, 0.01, 0.01],
    ],
    {"statistic": ["mean", "variance", "q95"], "dimension": [20, 40, 100, 250, 800]},
)
SAMPLERS = ["mcs", "lhs", "hss", "sobol", "lhs_hss", "lhs_sobol"]
#: The product is left out: no sampler settles in its bands, so it tells none from another.
FUNCTIONS = ["linear", "quadratic", "exponential"]

HSS_PAIRS = [(k, k + 1) for k in range(15, 25)]
SOBOL_PAIRS = [(45, 46), (54, 55), (74, 75), (105, 106), (151, 152)]
PAIR_POINTS, UNIFORMITY_SIZES = 1000, (100, 250, 500, 1000, 2500)

#: A sampler fails outside the band at this many times Monte Carlo's error. Errors this close tie.
_FAILURE, _ERROR_TIE = 2, 1.1
#: With fewer sizes than this, a count of samples means little.
_FEWEST_SIZES = 10


def convergence_claims(cube: xr.Dataset) -> list[Part]:
    """Claims 1 to 6, on the part of the thesis's grid that `cube` holds."""
    cube = trajectories(cube).sel(marginal="uniform", correlation=0, drop=True)
    # What the thesis has and the cube lacks becomes NaN, and so is not checked.
    grid = {"sampler": SAMPLERS, "function": FUNCTIONS, **THESIS_BANDS.indexes}
    error = relative_error(cube).compute().reindex(grid)
    late = error.sel(n=slice(error["n"].values[-1] / 2, None))
    final = rms(late, "replicate", "n")
    needed = _needed_for_all(cube).reindex_like(final).where(final.notnull().all("statistic"))
    in_bands, versus = final / THESIS_BANDS, final / final.sel(sampler="mcs", drop=True)
    is_good = ((in_bands <= 1) | (versus <= 1)).where(versus.notnull())
    fails = ((in_bands > 1) & (versus > _FAILURE)).any("statistic")
    is_known = versus.notnull().all("statistic")
    worst = in_bands.max("statistic", skipna=False)

    def judge(
        claim: int, text: str, checks: xr.DataArray, sampler: str, low: int, high: int
    ) -> Part:
        where = {"sampler": sampler, "dimension": slice(low, high)}
        ratios = versus.sel(where).max("statistic", skipna=False)
        figures = f"worst statistic's error: {_span(ratios)} times Monte Carlo's"
        return Part.of(claim, text, checks.sel(where), figures)

    def best(claim: int, name: str, sampler: str, low: int, high: int) -> Iterator[Part]:
        for measure, score, tie in (("error", worst, _ERROR_TIE), ("samples", needed, TIE)):
            scores = score.sel(dimension=slice(low, high))
            ours, least = scores.sel(sampler=sampler), scores.fillna(np.inf).min("sampler")
            checks = (ours <= tie * least).where(ours.notnull() & (least < np.inf))
            winners = scores.fillna(np.inf).idxmin("sampler").where(checks.notnull())
            counts = winners.to_series().value_counts()
            figures = "lowest: " + ", ".join(f"{who} in {k}" for who, k in counts.items())
            yield Part.of(claim, f"{name}, by {measure}", checks, figures)

    return [
        _monte_carlo_misses(error),
        judge(2, "HSS is good up to d = 40", is_good, "hss", 20, 40),
        judge(2, "HSS fails from d = 100", fails.where(is_known), "hss", 100, 800),
        *best(3, "LHS-HSS is the best up to d = 40", "lhs_hss", 20, 40),
        judge(3, "LHS-HSS is usable up to d = 250", (~fails).where(is_known), "lhs_hss", 20, 250),
        judge(3, "LHS-HSS fails at d = 800", fails.where(is_known), "lhs_hss", 800, 800),
        judge(4, "Sobol is good up to d = 100", is_good, "sobol", 20, 100),
        *best(5, "LHS-Sobol is the best from d = 100", "lhs_sobol", 100, 800),
        _lhs_is_biased(late),
    ]


def design_claims(
    cube: xr.Dataset, stand_ins: Mapping[str, tuple[xr.Dataset, str]] | None = None
) -> list[Part]:
    """Claims 7 and 8, on the cube's own designs, or on another cube's sampler in place of one."""

    def designs(name: str) -> xr.Dataset:
        source, label = (stand_ins or {}).get(name, (cube, name))
        # The smallest dimension that holds the columns in question is the cheapest to draw.
        dimensions = source["dimension"].values
        enough = dimensions[dimensions >= min(SOBOL_PAIRS[-1][1], dimensions.max())].min()
        return source.sel(sampler=[label], dimension=[enough])

    sobol, paired = (
        uniformity(designs(name), UNIFORMITY_SIZES).squeeze("sampler", drop=True)
        for name in ("sobol", "lhs_sobol")
    )
    ratio = sobol / paired
    is_better = (ratio > 1).where(ratio.notnull())
    text = f"Sobol's discrepancy is {_span(ratio)} times as large"
    parts = [Part.of(7, "LHS-Sobol is more uniform in one dimension than Sobol", is_better, text)]
    for text, name, pairs, expected in (
        ("HSS has false correlations from columns 15-16", "hss", HSS_PAIRS, True),
        ("Sobol has them in the five pairs named", "sobol", SOBOL_PAIRS, True),
        ("LHS-Sobol removes those", "lhs_sobol", SOBOL_PAIRS, False),
    ):
        flaws = pair_flaws(designs(name), pairs, PAIR_POINTS)
        figures = (
            f"correlation up to {abs(flaws.correlation.values).max(initial=0):.2f}; "
            f"up to {flaws['empty'].values.max(initial=0):.0%} of the boxes are empty"
        )
        parts.append(Part.of(8, text, flaws.flawed == expected, figures))
    return parts


def _needed_for_all(cube: xr.Dataset) -> xr.DataArray:
    """The median size from which all three statistics are inside their bands."""
    found = thresholds(cube, THESIS_BANDS).drop_vars("band")
    is_judged = found.outcome.isin([str(each) for each in JUDGED]).all("statistic")
    together = found.isel(statistic=0, drop=True)
    together["n_settle"] = found.n_settle.max("statistic", skipna=False)
    together["outcome"] = together.outcome.where(is_judged, "")
    median: xr.DataArray = over_replicates(ranked(together, randomised(cube))).n_median
    return median.where(cube.sizes["n"] >= _FEWEST_SIZES)


def _monte_carlo_misses(error: xr.DataArray) -> Part:
    last = error.sel(sampler="mcs", function="exponential", statistic="mean").isel(n=-1)
    last = last.sel(dimension=slice(20, 100))
    misses = (abs(last) > THESIS_BANDS.sel(statistic="mean")).sum("replicate")
    replicates = last.count("replicate")
    figures = (
        f"{listed(map(str, misses.values))} of {replicates.max().item()} replicates are outside"
    )
    text = "Monte Carlo misses the mean of exponential at d = 20, 40 and 100"
    return Part.of(1, text, (2 * misses >= replicates).where(replicates > 0), figures)


def _lhs_is_biased(late: xr.DataArray) -> Part:
    """Latin hypercubes are drawn afresh at each size, so all these errors are independent."""
    errors = late.sel(sampler="lhs", statistic=["variance", "q95"])
    count = errors.count(["replicate", "n"])
    count = count.where(count > 1)
    bias = errors.sum(["replicate", "n"]) / count
    standard_error = rms(errors - bias, "replicate", "n") / (count - 1) ** 0.5
    is_wrong = (abs(bias) > THESIS_BANDS) & (abs(bias) > 3 * standard_error)
    figures = f"the largest mean error is {short_percent(float(abs(bias).fillna(0).max()))}"
    text = "LHS converges to a wrong variance or quantile"
    return Part.of(6, text, is_wrong.where(bias.notnull()), figures)


def _span(values: xr.DataArray) -> str:
    finite = values.values[np.isfinite(values.values)]
    return f"{times(finite.min())} to {times(finite.max())}" if len(finite) else ""
