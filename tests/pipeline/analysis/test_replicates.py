from math import inf, nan

import numpy as np
import pytest
import xarray as xr

from pipeline.analysis.errors import accuracy, convergence_rate, rms_error
from pipeline.analysis.recommend import compare
from pipeline.analysis.replicates import saving
from pipeline.analysis.thresholds import thresholds

pytestmark = pytest.mark.filterwarnings("error")


def summary(cube, sampler, *names):
    row = compare(cube, thresholds(cube, [0.01])).sel(sampler=sampler)
    return [row[name].item() for name in names]


def test_runs_that_never_settle_are_counted(settling_at):
    cube = settling_at(lhs=[20, None, 40, None, 30], mcs=[10, 10, None, None, None])
    names = "n_median", "n_low", "n_high", "share_settled", "confirmed"
    assert summary(cube, "lhs", *names) == [40, 20, inf, 0.6, True]
    assert summary(cube, "mcs", *names) == [inf, 10, inf, 0.4, False]


def test_the_spread_leaves_out_a_tenth_at_each_end(settling_at):
    cube = settling_at(lhs=range(10, 101, 10))
    assert summary(cube, "lhs", "n_low", "n_median", "n_high") == [20, 60, 90]


def test_a_deterministic_sampler_is_one_run_without_a_spread(settling_at):
    cube = settling_at(sobol=[50] * 6, hss=[100] * 6)
    names = "replicates", "randomised", "n_low", "n_high", "saving", "saving_low"
    np.testing.assert_equal(summary(cube, "sobol", *names), [1, False, nan, nan, nan, nan])


def test_failed_and_pending_runs_are_left_out(settling_at):
    cube = settling_at(lhs=[20, 30, 40, None, None], sobol=[50] * 5)
    cube["status"] = ("sampler", "replicate"), [[1, 1, 1, 2, 0], [0, 2, 1, 1, 1]]
    cube["estimate"] = cube.estimate.where(cube.status == 1)
    assert summary(cube, "lhs", "replicates", "n_median", "share_settled") == [3, 30, 1]
    assert summary(cube, "sobol", "replicates", "n_median") == [1, 50]


def test_a_run_with_only_its_large_sizes_is_left_out(settling_at):
    cube = settling_at(lhs=[20, 20, 20]).assign(status=("replicate", [1, 0, 0]))
    cube["estimate"] = cube.estimate.where((cube.status == 1) | (cube.n > 500))
    assert summary(cube, "lhs", "replicates", "n_median", "n_min") == [1, 20, 10]


def test_savings(settling_at):
    names = "saving", "saving_at_least", "saving_low", "saving_high"
    cube = settling_at(mcs=[200, 300, 400, 500, 600], sobol=[100] * 5, lhs=[None] * 5, hss=[10] * 5)
    # A resample's median is the least of five values, or the largest, with probability 0.058 each.
    assert summary(cube, "sobol", *names) == [4, False, 2, 6]
    assert summary(cube, "hss", *names) == [40, False, 20, inf]
    np.testing.assert_equal(summary(cube, "lhs", *names), [nan, False, nan, nan])
    np.testing.assert_equal(
        summary(cube.isel(replicate=[0]), "sobol", *names), [2, False, nan, nan]
    )
    cube = settling_at(mcs=[None] * 5, sobol=[100] * 5)
    assert summary(cube, "sobol", *names) == [10, True, 10, inf]


def ranks_of(needed, randomised=True):
    ends = {"n_min": 0.0, "n_max": inf, "judged": needed.shape[-1], "randomised": randomised}
    return xr.Dataset({"needed": (("trial", "rank"), np.sort(needed)), **ends})


def test_the_interval_is_that_of_a_plain_bootstrap():
    rng = np.random.default_rng(1)
    ours, theirs = rng.lognormal(5, 0.5, 40), rng.lognormal(7, 1, 40)
    medians = [np.sort(rng.choice(each, (20_000, 40)))[:, 20] for each in (ours, theirs)]
    found = saving(ranks_of(ours[None]), ranks_of(theirs[None]))
    ends = [found.saving_low.item(), found.saving_high.item()]
    assert ends == pytest.approx(np.quantile(medians[1] / medians[0], [0.05, 0.95]), rel=0.03)


@pytest.mark.parametrize("replicates", [5, 10, 30])
@pytest.mark.parametrize("our_spread", [0, 0.5])
def test_the_interval_covers_the_true_saving_about_nine_times_in_ten(replicates, our_spread):
    rng = np.random.default_rng(replicates)
    ours, theirs = (
        rng.lognormal(0, our_spread, (5000, replicates)),
        8 * rng.lognormal(0, 1, (5000, replicates)),
    )
    found = saving(ranks_of(ours), ranks_of(theirs))
    assert 0.85 < ((found.saving_low <= 8) & (found.saving_high >= 8)).mean() < 0.97


def test_rms_error_leaves_out_what_is_not_computed(settling_at):
    cube = settling_at(sizes=[10, 20], lhs=[10, 10, 10])
    cube["estimate"].values = [[[-2.6, -2.2], [-1.2, nan], [nan, nan]]]
    cube = cube.assign(reference=-2.0, status=("replicate", [1, 0, 0]))
    np.testing.assert_allclose(rms_error(cube).squeeze(), [0.125**0.5, 0.1])
    assert rms_error(cube.assign(reference=0.0)).isnull().all()


@pytest.mark.parametrize("sizes", [np.arange(10, 5000, 10), np.geomspace(10, 5000, 12)])
def test_the_rate_of_a_power_law(sizes):
    errors = xr.DataArray([3 * sizes**-0.5, sizes**-1.5, 0 * sizes], {"k": [0, 1, 2], "n": sizes})
    np.testing.assert_allclose(convergence_rate(errors), [0.5, 1.5, nan])
    assert convergence_rate(errors.isel(n=[-2, -1])).isnull().all()


def test_rates_and_errors_on_a_sum_agree_with_theory(run_grid, tmp_path):
    from pipeline import open_cube

    sizes = [16, 40, 100, 250, 1000]
    grid = {"functions": ["linear"], "dimensions": [3], "statistics": ["mean"], "replicates": 100}
    run_grid(tmp_path / "c", samplers=["mcs", "lhs"], sizes=sizes, **grid)
    found = accuracy(open_cube(tmp_path / "c")).squeeze()
    np.testing.assert_allclose(found.rate, [0.5, 1.5], atol=0.07)
    # The sum's coefficient of variation is 1/3; stratifying divides its error by a further n.
    np.testing.assert_allclose(found.final_error, [1000**-0.5 / 3, 1000**-1.5 / 3], rtol=0.2)
