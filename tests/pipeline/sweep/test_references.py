import math

import numpy as np
import pytest

from pipeline import open_cube


def test_table_2_of_kalagnanam_and_diwekar(command):
    said = command(
        "+grid=kd1997",
        "grid.functions=[linear,open_exponential]",
        "grid.dimensions=[2]",
        "grid.marginals=[uniform]",
        "grid.correlations=[0]",
        "grid.samplers=[hss]",
        "grid.sizes=[10000]",
        "cluster=inline",
        "report=false",
    )
    assert said.status == 0
    cube = open_cube("results/kd1997.zarr").isel(replicate=0).squeeze()
    published = [[1.10, 0.135], [0.98579, 0.296013]]
    np.testing.assert_allclose(cube.reference, published, rtol=5e-6)
    np.testing.assert_allclose(cube.estimate, published, rtol=2e-3)


def test_the_marginals_of_1997_span_their_range_between_the_stated_quantiles(command):
    from omegaconf import OmegaConf
    from scipy import stats

    config = OmegaConf.create(command("+grid=kd1997", "--cfg", "job").out)
    normal, lognormal = config.grid.distributions.normal, config.grid.distributions.lognormal
    ends = [0.001, 0.999]
    np.testing.assert_allclose(stats.norm.ppf(ends, normal.mean, normal.sd), [0.1, 1])
    logs = stats.norm.ppf(ends, lognormal.log_mean, lognormal.log_sd)
    np.testing.assert_allclose(np.exp(logs), [0.1, 1])


def test_a_correlated_reference_agrees_with_the_closed_form(run_grid, tmp_path):
    keys = {"functions": ["linear"], "dimensions": [4], "correlations": [0.5]}
    run_grid(tmp_path / "a", statistics=["variance"], reference={"points": 4096}, **keys)
    cube = open_cube(tmp_path / "a")
    # For uniform inputs the rank correlation is the correlation.
    assert abs(cube.reference.item() - (4 + 12 * 0.5) / 12) < 5 * cube.reference_error.item() < 2e-3


def test_the_reference_of_the_thesis_replaces_the_exact_one_and_nothing_else(run_grid, tmp_path):
    keys = {"functions": ["linear"], "dimensions": [20]}
    run_grid(tmp_path / "a", **keys)
    exact = open_cube(tmp_path / "a").load()
    assert (exact.reference_error == 0).all()
    thesis = {"method": "mcs", "points": 500, "replicates": 100}
    assert run_grid(tmp_path / "a", reference=thesis, **keys).computed == 0
    sampled = open_cube(tmp_path / "a")
    assert sampled.estimate.equals(exact.estimate)
    assert (abs(sampled.reference - exact.reference) < 4 * sampled.reference_error).all()
    variance = sampled.sel(statistic="variance")
    relative = (variance.reference_error / variance.reference).item()
    assert relative == pytest.approx(math.sqrt(2 / 50_000), rel=0.25)


@pytest.mark.parametrize("function", ["linear", "multiplicative"])
def test_a_sampled_probability_is_never_surer_than_one_of_its_points(run_grid, tmp_path, function):
    """In one dimension every replicate of 256 points has exactly 64 below the limit."""
    keys = {"functions": [function], "dimensions": [1], "statistics": ["p_below_0.25"]}
    run_grid(tmp_path / "a", reference={"method": "sobol", "points": 256, "replicates": 4}, **keys)
    cube = open_cube(tmp_path / "a")
    assert cube.reference.item() == pytest.approx(0.25)
    assert cube.reference_error.item() == pytest.approx(1 / 1024)


@pytest.mark.slow
def test_medians_and_tail_means_approach_their_exact_and_sampled_references(run_grid, tmp_path):
    keys = {"functions": ["linear", "multiplicative"], "dimensions": [3], "sizes": [4096]}
    keys |= {"samplers": ["sobol", "stratified"], "statistics": ["median", "cvar95", "cvar10"]}
    run_grid(tmp_path / "a", **keys)
    exact = open_cube(tmp_path / "a").load()
    assert (exact.reference_method == "exact").all()
    assert (abs(exact.estimate / exact.reference - 1) < 0.1).all()
    run_grid(tmp_path / "a", reference={"method": "sobol", "points": 4096}, **keys)
    sampled = open_cube(tmp_path / "a")
    assert (abs(sampled.reference - exact.reference) < 4 * sampled.reference_error).all()
