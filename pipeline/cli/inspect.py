"""`command=plan` and `command=status`, which write nothing and start no cluster."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from pipeline import commands
from pipeline.config.request import Request
from pipeline.store.layout import AXES, CELL, ESTIMATE_KIND, GRID, Status
from pipeline.store.manifest import kind_of, read_root
from pipeline.store.store import Store, cells_where
from pipeline.terminal import counted, duration, first_few, size, table
from samplers.errors import BadInput

#: What a process holds before any work, and what the driver keeps of each cell, as measured.
PROCESS_BYTES, CELL_BYTES = 250_000_000, 1_500
DISK_BLOCK = 4096


def plan(request: Request) -> int:
    grid, store, work, evaluations, needs_trial = commands.plan_grid(request)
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


def status(request: Request) -> int:
    path = request.named_store
    attributes = read_root(path)["attributes"]
    if (kind := kind_of(attributes)) == ESTIMATE_KIND:
        _print_estimate(path)
        _print_runs(path)
        return 0
    if kind != GRID:
        from pipeline.study import describe

        print(describe(path, attributes))
        return 0
    store = Store.open(path)
    counts = np.bincount(store.status.ravel(), minlength=len(Status))
    rows = [[each.name.lower().replace("_", " "), f"{counts[each]:,}"] for each in Status]
    print(f"{path}: {counted(store.status.size, 'cell')}\n{table(rows)}")
    spent = duration(attributes.get("seconds", 0))
    print(f"Spent: {spent}, {counted(attributes.get('evaluations', 0), 'model evaluation')}")
    if "models" in attributes:
        _print_runs(path)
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


def _print_estimate(store: Path) -> None:
    from pipeline.cli.estimate import shown
    from pipeline.estimation.stored import StoredEstimate

    try:
        found = StoredEstimate.open(store)
    except BadInput as error:
        print(error)
        return
    print(
        f"{store}: the estimate is {'complete' if found and found.is_complete else 'unfinished'}."
    )
    if found:
        goal = found.settings["band"], found.settings["confidence"]
        print(f"\n{shown(found.table(), found.sentences, *goal)}\n")


def _print_runs(store: Path) -> None:
    from pipeline.export.frame import open_runs

    with suppress(BadInput):  # None is saved yet.
        runs = open_runs(store)
        status = next(name for name in runs.columns[::-1] if name.rstrip("_") == "status")
        print(
            f"Saved: {counted(len(runs), 'run')} of the model, of which "
            f"{(runs[status] == 'failed').sum():,} failed. command=export writes them to a file."
        )
