"""`command=plan`: what a grid would cost. Nothing is written, and the model is not run."""

import math
from typing import TYPE_CHECKING, NamedTuple

from pipeline.config.request import Request
from pipeline.config.stores import grid_store
from pipeline.questions.question import Question, Takes
from pipeline.store.layout import AXES, CELL
from pipeline.terminal import size, table
from samplers.errors import BadInput

if TYPE_CHECKING:
    from pipeline.store.store import Store
    from pipeline.sweep.grid import Grid
    from pipeline.sweep.plan import Plan

#: What a process holds before any work, and what the driver keeps of each cell, as measured.
PROCESS_BYTES, CELL_BYTES = 250_000_000, 1_500
DISK_BLOCK = 4096


class _Forecast(NamedTuple):
    """`needs_trial` says that the model's outputs are not known yet."""

    grid: "Grid"
    store: "Store"
    plan: "Plan"
    evaluations: int
    needs_trial: bool = False


def _check(request: Request) -> None:
    settings = request.settings
    if settings.case is not None:
        raise BadInput(
            "command=plan is for grids. The cost of a study (+case) is not known before it runs, "
            "so leave out command=plan."
        )
    if settings.model.pilot and settings.has_grid:
        raise BadInput(
            f"command=plan is not needed with a pilot: model.pilot={settings.model.pilot} costs "
            "at most that many runs of the model."
        )


def _forecast(request: Request) -> _Forecast:
    from pipeline.cluster.inline import open_inline
    from pipeline.sweep.run import prepare

    settings, to_grid = request.settings, request.grid.to_grid
    if not request.model:
        store, plan = prepare(grid := to_grid(), request.store)
        return _Forecast(grid, store, plan, plan.evaluations)
    from pipeline.runs.preview import show
    from pipeline.sweep.cells import Cells
    from pipeline.sweep.comparison import Comparison

    with open_inline() as runner:
        comparison = Comparison(request.model, to_grid, request.store, runner)
        show(request.model.inputs, most=None)
        comparison.runs.archive.announce()
        grid, store, plan = comparison.plan()
        count = Cells(comparison.runs, grid, plan, store, settings.time_limit).count_new()
    needs_trial = comparison.runs.convention is None
    return _Forecast(grid, store, plan, count + plan.apart()[1].evaluations, needs_trial)


def _answer(request: Request) -> int:
    grid, store, work, evaluations, needs_trial = _forecast(request)
    cells = math.prod(store.manifest.shape(CELL))
    per_cell = math.prod(store.manifest.shape(AXES)) // cells
    memory = max((task.memory for task in work.tasks), default=0)
    rows = [
        ["Cells", f"{grid.cells:,}"],
        ["Estimates", f"{grid.cells * len(grid.statistics) * len(grid.sizes):,}"],
        ["Cells to compute", f"{len(work.scopes):,}"],
        ["Model evaluations", f"{evaluations:,}"],
        ["Store size, about", size(cells * DISK_BLOCK * math.ceil(8 * per_cell / DISK_BLOCK))],
        ["Memory per worker, about", size(PROCESS_BYTES + memory)],
        ["Memory of the driver, about", size(PROCESS_BYTES + CELL_BYTES * cells)],
    ]
    print(f"Plan for {request.store}\n{table(rows)}")
    if needs_trial:
        print(
            "The model has not been run. A trial will find its outputs, "
            "each of which gets cells of its own."
        )
    return 0


QUESTION = Question(
    _answer,
    Takes.GRID,
    help=("See what a grid would cost", "+grid=dige2016 command=plan"),
    check=_check,
    default_store=grid_store,
)
