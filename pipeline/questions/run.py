"""`command=run`: compute a grid or a published study, or what its store still lacks."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pipeline.config.request import Request
from pipeline.config.settings import Settings
from pipeline.config.stores import grid_store
from pipeline.progress import notice
from pipeline.questions.question import Question, StoreKind, Takes
from pipeline.questions.status import print_runs
from pipeline.store.layout import GRID, STUDY, Status
from pipeline.sweep.grid import Grid
from pipeline.terminal import counted, duration, first_few, table

if TYPE_CHECKING:
    from pipeline.sweep.run import Swept

#: Local workers import these once for all.
PRELOAD = ("pipeline.sweep.preload",)
_MOST_ROWS = 30


def sweep_grid(request: Request) -> "Swept":
    settings, grid, model = request.settings, request.grid, request.model
    if model and settings.model.pilot:
        from pipeline.sweep.pilot import compare_on_surrogate

        return request.answered(
            lambda: compare_on_surrogate(model, grid.to_grid, request.context(PRELOAD), grid.seed)
        )
    if model:
        from pipeline.sweep.comparison import compare

        return request.answered(lambda: compare(model, grid.to_grid, request.context(PRELOAD)))
    checked = grid.to_grid()
    if request.client is None and not request.store.exists():
        from pipeline.cluster.start import warm_up

        warm_up(settings.cluster, PRELOAD)  # There is work, so the other cores need not wait.
    from pipeline.sweep.run import sweep

    return sweep(checked, request.context(PRELOAD))


def _answer(request: Request) -> int:
    settings = request.settings
    failures = _grid(request) if settings.case is None else _study(request)
    print(f"\nResults: {request.store}")
    if settings.report and not (failures and settings.case):
        for file in _report(request.store, settings):
            print(f"Report:  {file}")
    if failures:
        lines = [f"{name}: {reason}" for name, reason in failures.items()]
        notice(first_few(f"\n{len(lines):,} failed; the same command tries them again:", lines))
    return 1 if failures else 0


def _grid(request: Request) -> dict[str, str]:
    swept, settings = sweep_grid(request), request.settings
    from pipeline.report.grid_summary import summary

    if swept.computed == 0 and not swept.failures:
        notice("Nothing to compute: every cell is stored.")
    print(summary(swept.grid, swept.store, settings.band, settings.confidence))
    if settings.grid.recommend or settings.model.is_given:
        _recommend(request, swept.grid)
    return swept.failures


def _recommend(request: Request, grid: Grid) -> None:
    from pipeline.analysis.advice import scope_of
    from pipeline.analysis.joint import COLUMNS, joint_advice
    from pipeline.analysis.overall import overall
    from pipeline.analysis.recommend import recommend
    from pipeline.report.grid_summary import paragraph
    from pipeline.store.reader import open_cube

    cube, confidence = open_cube(request.store).sel(grid.axes), request.settings.confidence
    rows = recommend(cube, [request.settings.band], confidence)
    models = joint_advice(cube, rows, confidence, request.config)
    if not models:
        print(f"\nRecommendation\n{paragraph(' '.join(overall(rows, scope_of(cube, confidence))))}")
    for each in models:
        print(f"\nRecommendation for {each.title}\n")
        print(paragraph(" ".join([each.advice, *each.notes])))
        if each.command:
            print(f"\n{each.lead}\n  {each.command}")
        print(f"\n{table([COLUMNS, *each.rows[:_MOST_ROWS]], left=len(COLUMNS), gap=3)}")
        if len(each.rows) > _MOST_ROWS:
            print(f"The report has the other {len(each.rows) - _MOST_ROWS:,}.")


def _study(request: Request) -> dict[str, str]:
    from pipeline.study import Case, run_case

    case = Case.from_config(request.settings.case or {})
    if failures := run_case(case, request.context()):
        return failures
    from pipeline.store.reader import open_cube

    print(case.study.title)
    for title, frame in case.study.tables(open_cube(request.store)).items():
        print(f"\n{title}\n{frame.to_string(na_rep='-', float_format='{:.6g}'.format)}")
    return {}


def _grid_status(path: Path) -> None:
    from pipeline.store.manifest import read_root
    from pipeline.store.store import Store, cells_where

    store, attributes = Store.open(path), read_root(path)["attributes"]
    counts = np.bincount(store.status.ravel(), minlength=len(Status))
    rows = [[each.name.lower().replace("_", " "), f"{counts[each]:,}"] for each in Status]
    print(f"{path}: {counted(store.status.size, 'cell')}\n{table(rows)}")
    spent = duration(attributes.get("seconds", 0))
    print(f"Spent: {spent}, {counted(attributes.get('evaluations', 0), 'model evaluation')}")
    if "models" in attributes:
        print_runs(path)
    if left_out := int((store.tables["failures"][store.status == Status.DONE] > 0).sum()):
        print(f"{left_out:,} of the done cells left out failed evaluations, and may be biased.")
    failed = [
        f"{store.name(cell)}: {store.tables['reason'][cell]}"
        for cell in cells_where(store.status == Status.FAILED)
    ]
    for title, items in (("Failed:", failed), ("Damaged or missing:", store.damage)):
        if items:
            print(first_few(title, items, most=20))


def _study_status(path: Path) -> None:
    from pipeline.store.manifest import read_root
    from pipeline.study import describe

    print(describe(path, read_root(path)["attributes"]))


def _report(store: Path, settings: Settings) -> list[Path]:
    from pipeline.report.write import write_report

    return write_report(store, settings.band, settings.confidence)


QUESTION = Question(
    _answer,
    Takes.GRID,
    help=(
        "Run or resume a small grid, the main one or a published study, or compare samplers on "
        "your model",
        "+grid=smoke",
        "+grid=smoke 'grid.samplers=[lhs,sobol]' store=my.zarr",
        "+grid=dige2016",
        "+case=cstr",
        "+grid=compare model.target=beam.py:deflection model.inputs=inputs.csv",
    ),
    default_store=grid_store,
    writes=(StoreKind(GRID, _grid_status, _report), StoreKind(STUDY, _study_status, _report)),
)
