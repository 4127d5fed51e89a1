"""Every notebook runs on a small cube, in one kernel that is cleared in between."""

import shlex
from pathlib import Path

import nbformat
import pytest

import pipeline
from docs.site.kernel import execute, open_kernel
from pipeline import open_cube
from pipeline.analysis.verdicts.dige2016 import SAMPLERS
from pipeline.report import notebook
from samplers.errors import BadInput

ROOT = Path(__file__).parents[3]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.fixture(scope="module")
def kernel(run_grid, study_store, tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebooks")
    own = "beam", "beam_estimate", "beam_design"
    stores = {name: folder / name for name in ("dige2016", "kd1997", *own)}
    stores |= {name: study_store(name) for name in ("frey2021", "cstr", "pan2014")}
    run_grid(stores["dige2016"], samplers=SAMPLERS, dimensions=[20, 40], sizes=[20, 100, 500])
    run_grid(
        stores["kd1997"],
        samplers=["lhs", "median_lhs", "hss"],
        functions=["linear", "quadratic"],
        dimensions=[2, 3],
        correlations=[0, 0.5],
        sizes=[20, 100, 500],
        replicates=2,
        reference={"points": 4096, "replicates": 4},
    )
    with open_kernel(stores) as manager:
        yield manager


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(kernel, path):
    book = nbformat.read(path, 4)
    nbformat.validate(book)
    assert not any(cell.get("outputs") for cell in book.cells), "commit it without outputs"
    assert "python -m pipeline" in book.cells[0].source
    assert book.cells[1].metadata.tags == ["parameters"]
    execute(book, kernel)
    outputs = [output for cell in book.cells for output in cell.get("outputs", [])]
    assert {"image/png", "text/html"} <= {kind for each in outputs for kind in each.get("data", {})}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "words"),
    [("1 / 0", "ZeroDivisionError"), ("import warnings; warnings.warn('odd')", "UserWarning: odd")],
)
def test_a_cell_that_fails_or_warns_stops_the_run(kernel, code, words):
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    with pytest.raises(Exception, match=words):
        execute(book, kernel)


def test_the_command_named_for_a_missing_store_makes_it(command, tmp_path):
    store, made_by = (
        tmp_path / "my results.zarr",
        "+grid=smoke grid.sizes=[9] cluster=inline report=false",
    )
    with pytest.raises(BadInput, match="no results") as refusal:
        notebook.open_results(store, made_by)
    assert command(*shlex.split(str(refusal.value).splitlines()[-1])[3:]).status == 0
    with pytest.raises(BadInput, match="Did you mean 'linear'"):
        notebook.choose(notebook.open_results(store, made_by), function="liner")


@pytest.mark.slow
def test_the_map_of_an_optimum_shades_what_breaks_the_requirement(tmp_path):
    store = tmp_path / "plate.zarr"
    with pytest.raises(BadInput, match="does not exist"):
        notebook.plot_optimum(store, "Around")
    best = pipeline.optimise(
        lambda a, b, load: {"cost": a + b, "stress": load / (a * b)},
        {"load": {"distribution": "normal", "mean": 4, "sd": 0.1}},
        vary={"a": [1, 3], "b": [1, 4]},
        minimise="mean of cost",
        require="mean of stress <= 1",
        budget=48,
        store=store,
        cluster="inline",
    )
    (axes,) = notebook.plot_optimum(store, "Around").axes
    assert axes.lines[0].get_xydata().tolist() == [pytest.approx(list(best.design.values()))]
    ((shaded,),) = [each.get_paths() for each in axes.collections if each.filled]
    assert shaded.contains_points([(1.8, 2), (2.2, 2)]).tolist() == [True, False]
    with pytest.raises(BadInput, match="The search"):
        notebook.plot_optimum(store, "The serch")


def test_a_figure_shows_the_stored_errors_under_any_name(hostile_store):
    cube = open_cube(hostile_store).sel(function="=1+1", statistic="mean").squeeze()
    figure = notebook.plot_rms_errors(cube)
    expected = (((cube.estimate / cube.reference - 1) ** 2).mean("replicate") ** 0.5).values
    drawn = sorted(line.get_ydata().tolist() for line in figure.axes[0].lines)
    assert drawn == [pytest.approx(row) for row in sorted(expected.tolist())]
    assert figure._repr_png_().startswith(b"\x89PNG")
