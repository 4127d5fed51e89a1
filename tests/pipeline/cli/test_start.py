"""Short commands load only the libraries that they need, and compose their config once."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

from pipeline.questions import run
from pipeline.runs.settings import DesignSettings

HEAVY = {
    *("numba", "zarr", "dask", "distributed", "pandas", "xarray", "plotly", "matplotlib"),
    *("scipy", "scipy.stats", "scipy.linalg", "scipy.optimize", "scipy.integrate"),
    *("filelock", "psutil", "pipeline.models.user_model"),
}
INPUTS = """name,distribution,low,high,mean,sd,mode
a,uniform,1,2,,,
b,triangular,1,4,,,2
c,integer,1,6,,,
d,log_uniform,1,100,,,
e,normal,,,0,1,
f,lognormal,,,3,1,
g,normal,0,2,1,1,
"""
DESIGN = ["command=design", "model.inputs=inputs.csv", "design.n=10"]


def heavy_imports(folder, *arguments):
    said = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in said.stderr.splitlines()}
    assert "numpy" in loaded
    # A package that is loaded lazily appears only through its parts.
    return {name for name in HEAVY for each in loaded if f"{each}.".startswith(f"{name}.")}


@pytest.mark.parametrize(
    ("arguments", "needed"),
    [
        (["--help"], "numpy"),
        (DESIGN, "scipy.special"),  # From SciPy 1.18 on, that loads scipy.linalg.
        ([*DESIGN, "design.sampler=mcs", "design.out=points.csv"], "scipy.special"),
    ],
    ids=["help", "lhs", "mcs"],
)
def test_no_heavy_library_is_loaded_without_need(tmp_path, arguments, needed):
    (tmp_path / "inputs.csv").write_text(INPUTS)
    found = heavy_imports(tmp_path, "-m", "pipeline", *arguments)
    assert found <= heavy_imports(tmp_path, "-c", f"import {needed}")


def test_a_single_job_gets_the_request_that_hydra_main_gives(command, monkeypatch):
    requests = []
    question = replace(run.QUESTION, answer=lambda each: requests.append(each) or 0)
    monkeypatch.setattr(run, "QUESTION", question)
    arguments = ["+grid=smoke", "grid.seed=3", "cluster=inline", "store='${hydra:job.name}'"]
    for flags in ([], ["--run"]):
        assert command(*arguments, *flags).status == 0
    assert requests[0] == requests[1]
    assert requests[0].section(DesignSettings).seed == 3
    assert requests[0].settings.store == "sampling-pipeline"
