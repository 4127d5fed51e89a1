"""`command=design` and `command=export`, which each write a CSV file."""

import io
import itertools
import sys
from collections.abc import Iterable

from pipeline import commands
from pipeline.config.request import Request
from pipeline.runs.csv_file import csv_lines, write_csv
from pipeline.runs.settings import DesignSettings, ExportSettings
from pipeline.terminal import counted


def design(request: Request) -> int:
    points = commands.design(request)
    what = f"{counted(len(points.x), 'point')} of {counted(len(points.inputs), 'input')}"
    what += "" if points.weights is None else ", with weights"
    _write(points.lines(), request.settings.design, "design", what)
    return 0


def export(request: Request) -> int:
    from pipeline.export.frame import open_runs

    settings = request.settings.export
    runs = open_runs(request.named_store, set_aside=settings.set_aside)
    rows = itertools.chain([list(runs.columns)], runs.itertuples(index=False, name=None))
    _write(csv_lines(rows), settings, "export", counted(len(runs), "run"))
    return 0


def _write(
    lines: Iterable[str], settings: DesignSettings | ExportSettings, section: str, what: str
) -> None:
    if settings.out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            # It is a file's content, whatever the locale.
            sys.stdout.reconfigure(encoding="utf-8", errors="replace")
        sys.stdout.writelines(lines)
    else:
        write_csv(lines, settings.out, settings.overwrite, section)
        print(f"{settings.out}: {what}")
