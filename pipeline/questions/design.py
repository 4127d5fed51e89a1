"""`command=design`: points at which to run a model elsewhere."""

from typing import TYPE_CHECKING

from pipeline.config.request import Request
from pipeline.optimisation.settings import OptimiseSettings
from pipeline.progress import notice
from pipeline.questions.optimise import next_round
from pipeline.questions.output import write_table
from pipeline.questions.question import Question, Section, Takes
from pipeline.runs.settings import DesignSettings
from pipeline.terminal import counted

if TYPE_CHECKING:
    from pipeline.runs.design import Points


def points_for(request: Request) -> "Points":
    """A design, the points that follow those of `model.results`, or an optimisation's next."""
    from pipeline.runs.design import draw
    from pipeline.runs.preview import show

    if request.section(OptimiseSettings).is_given:
        return next_round(request)
    settings = request.section(DesignSettings)
    if request.settings.model.inputs is not None:
        show(request.inputs)
    if request.results is None:
        return draw(request.inputs, settings)

    from pipeline.external.designs.extension import next_points

    is_named = settings.sampler != DesignSettings.sampler
    return next_points(request.results, request.inputs, settings, is_sampler_named=is_named)


def _answer(request: Request) -> int:
    points, settings = points_for(request), request.section(DesignSettings)
    if not len(points.x) and request.section(OptimiseSettings).is_given:
        notice("No more runs are needed. The same keys with command=optimise give the design.")
        return 0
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
