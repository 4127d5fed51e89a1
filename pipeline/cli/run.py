"""`command=run` and `command=report`."""

import textwrap
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.cluster.start import open_runner, warm_up
from pipeline.config.settings import Request
from pipeline.models.errors import ModelFailed
from pipeline.progress import notice
from pipeline.sweep.grid import Grid
from pipeline.terminal import first_few
from samplers.errors import BadInput

if TYPE_CHECKING:
    from distributed import Client

    from pipeline.sweep.comparison import Comparison
    from pipeline.sweep.run import Outcome

#: Local workers import these once for all.
PRELOAD = (
    "pipeline.sweep.trajectories",
    "pipeline.sweep.references",
    "samplers._kernels",
    "functions._kernels",
)


def run(request: Request) -> int:
    try:
        failures = _grid(request) if request.settings.case is None else _case(request)
    except ModelFailed as error:
        notice(f"Error: {error}")
        return 1
    print(f"\nResults: {request.store}")
    if request.settings.report and not (failures and request.settings.case):
        _write_report(request.store, request.settings.band)
    if failures:
        lines = [f"{name}: {reason}" for name, reason in failures.items()]
        notice(first_few(f"\n{len(lines):,} failed; the same command tries them again:", lines))
    return 1 if failures else 0


def report(request: Request) -> int:
    from pipeline.store.manifest import read_root

    path = named_store(request)
    if read_root(path)["attributes"].get("case") == "estimate":
        raise BadInput(f"{path} has no report. Run its command=estimate again to see its table.")
    _write_report(path, request.settings.band)
    return 0


def requested_grid(request: Request) -> Grid:
    if not request.settings.has_grid:
        raise BadInput(request.usage)
    return request.settings.grid.to_grid()


def requested_comparison(request: Request, client: "Client | None" = None) -> "Comparison | None":
    """The grid with the user's model in it, if there is a model."""
    settings = request.settings
    if settings.model.is_given and not settings.has_grid:
        raise BadInput("model: say what to do with it, with +grid=compare or command=estimate.")
    if request.model is None:
        return None
    from pipeline.sweep.comparison import Comparison

    start = partial(open_runner, settings.cluster, preload=PRELOAD, client=client)
    return Comparison(request.model, settings.grid, request.store, start)


def run_grid(request: Request, client: "Client | None" = None) -> tuple[Grid, "Outcome"]:
    settings = request.settings
    if comparison := requested_comparison(request, client):
        outcome = comparison.sweep(request.config, settings.time_limit)
        return comparison.grid, outcome
    grid = requested_grid(request)
    if client is None and not request.store.exists():
        warm_up(settings.cluster, PRELOAD)  # There is work, so the other cores need not wait.
    from pipeline.sweep.run import sweep

    start = partial(open_runner, settings.cluster, preload=PRELOAD, client=client)
    return grid, sweep(grid, request.store, start, request.config, settings.time_limit)


def named_store(request: Request) -> Path:
    """The store of a command that needs nothing else."""
    settings = request.settings
    if settings.store is None and settings.case is None and not settings.has_grid:
        raise BadInput(f"command={settings.command} needs store=<path>; or {request.usage}")
    return request.store


def _grid(request: Request) -> dict[str, str]:
    grid, outcome = run_grid(request)
    from pipeline.cli.summary import summary

    if outcome.computed == 0 and not outcome.failures:
        notice("Nothing to compute: every cell is stored.")
    print(summary(grid, outcome.store, request.settings.band))
    if request.is_comparison:
        _recommend(request.store, grid, request.settings.band)
    return outcome.failures


def _recommend(store: Path, grid: Grid, band: float) -> None:
    from pipeline.analysis.recommend import sentences
    from pipeline.store.reader import open_cube

    print("\nRecommendation")
    for sentence in sentences(open_cube(store).sel(grid.axes), band):
        print(textwrap.fill(sentence, 100, initial_indent="- ", subsequent_indent="  "))


def _case(request: Request) -> dict[str, str]:
    from pipeline.cluster.workplace import Workplace
    from pipeline.study import Case, run_case

    settings = request.settings
    case = Case.from_config(settings.case or {})
    start = partial(open_runner, settings.cluster)
    if failures := run_case(
        case, Workplace(request.store, start, request.config, settings.time_limit)
    ):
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
