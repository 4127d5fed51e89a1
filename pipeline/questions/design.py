"""`command=design`: points at which to run a model elsewhere."""

from typing import TYPE_CHECKING

from pipeline.config.request import Request
from pipeline.questions.output import write_table
from pipeline.questions.question import Question, Section, Takes
from pipeline.runs.settings import DesignSettings
from pipeline.terminal import counted

if TYPE_CHECKING:
    import pandas as pd

    from pipeline.runs.design import Points


def design_frame(request: Request) -> "pd.DataFrame":
    import pandas as pd

    from pipeline.models.input_table import integer_columns

    points = _points(request)
    found = points.inputs
    frame = pd.DataFrame(points.x, columns=list(found.names))
    if points.weights is not None:
        frame[points.columns[-1]] = points.weights
    frame = frame.astype({found.names[j]: "int64" for j in integer_columns(found)})
    for j, names in found.categories:
        frame[found.names[j]] = frame[found.names[j]].map(dict(enumerate(names)))
    return frame


def _points(request: Request) -> "Points":
    """A design, or the points that follow those of `model.results`."""
    from pipeline.runs.design import draw
    from pipeline.runs.preview import show

    settings = request.section(DesignSettings)
    if request.settings.model.inputs is not None:
        show(request.inputs)
    if request.results is None:
        return draw(request.inputs, settings)
    from pipeline.external.designs.extension import next_points

    is_named = settings.sampler != DesignSettings.sampler
    return next_points(request.results, request.inputs, settings, is_sampler_named=is_named)


def _answer(request: Request) -> int:
    points, settings = _points(request), request.section(DesignSettings)
    what = f"{counted(len(points.x), 'point')} of {counted(len(points.inputs), 'input')}"
    what += "" if points.weights is None else ", with weights"
    write_table(points.lines(), settings.out, settings.overwrite, "design", what)
    return 0


QUESTION = Question(
    _answer,
    Takes.ONE_MODEL | Takes.RESULTS,
    help=(
        "Write points to run elsewhere",
        "command=design model.inputs=inputs.csv design.n=100 design.out=points.csv",
    ),
    section=Section(DesignSettings, paths=("out",), follows={"seed": "grid.seed"}),
)
