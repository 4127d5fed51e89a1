"""Stored numbers against plain NumPy, and their independence of how they were computed."""

import itertools
import math
from decimal import Decimal

import numpy as np
import pytest
import xarray as xr

import samplers
from pipeline import open_cube, replay, thresholds
from pipeline.cluster.settings import ClusterSettings
from pipeline.store.layout import Status
from samplers.errors import BadInput
from samplers.registry import SAMPLERS

THESIS = ["mcs", "lhs", "hss", "sobol", "lhs_hss", "lhs_sobol"]
PLAIN = {
    "linear": lambda x: x.sum(axis=1),
    "multiplicative": lambda x: x.prod(axis=1),
    "quadratic": lambda x: (x**2).sum(axis=1),
    "exponential": lambda x: (x * np.exp(np.roll(x, -1, axis=1))).sum(axis=1),
}
WIDE = {
    "samplers": THESIS,
    "functions": list(PLAIN),
    "dimensions": [1, 7, 20, 250],
    "sizes": [1, 17, 250, 1033],
    "statistics": ["mean", "variance", "sd", "q95"],
    "replicates": 2,
    "seed": 7,
}
CHEAP_REFERENCE = {"points": 256, "replicates": 4}


def plain_statistics(y, ddof=0):
    return [y.mean(), y.var(ddof=ddof), y.std(ddof=ddof), np.quantile(y, 0.95)]


@pytest.fixture(scope="module")
def wide(run_grid, tmp_path_factory):
    path = tmp_path_factory.mktemp("wide") / "cube.zarr"
    assert run_grid(path, **WIDE).failures == {}
    return open_cube(path).load()


@pytest.mark.parametrize("sampler", THESIS)
def test_plain_numpy_on_replayed_points_gives_every_stored_value(wide, sampler):
    for function, plain in PLAIN.items():
        for d in WIDE["dimensions"]:
            cell = {"sampler": sampler, "function": function, "dimension": d, "replicate": 1}
            stored = wide.estimate.sel(cell).squeeze()
            for n in WIDE["sizes"]:
                x, y = replay(wide, n=n, **cell)
                np.testing.assert_allclose(y, plain(x), rtol=1e-12)
                np.testing.assert_allclose(stored.sel(n=n), plain_statistics(plain(x)), rtol=1e-9)


def test_replicate_zero_is_what_sample_gives(wide):
    x, _ = replay(wide, sampler="lhs_sobol", function="linear", dimension=7, n=17)
    np.testing.assert_array_equal(x, samplers.sample("lhs_sobol", 17, 7, seed=7))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::samplers.tpsle.IdenticalReplicates")
@pytest.mark.parametrize("sampler", [name for name in SAMPLERS if name not in THESIS])
def test_every_other_sampler_replays_too(run_grid, tmp_path, sampler):
    keys = {"functions": list(PLAIN), "dimensions": [1, 5], "sizes": [9, 32]}
    keys |= {"statistics": WIDE["statistics"], "reference": CHEAP_REFERENCE | {"method": "mcs"}}
    run_grid(tmp_path / "a", samplers=[sampler], ddof=1, **keys)
    cube = open_cube(tmp_path / "a").load()
    assert (cube.status == Status.DONE).all()
    for function, plain in PLAIN.items():
        for d in (1, 5):
            stored = cube.estimate.sel(function=function, dimension=d, n=32).squeeze()
            x, _ = replay(cube, function=function, dimension=d, n=32)
            np.testing.assert_allclose(stored, plain_statistics(plain(x), ddof=1), rtol=1e-9)


def test_marginals_and_correlations_replay(run_grid, tmp_path):
    skewed = {"distribution": "lognormal", "mean": 2, "sd": 0.5}
    keys = {"marginals": ["uniform", "skewed"], "distributions": {"skewed": skewed}}
    keys |= {"correlations": [0, 0.5], "functions": ["multiplicative"], "dimensions": [3, 4]}
    run_grid(tmp_path / "a", statistics=WIDE["statistics"], reference=CHEAP_REFERENCE, **keys)
    cube = open_cube(tmp_path / "a").load()
    for sampler in ("lhs", "sobol"):
        for marginal in keys["marginals"]:
            for rho in keys["correlations"]:
                cell = {"sampler": sampler, "marginal": marginal, "correlation": rho}
                cell |= {"dimension": 3, "n": 10}
                x, _ = replay(cube, **cell)
                expected = plain_statistics(x.prod(axis=1))
                np.testing.assert_allclose(cube.estimate.sel(cell).squeeze(), expected, rtol=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_numbers_do_not_depend_on_the_workers(wide, run_grid, tmp_path, workers):
    run_grid(tmp_path / "a", cluster=ClusterSettings(workers=workers), **WIDE)
    xr.testing.assert_equal(open_cube(tmp_path / "a"), wide)


@pytest.mark.parametrize(
    "keys",
    [
        {"samplers": THESIS[::-1], "functions": list(PLAIN)[::-1], "sizes": [1033, 17]},
        {"functions": ["multiplicative"], "dimensions": [250], "sizes": [250], "replicates": 1},
        {"functions": ["exponential"], "dimensions": [20], "sizes": [17], "statistics": ["q95"]},
        {"dimensions": [7], "sizes": [1]},
    ],
)
def test_numbers_do_not_depend_on_the_rest_of_the_grid(wide, run_grid, tmp_path, keys):
    run_grid(tmp_path / "a", **WIDE | keys)
    part = open_cube(tmp_path / "a")
    xr.testing.assert_equal(part, wide.sel(part.coords))


def test_whole_designs_do_not_depend_on_the_rest_of_the_grid_either(run_grid, tmp_path):
    keys = {"samplers": ["mcs", "lhs", "scrambled_sobol"], "reference": CHEAP_REFERENCE}
    keys |= {"functions": ["logarithmic", "linear"], "correlations": [0, 0.3]}
    run_grid(tmp_path / "a", dimensions=[12, 30], sizes=[1, 35, 100], **keys)
    run_grid(tmp_path / "b", dimensions=[12], sizes=[1, 35], **keys)
    part = open_cube(tmp_path / "b")
    xr.testing.assert_equal(part.estimate, open_cube(tmp_path / "a").estimate.sel(part.coords))


def test_the_product_in_800_dimensions_neither_underflows_nor_settles(run_grid, tmp_path):
    keys = {"functions": ["multiplicative"], "dimensions": [800], "sizes": [17, 400, 3000]}
    run_grid(tmp_path / "a", samplers=THESIS, **keys)
    cube = open_cube(tmp_path / "a").load()
    assert np.isfinite(cube.estimate).all()
    assert thresholds(cube, bands=[0.05]).n_settle.isnull().all()
    flat = cube.squeeze()
    assert flat.log10_scale.values.tolist() == [0, -307, -307]
    assert float(flat.reference[0]) == pytest.approx(2.0**-800, rel=1e-12, abs=0)
    assert float(flat.reference[1]) == pytest.approx(2.009e-75, rel=1e-3, abs=0)
    for sampler in THESIS:
        x, _ = replay(cube, sampler=sampler, n=400)
        y = np.sort([math.prod(map(Decimal, row)) for row in x.tolist()])
        mean = y.sum() / len(y)
        share = Decimal("0.05")
        truth = [mean, ((y - mean) ** 2).sum() / len(y), y[379] + share * (y[380] - y[379])]
        expected = [float(v.scaleb(-int(k))) for v, k in zip(truth, flat.log10_scale, strict=True)]
        stored = flat.estimate.sel(sampler=sampler, n=400)
        np.testing.assert_allclose(stored, expected, rtol=1e-9, atol=1e-320)


def test_a_sampler_with_options_stands_beside_its_default(run_grid, tmp_path):
    restricted = {"label": "even", "name": "lhs_sobol", "pairing": "restricted"}
    run_grid(tmp_path / "a", samplers=["lhs_sobol", restricted], dimensions=[20, 50])
    cube = open_cube(tmp_path / "a")
    even = cube.sel(sampler="even", function="linear").squeeze()
    assert even.status.values.tolist() == [Status.DONE, Status.NOT_APPLICABLE]
    assert all("needs more points" in reason for reason in even.reason.values)
    assert even.estimate.sel(dimension=20, statistic="mean").notnull().values.tolist() == [0, 1]
    x, _ = replay(cube, sampler="even", function="linear", dimension=20, n=40)
    np.testing.assert_array_equal(x, samplers.sample("lhs_sobol", 40, 20, pairing="restricted"))


def test_a_system_runs_on_its_own_inputs_beside_a_test_function(run_grid, tmp_path):
    keys = {"functions": ["linear", "ibeam"], "dimensions": [3], "reference": CHEAP_REFERENCE}
    run_grid(tmp_path / "a", **keys)
    cube = open_cube(tmp_path / "a")
    assert int((cube.status == Status.DONE).sum()) == 4
    assert not (cube.status == Status.PENDING).any()
    own = cube.sel(sampler="lhs", function="ibeam", dimension=8, marginal="own", statistic="mean")
    _, y = replay(cube, sampler="lhs", function="ibeam", n=40)
    assert own.estimate.sel(n=40).item() == pytest.approx(y.mean())
    assert abs(own.reference.item() + 19_819) < 5 * own.reference_error.item() < 500


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"sampler": "sobl", "dimension": 7}, "Did you mean 'sobol'"),
        ({"sampler": "lhs"}, "needs dimension="),
        ({"sampler": "lhs", "dimension": 7, "replicate": 2}, "unknown replicate 2"),
    ],
)
def test_replay_explains_a_wrong_label(wide, labels, message):
    with pytest.raises(BadInput, match=message):
        replay(wide, function="linear", n=17, **labels)


def test_cells_that_share_quantiles_and_copulas_have_the_bits_that_they_have_alone(
    run_grid, tmp_path
):
    keys = {"samplers": ["mcs", "hss"], "functions": ["logarithmic", "multiplicative"]}
    keys["functions"].append("exponential")
    keys |= {"reference": CHEAP_REFERENCE, "sizes": [12, 90]}
    axes = {"dimensions": [3, 9], "marginals": ["normal", "lognormal"], "correlations": [0, 0.9]}
    run_grid(tmp_path / "all", **keys, **axes)
    whole = open_cube(tmp_path / "all").load()
    for k, labels in enumerate(itertools.product(*axes.values())):
        alone = {axis: [label] for axis, label in zip(axes, labels, strict=True)}
        run_grid(tmp_path / str(k), **keys, **alone)
        part = open_cube(tmp_path / str(k))
        xr.testing.assert_equal(part, whole.sel(part.coords))
