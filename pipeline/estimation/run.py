"""Estimate a model's statistics without a reference, and store the answer."""

import json
import warnings
from dataclasses import asdict, dataclass

import numpy as np

from pipeline.cluster.runner import Runner
from pipeline.cluster.workplace import Workplace
from pipeline.estimation.answer import Answer
from pipeline.estimation.given import estimate_given
from pipeline.estimation.methods import METHODS
from pipeline.estimation.settings import EstimateSettings, Goal
from pipeline.models.errors import ModelFailed
from pipeline.models.user_model import UserModel
from pipeline.progress import notice
from pipeline.runs import imported
from pipeline.runs.designs.recognition import recognise
from pipeline.runs.results import Results
from pipeline.runs.runs import Block, Runs
from pipeline.runs.settings import DesignSettings
from pipeline.runs.table import keys_of
from pipeline.store.dataset import DatasetStore
from pipeline.store.digest import digest
from pipeline.store.layout import ESTIMATE_KIND
from pipeline.terminal import counted
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs


@dataclass(frozen=True)
class Question:
    """What to estimate, from a model, from its `results` elsewhere, or from both.

    `design` is the first guess at how the points of the results were made.
    """

    inputs: Inputs
    settings: EstimateSettings
    band: float
    model: UserModel | None
    results: Results | None
    design: DesignSettings


def answer(question: Question, place: Workplace) -> Answer:
    """Raises `ModelFailed` if runs fail and may not be left out."""
    model, results, goal = question.model, question.results, question.settings.goal(question.band)
    found, exact = _from_results(question, results, goal) if results else (None, None)
    with place.open(ESTIMATE_KIND) as runner:
        store = DatasetStore(place.store, ESTIMATE_KIND)
        provenance, runs = place.provenance(store.attributes), None
        if model and not (found and _is_final(found, goal)):
            found, runs = _from_model(question, model, goal, store, runner, exact)
            provenance.evaluations = runs.spent
        assert found
        store.create()
        if results:
            imported.keep(results, question.inputs, store.path, runs.archive.turn if runs else None)
        provenance.update()
        described = {"inputs": question.inputs.describe(), "band": question.band}
        store.save(found.dataset(), json.dumps(described | asdict(question.settings), default=str))
    if runs and runs.failures:
        runs.warn_of_bias()
    return found


def _from_results(question: Question, results: Results, goal: Goal) -> tuple[Answer, Array]:
    """Also gives the runs' exact points, as far as they are known."""
    if question.settings.rule is not None:
        raise BadInput("estimate.rule: a rule chooses its own points; leave out model.results.")
    recognised = recognise(results, question.inputs, question.design)
    last, remarks = estimate_given(results, question.inputs, recognised, goal)
    if last.failures:
        first = min(results.reasons)
        warnings.warn(
            f"{counted(last.failures, 'run')} in {results.where} failed, the first with "
            f"{results.reasons[first]!r}. Failed runs are left out, so the results describe only "
            "the inputs at which the model works, and may be biased.",
            stacklevel=2,
        )
    block = Block(results.where, results.x)
    block.y, block.seconds, block.reasons = results.y, results.seconds, results.reasons
    names = question.inputs.names
    return Answer(names, results.outputs, [last], [block], remarks, is_given=True), recognised.x


def _is_final(found: Answer, goal: Goal) -> bool:
    last = found.rounds[-1]
    if not (is_final := last.settled or goal.budget <= last.evaluations):
        notice("The runs that were made elsewhere do not meet the band alone, so the model is run.")
    return is_final


def _from_model(
    question: Question,
    model: UserModel,
    goal: Goal,
    store: DatasetStore,
    runner: Runner,
    elsewhere: Array | None,
) -> tuple[Answer, Runs]:
    settings, blocks = question.settings, list[Block]()
    method = METHODS["replicates" if settings.rule is None else "rule"](
        model.inputs, goal, settings
    )
    asked = digest(repr(settings), question.band, model.settings.outputs, model.inputs.describe())
    runs, x = Runs(model, store.path, runner, asked), method.first_points
    runs.archive.announce()
    x = x if elsewhere is None else x[~np.isin(keys_of(x), keys_of(elsewhere))]
    convention = runs.try_out(x, goal.budget)
    if question.results and elsewhere is not None:
        imported.lend(question.results, elsewhere, runs)

    def evaluate(label: str, x: Array) -> Array:
        try:
            blocks.append(runs.evaluate(Block(label, x)))
        except ModelFailed as error:
            raise ModelFailed(f"{error}.\n{runs.failures.summary()}") from None
        if runs.failures and (method.without_failures or not runs.skips_failures):
            advice = method.without_failures or "model.on_failure=skip goes on without them."
            raise ModelFailed(f"{model.name} failed. {runs.failures.summary()}\n{advice}")
        return blocks[-1].y

    store.create()
    with runs.saving():
        rounds = method.run(evaluate, convention.checks)
    remarks = []
    if question.results and elsewhere is not None:
        used = np.isin(keys_of(elsewhere), np.concatenate([keys_of(b.x) for b in blocks])).sum()
        remarks.append(
            f"{used:,} of the {counted(len(elsewhere), 'run')} in {question.results.where} are "
            "points of this estimate's own replicates. Only those can be used with the model's."
        )
    return Answer(model.inputs.names, runs.outputs or (model.name,), rounds, blocks, remarks), runs
