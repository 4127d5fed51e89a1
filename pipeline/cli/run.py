"""`command=run` and `command=report`."""

import textwrap
from pathlib import Path

from pipeline import commands
from pipeline.config.request import Request
from pipeline.progress import notice
from pipeline.sweep.grid import Grid
from pipeline.terminal import first_few
from samplers.errors import BadInput


def run(request: Request) -> int:
    failures = _grid(request) if request.settings.case is None else _case(request)
    print(f"\nResults: {request.store}")
    if request.settings.report and not (failures and request.settings.case):
        _write_report(request.store, request.settings.band)
    if failures:
        lines = [f"{name}: {reason}" for name, reason in failures.items()]
        notice(first_few(f"\n{len(lines):,} failed; the same command tries them again:", lines))
    return 1 if failures else 0


def report(request: Request) -> int:
    from pipeline.store.layout import ESTIMATE_KIND
    from pipeline.store.manifest import kind_of, read_root

    path = request.named_store
    if kind_of(read_root(path)["attributes"]) == ESTIMATE_KIND:
        raise BadInput(f"{path} has no report. Run its command=estimate again to see its table.")
    _write_report(path, request.settings.band)
    return 0


def _grid(request: Request) -> dict[str, str]:
    swept, settings = commands.run_grid(request), request.settings
    from pipeline.cli.summary import summary

    if swept.computed == 0 and not swept.failures:
        notice("Nothing to compute: every cell is stored.")
    print(summary(swept.grid, swept.store, settings.band))
    if settings.grid.recommend or settings.model.is_given:
        _recommend(request.store, swept.grid, settings.band)
    return swept.failures


def _recommend(store: Path, grid: Grid, band: float) -> None:
    from pipeline.analysis.recommend import sentences
    from pipeline.store.reader import open_cube

    print("\nRecommendation")
    for sentence in sentences(open_cube(store).sel(grid.axes), band):
        print(textwrap.fill(sentence, 100, initial_indent="- ", subsequent_indent="  "))


def _case(request: Request) -> dict[str, str]:
    case, failures = commands.run_study(request)
    if failures:
        return failures
    from pipeline.store.reader import open_cube

    print(case.study.title)
    for title, frame in case.study.tables(open_cube(request.store)).items():
        print(f"\n{title}\n{frame.to_string(na_rep='-', float_format='{:.6g}'.format)}")
    return {}


def _write_report(store: Path, band: float) -> None:
    from pipeline.report.write import write_report

    for file in write_report(store, band):
        print(f"Report:  {file}")
