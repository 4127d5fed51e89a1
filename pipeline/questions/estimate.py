"""`command=estimate`: a model's statistics, with confidence intervals."""

from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.config.request import Request
from pipeline.config.settings import Settings
from pipeline.config.stores import model_store
from pipeline.estimation.settings import EstimateSettings
from pipeline.intervals.requirements import Outcome
from pipeline.progress import notice
from pipeline.questions.output import print_report
from pipeline.questions.question import NOT_MET, Question, Section, StoreKind, Takes
from pipeline.questions.status import print_runs
from pipeline.runs.settings import DesignSettings
from pipeline.store.layout import ESTIMATE_KIND
from samplers.errors import BadInput

if TYPE_CHECKING:
    from pipeline.estimation.answer import Answer


def estimate(request: Request) -> "Answer":
    from pipeline.estimation.problem import EstimationProblem
    from pipeline.estimation.run import answer

    settings, own, model = request.settings, request.section(EstimateSettings), request.one_model
    if settings.confidence not in (Settings.confidence, own.confidence):
        notice(
            f"confidence={settings.confidence:g} is for the advice of a comparison, and has no "
            f"effect here. For the intervals, give estimate.confidence={settings.confidence:g}."
        )
    asked = own, settings.band, model, request.results, request.section(DesignSettings)
    inputs = model.inputs if model else request.inputs
    return request.answered(lambda: answer(EstimationProblem(inputs, *asked), request.context()))


def _check(request: Request) -> None:
    if request.settings.model.is_given and request.settings.grid.functions:
        raise BadInput("command=estimate takes your model or one in grid.functions, not both.")


def _answer(request: Request) -> int:
    from pipeline.estimation.decisions import asked_for_band
    from pipeline.intervals.verdicts import Verdict
    from pipeline.report.estimate_summary import filled, shown

    answer, settings, own = estimate(request), request.settings, request.section(EstimateSettings)
    found, decisions = answer.table(), answer.decisions
    asked = asked_for_band(found, own.statistics, answer.outputs)
    print(shown(found, asked, decisions, answer.sentences, settings.band, own.confidence))
    is_wide = asked.verdict.isin([Verdict.TOO_WIDE, Verdict.CONSTANT_SO_FAR]).any()
    if is_wide or any(each.needs_runs(found) for each in decisions):
        advice = (
            "More runs are needed. To get the points to run next, give command=design with the "
            "same model.results."
            if answer.is_imported
            else f"The budget of {own.budget:,} evaluations ran out first. To go on "
            "from the saved runs, give the same command with a larger estimate.budget."
        )
        print(filled(advice))
    print(f"\nResults: {request.store}")
    print_report(request, _report)
    if (found.verdict == Verdict.FAILED).any():
        return 1
    if settings.strict and not decisions:
        notice("Warning: strict=true has no effect, since estimate.require is empty.")
    is_met = all(each.outcome is Outcome.MET for each in decisions)
    return NOT_MET if settings.strict and not is_met else 0


def _status(store: Path) -> None:
    from pipeline.estimation.stored import StoredEstimate
    from pipeline.report.estimate_summary import shown

    try:
        found = StoredEstimate.open(store)
    except BadInput as error:
        print(error)
    else:
        state = "complete" if found and found.is_complete else "unfinished"
        print(f"{store}: the estimate is {state}.")
        if found:
            goal = found.settings["band"], found.settings["confidence"]
            asked = found.asked_for_band(table := found.table())
            print(f"\n{shown(table, asked, found.decisions, found.sentences, *goal)}\n")
    print_runs(store)


def _is_met(store: Path) -> bool:
    from pipeline.estimation.stored import StoredEstimate

    if not (found := StoredEstimate.open(store)) or not found.is_complete:
        return False
    return all(each.outcome is Outcome.MET for each in found.decisions)


def _report(store: Path, settings: Settings) -> list[Path]:
    """It gets no table, since x.csv may well hold the runs of x.zarr."""
    from pipeline.report.estimate_page import estimate_page
    from pipeline.report.write import write_page

    return [write_page(store, estimate_page)]


QUESTION = Question(
    _answer,
    Takes.ONE_MODEL | Takes.RESULTS,
    help=(
        "Estimate your model's statistics, by running it or from runs that were made elsewhere",
        "command=estimate model.target=beam.py:deflection model.inputs=inputs.csv",
        "command=estimate model.inputs=inputs.csv model.results=runs.csv",
    ),
    section=Section(
        EstimateSettings,
        text=("require",),
        follows={"statistics": "grid.statistics", "seed": "grid.seed"},
    ),
    check=_check,
    default_store=lambda request: model_store(request, ESTIMATE_KIND),
    writes=(StoreKind(ESTIMATE_KIND, _status, _report, _is_met),),
)
