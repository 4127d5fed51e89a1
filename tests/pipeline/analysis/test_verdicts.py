"""Each criterion meets a cube that was made for its claim to hold, and one where it fails."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import samplers
from pipeline import open_cube
from pipeline.analysis.uniformity import column_discrepancy, pair_flaws
from pipeline.analysis.verdicts import dige2016, kd1997
from pipeline.analysis.verdicts.__main__ import main
from pipeline.analysis.verdicts.claim import Part, verdict, verdict_table
from pipeline.analysis.verdicts.dige2016 import THESIS_BANDS

SIZES = xr.DataArray(np.arange(250, 10_001, 250), dims="n")


def verdicts(parts):
    return dict(verdict_table(parts).index.droplevel("part"))


def cube_of(error, **axes):
    error = error.assign_coords(n=SIZES).expand_dims(replicate=[0, 1], **axes)
    return xr.Dataset({"estimate": 1 + error, "reference": 1.0, "reference_error": 0.0})


def thesis_cube(bias=0, **last_errors):
    """Errors that fall as 1/n to so many bands, by dimension, and alternate in sign."""
    labels = {"sampler": list(last_errors), "dimension": THESIS_BANDS.dimension}
    last = xr.DataArray(list(last_errors.values()), labels)
    error = THESIS_BANDS * (last * 10_000 / SIZES * (-1) ** (SIZES // 250) + bias)
    return cube_of(error, function=dige2016.FUNCTIONS, marginal=["uniform"], correlation=[0.0])


@pytest.mark.parametrize(
    ("shares", "expected"),
    [
        ([(9, 10)], "holds"),
        ([(8, 10)], "partly"),
        ([(5, 10)], "partly"),
        ([(4, 10), (0, 3)], "does not hold"),
        ([(10, 10), (0, 3)], "partly"),
        ([(10, 10), (0, 0)], "holds"),
        ([(0, 0)], "not tested"),
    ],
)
def test_the_rule(shares, expected):
    assert verdict(Part(1, "", *share) for share in shares) == expected


def test_the_thesis_in_a_world_where_it_is_right():
    cube = thesis_cube(
        mcs=[2] * 5,
        lhs=[1] * 5,
        hss=[0.5, 0.5, 9, 9, 9],
        sobol=[0.4] * 5,
        lhs_hss=[0.1, 0.1, 1, 1, 9],
        lhs_sobol=[0.2] * 5,
    )
    expected = dict.fromkeys(range(1, 6), "holds") | {6: "does not hold"}
    assert verdicts(dige2016.convergence_claims(cube)) == expected


def test_the_thesis_in_a_world_where_it_is_wrong():
    cube = thesis_cube(
        mcs=[0.1] * 5,
        hss=[9, 9, 0.5, 0.5, 0.5],
        sobol=[9] * 5,
        lhs_hss=[9, 9, 9, 9, 0.5],
        lhs_sobol=[0.5] * 5,
    )
    expected = dict.fromkeys(range(1, 6), "does not hold") | {6: "not tested"}
    assert verdicts(dige2016.convergence_claims(cube)) == expected
    assert verdicts(dige2016.convergence_claims(thesis_cube(2, lhs=[0.1] * 5)))[6] == "holds"


@pytest.mark.parametrize(
    ("hss", "drift", "expected"), [(0.1, 0, "holds"), (0.9, 1e-6, "does not hold")]
)
def test_the_1997_claims(hss, drift, expected):
    last = xr.DataArray([0.5, hss, drift], {"sampler": ["lhs", "hss", "median_lhs"]})
    cube = cube_of(
        0.01 * last * 10_000 / SIZES,
        function=["linear"],
        marginal=["uniform", "lognormal"],
        correlation=[0, 0.5],
        statistic=["mean", "variance"],
    )
    assert verdicts(kd1997.claims(cube)) == dict.fromkeys([1, 2, 3], expected)
    np.testing.assert_allclose(kd1997.hss_lead(cube).lead, 0.5 / hss)


def test_a_bound_too_low_to_decide_is_no_check():
    last = xr.DataArray([2, 0.5], {"sampler": ["lhs", "hss"]})
    axes = {"function": ["f"], "marginal": ["uniform"], "statistic": ["variance"]}
    cube = cube_of(0.01 * last * 10_000 / SIZES, correlation=[0, 0.5], **axes)
    assert verdicts(kd1997.claims(cube)) == {1: "not tested", 2: "not tested", 3: "holds"}


def test_discrepancy_is_the_kolmogorov_statistic():
    x = samplers.sample("mcs", 50, 3)
    expected = [stats.kstest(column, "uniform").statistic for column in x.T]
    np.testing.assert_allclose(column_discrepancy(x), expected)


@pytest.fixture(scope="module")
def folder(run_grid, tmp_path_factory):
    folder = tmp_path_factory.mktemp("verdicts")
    grid = {"functions": ["exponential"], "dimensions": [20, 46], "sizes": [100, 200]}
    run_grid(folder / "dige2016.zarr", samplers=dige2016.SAMPLERS, **grid)
    newer = ["sobol_2008", {"label": "lhs_sobol_2008", "name": "lhs_sobol", "directions": 2008}]
    run_grid(folder / "dige2016_directions.zarr", samplers=newer, **grid)
    reference = {"method": "mcs", "points": 5000, "replicates": 2}
    run_grid(folder / "dige2016_reference.zarr", samplers=["mcs"], reference=reference, **grid)
    paired = [
        {"label": f"{name}_restricted", "name": name, "pairing": "restricted"}
        for name in ("lhs_hss", "lhs_sobol")
    ]
    run_grid(folder / "dige2016_pairings.zarr", samplers=paired, **grid)
    older = grid | {"functions": ["linear"], "dimensions": [2], "correlations": [0, 0.5]}
    older["reference"] = {"points": 4096, "replicates": 4}
    run_grid(folder / "kd1997.zarr", samplers=["lhs", "hss", "median_lhs"], **older)
    run_grid(folder / "kd1997_raw.zarr", samplers=["lhs", "hss"], scores="raw", **older)
    return folder


def test_a_chequered_pair_is_flawed_though_uncorrelated(folder):
    cube = open_cube(folder / "dige2016.zarr").sel(sampler=["mcs", "sobol", "hss"])
    flaws = pair_flaws(cube, [(1, 2), (45, 46), (99, 100)], 1000)
    assert flaws.flawed.values.tolist() == [[False, False], [False, True], [False, True]]
    sobol = flaws.sel(sampler="sobol", columns="45-46")
    assert abs(sobol.correlation) < 0.05
    assert sobol["empty"] == 0.5
    x = samplers.sample("hss", 1000, 46)
    assert flaws.correlation[2, 1] == pytest.approx(stats.pearsonr(x[:, 44], x[:, 45]).statistic)


@pytest.mark.slow
def test_the_command_prints_the_tables(folder, capsys):
    assert main([str(folder)]) == 0
    out = capsys.readouterr().out
    assert "| claim | part | as run | 2008 numbers | restricted | sampled reference |" in out
    assert "| 7 | verdict | **holds** | **holds** |" in out
    assert "linear function of symmetric inputs | " in out
    assert "| some | raw | 0.5 |" in out
    assert "| 8 | Sobol has them in the five pairs named | 1 of 1 | 0 of 1 |" in out
    assert main([str(folder / "elsewhere")]) == 2
