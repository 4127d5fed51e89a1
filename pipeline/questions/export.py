"""`command=export`: the runs behind a store, as a CSV file."""

import itertools

from pipeline.config.request import Request
from pipeline.questions.output import write_table
from pipeline.questions.question import Question, Section, Takes
from pipeline.runs.settings import ExportSettings
from pipeline.terminal import counted


def _answer(request: Request) -> int:
    from pipeline.export.frame import open_runs
    from pipeline.runs.csv_file import csv_lines

    settings = request.section(ExportSettings)
    runs = open_runs(request.store, set_aside=settings.set_aside)
    rows = itertools.chain([list(runs.columns)], runs.itertuples(index=False, name=None))
    what = counted(len(runs), "run")
    write_table(csv_lines(rows), settings.out, settings.overwrite, "export", what)
    return 0


QUESTION = Question(
    _answer,
    Takes.STORE,
    help=("Export saved runs", "command=export store=my.zarr export.out=runs.csv"),
    section=Section(ExportSettings, paths=("out",)),
)
