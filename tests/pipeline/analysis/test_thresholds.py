import math
from math import inf, nan

import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import pipeline
from pipeline.analysis.cube import SOME_SIZES
from pipeline.analysis.thresholds import thresholds
from samplers.errors import BadInput

pytestmark = pytest.mark.filterwarnings("error")

SIZES = [10, 20, 50, 100, 200]


def one(estimates, reference=100.0, sizes=SIZES, **more):
    values = np.array(estimates, dtype=float)
    return xr.Dataset({"estimate": ("n", values), "reference": reference, **more}, {"n": sizes})


def answer(cube, band=0.01, **options):
    found = thresholds(cube, [band], **options)
    n = found.n_settle.item()
    assert found.confirmed.item() == (found.outcome.item() == "confirmed")
    return None if math.isnan(n) else n, found.outcome.item()


@pytest.mark.parametrize(
    ("estimates", "expected"),
    [
        pytest.param([100, 100, 100, 100, 100], (10, "confirmed"), id="always"),
        pytest.param([90, 90, 90, 90, 90], (None, "not settled"), id="never"),
        pytest.param([100, 100, 100, 100, 102], (None, "not settled"), id="leaves at the end"),
        pytest.param([100, 100, 98, 100, 100], (100, "unconfirmed"), id="re-entry"),
        pytest.param([90, 90, 90, 90, 100], (200, "unconfirmed"), id="only the last"),
        pytest.param([90, 101, 99, 101, 99], (20, "confirmed"), id="on the edge"),
        pytest.param([100, nan, 100, 100, 100], (50, "unconfirmed"), id="NaN"),
        pytest.param([100, 100, 100, 100, nan], (None, "not settled"), id="NaN at the end"),
        pytest.param([-inf, 100, 100, 100, 100], (20, "confirmed"), id="infinity"),
    ],
)
def test_worked_trajectories(estimates, expected):
    assert answer(one(estimates)) == expected
    assert answer(one(np.negative(estimates), reference=-100.0)) == expected
    order = [3, 0, 4, 2, 1]
    assert answer(one(np.take(estimates, order), sizes=np.take(SIZES, order))) == expected


def test_five_times_is_just_enough_to_confirm():
    assert answer(one([90, 100, 100], sizes=[10, 20, 100])) == (20, "confirmed")
    assert answer(one([90, 100, 100], sizes=[10, 20, 99])) == (20, "unconfirmed")


def test_a_reference_of_zero_needs_an_absolute_band():
    cube = one([0.5, 0.05, 0, 0, 0], reference=0.0)
    assert answer(cube) == (None, "zero reference")
    assert answer(cube, 0.1, absolute=True) == (20, "confirmed")


def test_an_absolute_band_is_in_true_units():
    cube = one([3, 1.5, 1, 1, 1], reference=1.0, log10_scale=-300)
    assert answer(cube, 1e-300, absolute=True) == (20, "confirmed")
    tiny = one([inf, 1.5, 1, 1, 1], reference=1.0, log10_scale=-400)
    assert answer(tiny, 0.1, absolute=True) == (20, "confirmed")


@pytest.mark.parametrize(
    ("more", "outcome"),
    [
        ({"reference_error": 0.34}, "uncertain reference"),
        ({"reference": nan}, "no reference"),
        ({"reference": inf}, "no reference"),
        ({"status": 2}, "failed"),
        ({"status": 3}, "not applicable"),
    ],
)
def test_says_why_there_is_no_number(more, outcome):
    assert answer(one([100] * 5, **more)) == (None, outcome)


def test_three_standard_errors_can_be_judged():
    assert answer(one([100] * 5, reference_error=0.33)) == (10, "confirmed")


@pytest.mark.parametrize("gaps", [{"status": 0}, {"status": 1, "reason": f"{SOME_SIZES}: why"}])
def test_sizes_without_an_estimate_neither_count_nor_confirm(gaps):
    assert answer(one([nan, 100, nan, 100, 100], **gaps)) == (20, "confirmed")
    assert answer(one([90, nan, 100, 100, 100], **gaps)) == (50, "unconfirmed")
    assert answer(one([90, 100, 100, nan, nan], **gaps)) == (20, "unconfirmed")
    assert answer(one([100, 100, 90, nan, nan], **gaps)) == (None, "not settled")
    assert answer(one([nan] * 5, **gaps)) == (None, "not computed")


def test_errors_that_overflow_are_outside_without_a_warning():
    assert answer(one([1e308] * 5, reference=-1e308)) == (None, "not settled")
    assert answer(one([1e300] * 5, reference=1e-300)) == (None, "not settled")


def plainly(estimates, reference, band, sizes):
    settled = nan
    for n, estimate in sorted(zip(sizes, estimates, strict=True), reverse=True):
        if not abs(estimate / reference - 1) <= band:
            break
        settled = n
    return settled


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    errors=st.dictionaries(
        st.integers(1, 10_000),
        st.sampled_from([0, 0.005, -0.015, 0.03, -0.2, nan, inf]),
        min_size=1,
    ),
    reference=st.sampled_from([-3.0, 1e-200, 7e100]),
)
def test_agrees_with_a_loop_and_a_wider_band_never_needs_more(errors, reference):
    bands, estimates = (
        [0.001, 0.01, 0.02, 0.05, 0.5],
        [reference * (1 + e) for e in errors.values()],
    )
    found = thresholds(one(estimates, reference, list(errors)), bands).n_settle.values
    np.testing.assert_array_equal(found, [plainly(estimates, reference, b, errors) for b in bands])
    needed = np.nan_to_num(found, nan=inf)
    assert (needed[1:] <= needed[:-1]).all()


def test_each_dimension_can_have_its_own_band():
    cube = one([110, 103, 100, 100, 100]).expand_dims(dimension=[2, 3, 4])
    bands = xr.DataArray([0.01, 0.05, 0.2], {"dimension": [2, 3, 9]})
    assert thresholds(cube, bands).n_settle.to_series().to_dict() == {2: 50, 3: 20}
    assert thresholds(cube.sel(dimension=3), bands).n_settle.item() == 20
    with pytest.raises(BadInput, match="none is given for the cube's dimension: 4"):
        thresholds(cube.sel(dimension=[4]), bands)
    with pytest.raises(BadInput, match="Did you mean 'dimension'"):
        thresholds(cube, bands.rename(dimension="dimensions"))


@pytest.mark.parametrize("bands", [[], [0], [-0.01], [nan], [inf], "1%", [None], [True]])
def test_bad_bands_are_refused(bands):
    with pytest.raises(BadInput, match="positive numbers"):
        thresholds(one([100] * 5), bands)


def test_other_datasets_are_refused():
    with pytest.raises(BadInput, match="case study"):
        thresholds(xr.Dataset({"published": 1.0}))
    with pytest.raises(BadInput, match="axis `n`"):
        thresholds(one([100] * 5).sel(n=10))


def test_a_lazy_cube_is_read_a_block_at_a_time(settling_at):
    cube, sizes = settling_at(a=[10, 50, None], b=[200, 20, 30]), []

    def read(block):
        sizes.append(block.size)
        return block

    blocks = dask.array.from_array(cube.estimate.values, (1, 1, 40))
    lazy = cube.assign(estimate=cube.estimate.copy(data=blocks.map_blocks(read, meta=np.empty(0))))
    xr.testing.assert_identical(thresholds(lazy), thresholds(cube))
    assert sum(sizes) == cube.estimate.size
    xr.testing.assert_identical(
        pipeline.recommend(lazy).to_xarray(), pipeline.recommend(cube).to_xarray()
    )


def test_a_large_array_is_cut_into_blocks(settling_at, monkeypatch):
    cube = settling_at(a=[10, 50, None], b=[200, 20, 30])
    whole = thresholds(cube)
    monkeypatch.setattr("pipeline.analysis.cube.BLOCK_BYTES", 1000)
    assert pipeline.analysis.cube.trajectories(cube).estimate.data.npartitions == 6
    xr.testing.assert_identical(thresholds(cube), whole)


def test_a_stored_cube(run_grid, tmp_path):
    sizes = [3, 30, 300, 900]
    run_grid(tmp_path / "c", functions=["linear", "multiplicative"], dimensions=[800], sizes=sizes)
    cube = pipeline.open_cube(tmp_path / "c")
    found = pipeline.thresholds(cube, bands=[0.01, 0.05])
    assert found.n_settle.dims == (*cube.estimate.dims[:-1], "band")
    assert (found.outcome.sel(function="multiplicative") == "not settled").all()
    for sampler in ("lhs", "sobol"):
        for statistic in ("mean", "variance", "q95"):
            at = {"sampler": sampler, "function": "linear", "statistic": statistic}
            cell = cube.sel(at).squeeze()
            expected = plainly(cell.estimate.values, cell.reference.item(), 0.05, sizes)
            np.testing.assert_equal(found.n_settle.sel(at).sel(band=0.05).item(), expected)
