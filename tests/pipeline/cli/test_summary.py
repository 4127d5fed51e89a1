"""The table that ends a grid, which is read straight from the store."""

import subprocess
import sys

import pytest

import pipeline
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
    printed = {words[0]: words[1:] for line in said.out.split("\n") if (words := line.split())}
    cube = pipeline.open_cube("s.zarr")
    table = settling_table(compare(cube, pipeline.thresholds(cube, [0.03])))
    for sampler in SAMPLERS:
        rows = table.xs(sampler, level="sampler").loc[STATISTICS]
        assert printed[sampler] == rows.values.ravel().tolist()
    # Confirmed, unconfirmed and unsettled entries were all compared.
    assert {entry.strip("0123456789") for entry in table.values.flat} == {"", "*", "-"}


def test_it_loads_neither_xarray_nor_pandas():
    code = "import sys, pipeline.cli.summary; print({'xarray', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
