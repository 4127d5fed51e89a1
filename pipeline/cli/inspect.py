"""`command=plan` and `command=status`, which write nothing and start no cluster."""

import math

import numpy as np

from pipeline.cli.run import named_store, requested_comparison, requested_grid
from pipeline.config.settings import Request
from pipeline.store.layout import AXES, CELL, Status
from pipeline.store.manifest import read_root
from pipeline.store.store import Store, cells_where
from pipeline.sweep.run import evaluations, prepare
from pipeline.terminal import counted, duration, first_few, size, table
from samplers.errors import BadInput

#: What a process holds before any work, and what the driver keeps of each cell, as measured.
PROCESS_BYTES, CELL_BYTES = 250_000_000, 1_500
DISK_BLOCK = 4096


def plan(request: Request) -> int:
    if request.settings.case is not None:
        raise BadInput("command=plan is for grids: a study finds its work as it goes.")
    comparison = requested_comparison(request)
    grid = comparison.grid if comparison else requested_grid(request)
    store, work = prepare(grid, request.store)
    cells = math.prod(store.manifest.shape(CELL))
    per_cell = math.prod(store.manifest.shape(AXES)) // cells
    memory = max((task.memory for task in work.tasks), default=0)
    rows = [
        ["Cells", f"{grid.cells:,}"],
        ["Estimates", f"{grid.cells * len(grid.statistics) * len(grid.sizes):,}"],
        ["Cells to compute", f"{len(work.scopes):,}"],
        ["Model evaluations", f"{evaluations(work, store, comparison):,}"],
        ["Store size, about", size(cells * DISK_BLOCK * math.ceil(8 * per_cell / DISK_BLOCK))],
        ["Memory per worker, about", size(PROCESS_BYTES + memory)],
        ["Memory of the driver, about", size(PROCESS_BYTES + CELL_BYTES * cells)],
    ]
    print(f"Plan for {request.store}\n{table(rows)}")
    if comparison and not comparison.is_tried:
        print(
            "The model has not been run. A trial of a few more evaluations will find its outputs, "
            "each of which gets cells of its own."
        )
    return 0


def status(request: Request) -> int:
    path = named_store(request)
    attributes = read_root(path)["attributes"]
    if "case" in attributes:
        from pipeline.study import describe

        print(describe(path, attributes))
        return 0
    store = Store.open(path)
    counts = np.bincount(store.status.ravel(), minlength=len(Status))
    rows = [[each.name.lower().replace("_", " "), f"{counts[each]:,}"] for each in Status]
    print(f"{path}: {counted(store.status.size, 'cell')}\n{table(rows)}")
    spent = duration(attributes.get("seconds", 0))
    print(f"Spent: {spent}, {attributes.get('evaluations', 0):,} model evaluations")
    if left_out := int((store.tables["failures"][store.status == Status.DONE] > 0).sum()):
        print(f"{left_out:,} of the done cells left out failed evaluations, and may be biased.")
    failed = [
        f"{store.name(cell)}: {store.tables['reason'][cell]}"
        for cell in cells_where(store.status == Status.FAILED)
    ]
    for title, items in (("Failed:", failed), ("Damaged or missing:", store.damage)):
        if items:
            print(first_few(title, items, most=20))
    return 0
