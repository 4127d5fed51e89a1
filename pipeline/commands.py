"""What each command does with a `Request`, for the command line and for Python alike.

Each imports its own libraries, so that none pays for another's.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from pipeline.config.request import Request
from pipeline.progress import notice
from samplers.errors import BadInput

if TYPE_CHECKING:
    from pipeline.cluster.context import ExecutionContext
    from pipeline.cluster.runner import Runner
    from pipeline.estimation.answer import Answer
    from pipeline.runs.design import Points
    from pipeline.store.store import Store
    from pipeline.study import Case
    from pipeline.sweep.grid import Grid
    from pipeline.sweep.plan import Plan
    from pipeline.sweep.run import Swept

#: Local workers import these once for all.
PRELOAD = ("pipeline.sweep.preload",)


class Forecast(NamedTuple):
    """What a grid would cost. `needs_trial` says that the model's outputs are not known yet."""

    grid: "Grid"
    store: "Store"
    plan: "Plan"
    evaluations: int
    needs_trial: bool = False


def run_grid(request: Request) -> "Swept":
    settings = _with_grid(request).settings
    if request.model and settings.model.pilot:
        from pipeline.sweep.pilot import compare_on_surrogate

        place = _context(request, PRELOAD)
        return compare_on_surrogate(request.model, settings.grid.to_grid, place, settings.grid.seed)
    if request.model:
        from pipeline.sweep.comparison import compare

        return compare(request.model, settings.grid.to_grid, _context(request, PRELOAD))
    grid = settings.grid.to_grid()
    if request.client is None and not request.store.exists():
        from pipeline.cluster.start import warm_up

        warm_up(settings.cluster, PRELOAD)  # There is work, so the other cores need not wait.
    from pipeline.sweep.run import sweep

    return sweep(grid, _context(request, PRELOAD))


def plan_grid(request: Request) -> Forecast:
    """Nothing is written, and the model is not run."""
    from pipeline.cluster.inline import open_inline
    from pipeline.sweep.run import prepare

    if request.settings.case is not None:
        raise BadInput(
            "command=plan is for grids. The cost of a study (+case) is not known before it runs, "
            "so leave out command=plan."
        )
    settings = _with_grid(request).settings
    if settings.model.pilot:
        raise BadInput(
            f"command=plan is not needed with a pilot: model.pilot={settings.model.pilot} costs "
            "at most that many runs of the model."
        )
    if not request.model:
        store, plan = prepare(grid := settings.grid.to_grid(), request.store)
        return Forecast(grid, store, plan, plan.evaluations)
    from pipeline.runs.preview import show
    from pipeline.sweep.cells import Cells
    from pipeline.sweep.comparison import Comparison

    with open_inline() as runner:
        comparison = Comparison(request.model, settings.grid.to_grid, request.store, runner)
        show(request.model.inputs, most=None)
        comparison.runs.archive.announce()
        grid, store, plan = comparison.plan()
        count = Cells(comparison.runs, grid, plan, store, settings.time_limit).count_new()
    needs_trial = comparison.runs.convention is None
    return Forecast(grid, store, plan, count + plan.apart()[1].evaluations, needs_trial)


def run_study(request: Request) -> tuple["Case", dict[str, str]]:
    """The study, and those of its pieces that failed."""
    from pipeline.study import Case, run_case

    case = Case.from_config(request.settings.case or {})
    return case, run_case(case, _context(request))


def estimate(request: Request) -> "Answer":
    from pipeline.estimation.question import Question
    from pipeline.estimation.run import answer

    settings, model = request.settings, request.one_model
    if settings.confidence not in (type(settings).confidence, settings.estimate.confidence):
        notice(
            f"confidence={settings.confidence:g} is for the advice of a comparison, and has no "
            f"effect here. For the intervals, give estimate.confidence={settings.confidence:g}."
        )
    asked = settings.estimate, settings.band, model, request.results, settings.design
    return answer(Question(model.inputs if model else request.inputs, *asked), _context(request))


def design(request: Request) -> "Points":
    """A design, or the points that follow those of `model.results`."""
    from pipeline.runs.design import draw
    from pipeline.runs.preview import show

    settings = request.settings.design
    if request.settings.model.inputs is not None:
        show(request.inputs)
    if request.results is None:
        return draw(request.inputs, settings)
    from pipeline.external.designs.extension import next_points

    is_named = settings.sampler != type(settings).sampler
    return next_points(request.results, request.inputs, settings, is_sampler_named=is_named)


def _with_grid(request: Request) -> Request:
    if not request.settings.has_grid:
        advice = (
            "model: say what to do with it. Add command=estimate to estimate its statistics, or "
            "+grid=compare to compare samplers on it."
        )
        raise BadInput(advice if request.settings.model.is_given else request.usage)
    return request


def _context(request: Request, preload: tuple[str, ...] = ()) -> "ExecutionContext":
    from pipeline.cluster.context import ExecutionContext
    from pipeline.cluster.start import open_runner

    settings = request.settings

    @contextmanager
    def start() -> Iterator["Runner"]:
        try:
            with open_runner(settings.cluster, preload=preload, client=request.client) as runner:
                yield runner
        finally:
            if request.model:
                request.model.tidy()

    return ExecutionContext(request.store, start, request.config, settings.time_limit)
