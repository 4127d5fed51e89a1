"""`command=run` and `command=report`."""

from functools import partial
from pathlib import Path

from pipeline.cli.settings import Request
from pipeline.cluster.start import open_runner
from pipeline.grid import Grid
from pipeline.progress import notice
from pipeline.terminal import first_few
from samplers.errors import BadInput

#: Local workers import these once for all.
PRELOAD = (
    "pipeline.sweep.trajectories",
    "pipeline.sweep.references",
    "samplers._kernels",
    "functions._kernels",
)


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
    _write_report(named_store(request), request.settings.band)
    return 0


def requested_grid(request: Request) -> Grid:
    if not request.settings.has_grid:
        raise BadInput(request.usage)
    return request.settings.grid.to_grid()


def named_store(request: Request) -> Path:
    """The store of a command that needs nothing else."""
    settings = request.settings
    if settings.store is None and settings.case is None and not settings.has_grid:
        raise BadInput(f"command={settings.command} needs store=<path>; or {request.usage}")
    return request.store


def _grid(request: Request) -> dict[str, str]:
    settings, grid = request.settings, requested_grid(request)
    from pipeline.cli.summary import summary
    from pipeline.sweep.run import sweep

    start = partial(open_runner, settings.cluster, preload=PRELOAD)
    outcome = sweep(grid, request.store, start, request.config, settings.time_limit)
    if outcome.computed == 0 and not outcome.failures:
        notice("Nothing to compute: every cell is stored.")
    print(summary(grid, outcome.store, settings.band))
    return outcome.failures


def _case(request: Request) -> dict[str, str]:
    from pipeline.study import Case, run_case

    settings = request.settings
    case = Case.from_config(settings.case or {})
    start = partial(open_runner, settings.cluster)
    if failures := run_case(case, request.store, start, request.config, settings.time_limit):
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
