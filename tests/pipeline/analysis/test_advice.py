"""`take` and `n_safe`, on errors whose true distribution is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from pipeline import recommend
from pipeline.analysis.joint import joint_choice
from pipeline.analysis.overall import overall
from pipeline.analysis.phrases import Scope
from pipeline.analysis.sample_size import t_tails

pytestmark = pytest.mark.filterwarnings("error")

DOUBLING = 2 ** np.arange(4, 12)
AFRESH = ["lhs", "lattice"]


def normal_errors(sd, samplers, sizes=DOUBLING, replicates=10, seed=0):
    """A question for each `sd`, with errors of sd / sqrt(n), along one path unless AFRESH."""
    rng, shape = np.random.default_rng(seed), (len(sd), replicates, len(sizes))
    steps = np.diff(sizes, prepend=0) ** 0.5
    errors = [
        rng.normal(size=shape) / sizes**0.5
        if name in AFRESH
        else (rng.normal(size=shape) * steps).cumsum(axis=-1) / sizes
        for name in samplers
    ]
    estimate = 1 + np.array(errors) * np.asarray(sd)[:, None, None]
    return xr.Dataset(
        {"estimate": (("sampler", "function", "replicate", "n"), estimate), "reference": 1.0},
        {"sampler": samplers, "function": np.arange(len(sd)), "n": sizes},
    )


def chance(sd, n, band=0.01):
    return 2 * stats.norm.cdf(band * np.sqrt(n) / sd) - 1


def only(cube, *arguments, **options):
    (row,) = recommend(cube, [0.01], *arguments, **options).to_dict("records")
    return row


@pytest.mark.parametrize("confidence", [0.8, 0.9, 0.99])
@pytest.mark.parametrize(
    ("sizes", "replicates"), [(DOUBLING, 10), (DOUBLING, 4), (np.geomspace(16, 2048, 30), 10)]
)
def test_the_luckiest_of_equal_samplers_still_lands_in_the_band(sizes, replicates, confidence):
    sd = np.geomspace(0.03, 0.3, 150)
    cube = normal_errors(sd, [*AFRESH, "mcs", "a", "b", "c"], sizes.round(), replicates)
    table = recommend(cube, [0.01], confidence)
    is_given = table.n_safe.notna().values
    assert is_given.all() if replicates == 10 else is_given.mean() > 0.5
    # Four replicates leave an extrapolated error about two degrees of freedom. Student's t is then
    # so wide at 99% that one question is called out of reach, though 4,384 samples would do.
    others = [basis for basis in table.basis[~is_given] if basis != "too thin"]
    assert not others or (replicates, confidence, others) == (4, 0.99, ["out of reach"])
    sd, n = sd[is_given], table.n_safe.values[is_given]
    assert chance(sd, n).mean() >= confidence
    assert np.median(n / (stats.norm.ppf(0.5 + confidence / 2) * sd / 0.01) ** 2) < 2


def test_many_sizes_do_not_count_against_a_sampler_that_is_drawn_afresh():
    sd, sizes = np.full(20, 0.2), np.arange(10, 6001, 10)
    fresh, path = (recommend(normal_errors(sd, [s], sizes), [0.01]) for s in ("lhs", "mcs"))
    assert fresh.n_safe.median() == pytest.approx((1.645 * 20) ** 2, rel=0.15)
    assert fresh.n_safe.median() <= 1.1 * path.n_safe.median()
    single = recommend(normal_errors(sd, ["lhs"], sizes, replicates=1), [0.01])
    assert chance(sd, single.n_safe).mean() == pytest.approx(0.9, abs=0.02)


def test_a_deterministic_sampler_is_never_advised():
    cube = normal_errors([0.1], ["hss", "lhs"])
    cube.estimate.loc["hss"] = 1.0
    row = only(cube)
    assert (row["sampler"], row["n"], row["take"]) == ("hss", 16, "lhs")
    assert "with hss, but a deterministic sampler has only one result" in row["advice"]
    row = only(cube.sel(sampler="hss"))
    assert row["basis"] == "only deterministic"
    assert "Add scrambled_sobol" in row["advice"]


def test_one_path_is_too_thin_however_many_sizes_it_has():
    row = only(normal_errors([0.001], ["mcs"], np.arange(17, 10_000, 17), replicates=1))
    assert (row["n"], row["basis"]) == (17, "too thin")
    assert pd.isna([row["take"], row["n_safe"]]).all()
    assert "grid.replicates=10" in row["advice"]


def test_a_thin_rival_holds_back_the_advice_only_if_it_looks_better():
    cube = normal_errors([0.2], ["lhs", "mcs"], np.arange(20, 4001, 20), replicates=1)
    rows = [
        only(cube.assign(estimate=1 + (cube.estimate - 1) * xr.DataArray([1, k], dims="sampler")))
        for k in (0.1, 30)
    ]
    assert [row["basis"] for row in rows] == ["too thin", "measured"]
    assert "smallest final errors are those of mcs" in rows[0]["advice"]


def test_beyond_the_grid():
    cube = normal_errors([0.1, 0.45, 5], ["lhs"], replicates=100)
    table = recommend(cube, [0.01])
    assert table.basis.tolist() == ["measured", "extrapolated", "out of reach"]
    assert table.n_safe[1] == 8192
    assert "about 8,192" in table.advice[1]
    # An error that does not fall is never extrapolated into the band.
    assert (
        only(cube.sel(function=0).assign(estimate=lambda c: 0 * c.estimate + 1.011))["basis"]
        == "out of reach"
    )


def test_extrapolated_advice_holds_and_needs_more_replicates():
    sd = np.geomspace(0.3, 1, 200)
    cube = normal_errors(sd, ["mcs", "a"])
    table = recommend(cube, [0.01])
    landed = chance(sd, table.n_safe)[table.basis == "extrapolated"]
    assert len(landed) > 100
    assert landed.mean() >= 0.9
    assert (landed < 0.8).mean() <= 0.05
    few = recommend(cube.isel(replicate=slice(4)), [0.01])
    assert set(few.basis) == {"measured", "too thin", "out of reach"}


def test_a_size_that_a_sampler_lacks_or_gets_wrong_is_not_advised():
    cube = normal_errors([0.001], ["lhs"])
    cube["estimate"] = cube.estimate.where(cube.n > 32)
    assert only(cube.assign(reason="not applicable at some sizes"))["n_safe"] == 64
    assert only(cube)["n_safe"] > 64


def test_zero_references_exact_samplers_and_uncertain_references():
    cube = normal_errors([0.1], ["lhs"])
    centred = cube.assign(estimate=cube.estimate - 1, reference=0.0)
    assert only(centred)["basis"] == "cannot be judged"
    assert only(centred, absolute=True)["n_safe"] == only(cube)["n_safe"]
    assert only(normal_errors([0.0], ["lhs"]))["n_safe"] == 16
    assert "grid.reference.points" in only(cube.assign(reference_error=0.004))["advice"]


@pytest.mark.parametrize("confidence", [0.5, 1, 90, np.nan, "high", None])
def test_a_confidence_outside_the_tested_range_is_refused(confidence):
    with pytest.raises(ValueError, match="confidence"):
        only(normal_errors([0.1], ["lhs"]), confidence)


def test_one_run_serves_all_its_statistics_at_once():
    sd = np.full(12, 0.1)
    cube = normal_errors(sd, AFRESH, np.arange(20, 2001, 20))
    together = joint_choice(cube, 0.01, 0.9).n
    assert 0.9 <= chance(sd, together).prod() < 0.97
    assert chance(sd, recommend(cube, [0.01]).n_safe.max()).prod() < 0.6


def test_the_tails_are_those_of_students_t():
    freedom, tails = np.array([[5], [12], [1000]]), np.array([0.2, 0.1, 0.01])
    found = t_tails(stats.t.isf(tails / 2, freedom), freedom)
    np.testing.assert_allclose(found / tails, 1, atol=0.1)


def test_many_questions_are_added_up():
    rows = [("mean", "lhs", ())] * 3 + [("mean", "mcs", ("lhs",))] + [("q95", "mcs", ())] * 2
    table = pd.DataFrame([*rows, ("q95", None, ())], columns=["statistic", "take", "take_tied"])
    table["basis"] = ["measured"] * 6 + ["too thin"]
    assert overall(table, Scope(("lhs", "mcs"), 100, 2, 0.9)) == [
        "lhs is safe with the fewest samples, alone or in a tie, in 4 of 6 questions with advice.",
        "But mcs leads for q95 (2 of 2).",
        "No size can be advised for 1 of 7 questions: the replicates are too few in 1.",
        "Run the same command with grid.replicates=10.",
    ]
