"""`command=run` and `command=report`."""

from pathlib import Path

from pipeline import commands
from pipeline.config.request import Request
from pipeline.config.settings import Settings
from pipeline.progress import notice
from pipeline.sweep.grid import Grid
from pipeline.terminal import first_few, table

_MOST_ROWS = 30


def run(request: Request) -> int:
    failures = _grid(request) if request.settings.case is None else _case(request)
    print(f"\nResults: {request.store}")
    if request.settings.report and not (failures and request.settings.case):
        _write_report(request.store, request.settings)
    if failures:
        lines = [f"{name}: {reason}" for name, reason in failures.items()]
        notice(first_few(f"\n{len(lines):,} failed; the same command tries them again:", lines))
    return 1 if failures else 0


def report(request: Request) -> int:
    _write_report(request.named_store, request.settings)
    return 0


def _grid(request: Request) -> dict[str, str]:
    swept, settings = commands.run_grid(request), request.settings
    from pipeline.cli.summary import summary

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
    from pipeline.cli.summary import paragraph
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


def _case(request: Request) -> dict[str, str]:
    case, failures = commands.run_study(request)
    if failures:
        return failures
    from pipeline.store.reader import open_cube

    print(case.study.title)
    for title, frame in case.study.tables(open_cube(request.store)).items():
        print(f"\n{title}\n{frame.to_string(na_rep='-', float_format='{:.6g}'.format)}")
    return {}


def _write_report(store: Path, settings: Settings) -> None:
    from pipeline.report.write import write_report

    for file in write_report(store, settings.band, settings.confidence):
        print(f"Report:  {file}")
