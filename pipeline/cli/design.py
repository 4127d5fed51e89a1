"""`command=design`."""

import io
import sys

from pipeline.config.settings import Request
from pipeline.models.user_model import load_inputs
from pipeline.runs.design import draw, write


def run(request: Request) -> int:
    settings = request.settings
    if settings.grid.functions and not settings.model.is_given:
        inputs = request.one_model.inputs
    else:
        inputs = load_inputs(settings.model, settings.grid.scores)
    points, out = draw(inputs, settings.design), settings.design.out
    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # It is a file's content, whatever the locale.
        sys.stdout.writelines(points.lines())
    else:
        write(points, out, settings.design.overwrite)
        weighted = "" if points.weights is None else ", with weights"
        print(f"{out}: {len(points.x):,} points of {len(inputs):,} inputs{weighted}")
    return 0
