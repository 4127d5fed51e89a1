"""The table that ends a grid, which is read straight from the store."""

import re
import subprocess
import sys

import pytest

import pipeline
from pipeline.analysis.errors import errors_by_dimension
from pipeline.analysis.finding import finding
from pipeline.analysis.recommend import compare
from pipeline.analysis.tables import settling_table

SAMPLERS, STATISTICS = ["mcs", "lhs", "sobol", "hss"], ["mean", "variance"]
GRID = (
    *("+grid=smoke", "cluster=inline", "report=false", "store=s.zarr", "grid.functions=[linear]"),
    *("grid.dimensions=[2,9]", "grid.sizes=[4,8,16,32,64,128,256,512]"),
    f"grid.samplers=[{','.join(SAMPLERS)}]",
    f"grid.statistics=[{','.join(STATISTICS)}]",
)


@pytest.mark.parametrize("replicates", [3, 4])
def test_it_agrees_with_the_analysis_of_the_cube(command, replicates):
    said = command(*GRID, f"grid.replicates={replicates}", "band=0.03")
    assert said.status == 0, said.err
    tables = said.out.partition("At 9 dimensions")[0]
    printed = {words[0]: words[1:] for line in tables.split("\n") if (words := line.split())}
    cube = pipeline.open_cube("s.zarr")
    table = settling_table(compare(cube, pipeline.thresholds(cube, [0.03])))
    for sampler in SAMPLERS:
        rows = table.xs(sampler, level="sampler").loc[STATISTICS]
        assert printed[sampler] == rows.values.ravel().tolist()
    # Confirmed, unconfirmed and unsettled entries were all compared.
    assert {entry.strip("0123456789") for entry in table.values.flat} == {"", "*", "-"}


def test_it_loads_neither_xarray_nor_pandas():
    code = (
        "import sys, pipeline.report.grid_summary; print({'xarray', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_finding_is_that_of_the_cube_and_fits_one_screen(command):
    sizes = "grid.sizes=[64,128,256,512]"
    keys = "grid.dimensions=[3,60]", "grid.functions=[linear,exponential]", "grid.replicates=8"
    said = command(*GRID[:4], sizes, *GRID[-2:], *keys, "band=0.05", "confidence=0.8")
    lines = said.out.split("\n")
    assert len(lines) <= 32
    assert max(map(len, lines)) <= 100
    cube = pipeline.open_cube("s.zarr")
    late = (cube.estimate / cube.reference - 1).sel(n=[256, 512])
    error = (late**2).mean(["n", "replicate"]) ** 0.5
    worst = error.max(["function", "statistic"]).squeeze().to_pandas()
    printed = {words[0]: words[1:] for line in lines if (words := line.split())}
    for sampler in SAMPLERS:
        shown = [float(each.rstrip("%!").replace(",", "")) for each in printed[sampler]]
        assert shown == pytest.approx(100 * worst.loc[sampler].values, rel=0.05)
    assert "Avoid hss," in " ".join(lines)
    for row in finding(errors_by_dimension(cube), 0.05).rows:
        assert " ".join(row) in " ".join(said.out.split())
    take, n = re.search(r"- variance: Take (\w+) with ([\d,]+)", said.out).groups()
    alone = pipeline.recommend(cube.sel(dimension=60), 0.05, 0.8)
    assert take in ("mcs", "lhs")
    assert int(n.replace(",", "")) >= alone.query("statistic == 'variance'").n_safe.max()
