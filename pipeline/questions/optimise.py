"""`command=optimise`: the best design that meets its requirements."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.config.request import Request
from pipeline.config.settings import Settings
from pipeline.config.stores import model_store
from pipeline.optimisation.settings import OptimiseSettings
from pipeline.questions.output import print_report
from pipeline.questions.question import NOT_MET, Question, Section, StoreKind, Takes
from pipeline.questions.status import print_runs
from pipeline.store.digest import digest
from pipeline.store.layout import OPTIMISATION_KIND, RESULTS
from samplers.errors import BadInput

if TYPE_CHECKING:
    import xarray as xr

    from pipeline.optimisation.problem import DesignProblem
    from pipeline.runs.design import Points


def choose_design(request: Request) -> tuple["xr.Dataset", "Points", Request]:
    """The answer, the points that are to be run elsewhere, and the request with its store."""
    import numpy as np

    from pipeline.optimisation.run import optimise_elsewhere, optimise_model
    from pipeline.runs.design import Points

    problem, request = _posed(request)
    inputs = problem.space.inputs
    if _has_model(request) and (model := request.one_model):
        found = request.answered(lambda: optimise_model(problem, model, request.context()))
        x = np.empty((0, len(inputs)))
    else:
        found, x = optimise_elsewhere(problem, request.results, request.context())
    return found, Points(inputs, x, None), request


def next_round(request: Request) -> "Points":
    return choose_design(request)[1]


def _has_model(request: Request) -> bool:
    """`command=design` runs none, even if the keys name one."""
    settings = request.settings
    is_run = settings.command != "design" and settings.model.results is None
    return is_run and bool(settings.model.is_given or settings.grid.functions)


def _posed(request: Request) -> tuple["DesignProblem", Request]:
    """The problem, and the request with the design variables among its model's inputs."""
    from pipeline.optimisation.problem import DesignProblem

    own = request.section(OptimiseSettings)
    problem = DesignProblem.of(request.inputs, own, request.settings.band)

    def store(posed: Request) -> Path:
        """A model keeps its store when the question changes, so that its runs serve again."""
        if _has_model(posed):
            return model_store(posed, "optimise", by_distribution=False)
        return posed.folder / RESULTS / f"optimise-results-{digest(problem.describe())[:8]}.zarr"

    return problem, replace(request, all_inputs=problem.space.inputs, default_store=store)


def _check(request: Request) -> None:
    settings = request.settings
    if settings.model.is_given and settings.grid.functions:
        raise BadInput("command=optimise takes your model or one in grid.functions, not both.")
    if settings.model.is_given and settings.model.results is not None:
        raise BadInput(
            "command=optimise takes a model or model.results, not both. With model.results alone, "
            "command=design gives the points to run next."
        )


def _answer(request: Request) -> int:
    from pipeline.report.optimum_summary import shown
    from pipeline.terminal import counted

    if not _has_model(request) and request.settings.model.results is None:
        raise BadInput(
            "command=optimise needs a model: model.target=file.py:name or model.command=... To "
            "make the runs yourself, give the same keys with command=design."
        )
    found, points, request = choose_design(request)
    print(shown(found))
    if len(points.x):
        print(
            f"\n{counted(len(points.x), 'more run')} must be made. The same keys with "
            "command=design give their points."
        )
    print(f"\nResults: {request.store}")
    print_report(request, _report)
    return NOT_MET if request.settings.strict and not _is_met(request.store) else 0


def _is_met(store: Path) -> bool:
    from pipeline.store.manifest import read_root

    attributes = read_root(store)["attributes"]
    return bool(attributes.get("complete") and attributes["feasibility"] == "feasible")


def _status(store: Path) -> None:
    from pipeline.report.optimum_summary import shown
    from pipeline.store.dataset import latest

    try:
        found = latest(store, OPTIMISATION_KIND)
    except BadInput as error:
        print(error)
    else:
        state = "complete" if found and found.attrs["complete"] else "unfinished"
        print(f"{store}: the optimisation is {state}.")
        if found:
            print(f"\n{shown(found)}\n")
    print_runs(store)


def _report(store: Path, settings: Settings) -> list[Path]:
    from pipeline.report.optimum_page import optimum_page
    from pipeline.report.write import write_page

    return [write_page(store, optimum_page)]


QUESTION = Question(
    _answer,
    Takes.ONE_MODEL | Takes.RESULTS,
    help=(
        "Choose the best design that meets your requirements; a study file holds the keys best",
        "examples/cantilever/sizing.yaml",
    ),
    section=Section(
        OptimiseSettings, text=("minimise", "maximise", "require"), follows={"seed": "grid.seed"}
    ),
    check=_check,
    default_store=lambda request: _posed(request)[1].store,
    is_implied=lambda request: request.section(OptimiseSettings).is_given,
    writes=(StoreKind(OPTIMISATION_KIND, _status, _report, _is_met),),
)
