import pytest
import xarray as xr

from pipeline import open_cube
from pipeline.cluster.settings import ClusterSettings
from pipeline.store.layout import Status

SAMPLER = """
import os, pathlib, signal

def points(n, d, rng):
    if d == 9 and n == 40 and pathlib.Path({flag!r}).exists():
        {fault}
    return rng.random((n, d))
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "reason", "options"),
    [
        ("raise KeyError('lost')", "lost", {}),
        ("sum(range(10**12))", "within 3 s", {"time_limit": 3}),
        (
            "os.kill(os.getpid(), signal.SIGKILL)",
            "SIGKILL",
            {"cluster": ClusterSettings(workers=2)},
        ),
    ],
    ids=["raises", "hangs", "kills its process"],
)
def test_only_the_faulty_cell_fails_and_a_rerun_retries_it(
    run_grid, tmp_path, fault, reason, options
):
    flag = tmp_path / "broken"
    (tmp_path / "mine.py").write_text(SAMPLER.format(flag=str(flag), fault=fault))
    mine = {"label": "mine", "_target_": f"{tmp_path}/mine.py:points"}
    keys = {"samplers": ["lhs", mine], "functions": ["linear"], "replicates": 1}
    run_grid(tmp_path / "unbroken", **keys)
    flag.touch()

    outcome = run_grid(tmp_path / "a", **keys, **options)
    assert list(outcome.failures) == ["sampler=mine function=linear dimension=9"]
    cube = open_cube(tmp_path / "a").squeeze()
    assert cube.status.values.tolist() == [[Status.DONE] * 2, [Status.DONE, Status.FAILED]]
    assert reason in cube.reason.values[1, 1]

    flag.unlink()
    assert run_grid(tmp_path / "a", **keys).computed == 1
    xr.testing.assert_equal(open_cube(tmp_path / "a"), open_cube(tmp_path / "unbroken"))


@pytest.mark.filterwarnings("ignore:overflow")
def test_a_function_that_overflows_fails_alone_with_status_1(command):
    said = command(
        "+grid=smoke",
        "grid.samplers=[lhs]",
        "grid.dimensions=[2]",
        "grid.functions=[linear,exponential]",
        "grid.distributions.uniform.high=1000",
        "grid.reference.points=64",
        "cluster=inline",
        "report=false",
    )
    assert said.status == 1
    assert "function=exponential dimension=2: " in said.err
    status = open_cube("results/smoke.zarr").status
    assert status.values.ravel().tolist() == [Status.DONE, Status.FAILED]
    assert "function=exponential" in command("+grid=smoke", "command=status").out
