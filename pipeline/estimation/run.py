"""Estimate a model's statistics without a reference, and store the answer."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from pipeline.cluster.context import ExecutionContext
from pipeline.estimation.answer import Answer
from pipeline.estimation.elsewhere import Elsewhere
from pipeline.estimation.methods import METHODS, Method
from pipeline.estimation.question import Question
from pipeline.estimation.sequential import Round
from pipeline.estimation.settings import EstimateSettings
from pipeline.estimation.wording import so_far
from pipeline.external import saving as imported
from pipeline.models.curves import owners
from pipeline.models.errors import ModelFailed
from pipeline.progress import notice
from pipeline.runs import preview
from pipeline.runs.cached_model import Block, CachedModel
from pipeline.runs.forecast import warn_if_long
from pipeline.store.dataset import DatasetStore
from pipeline.store.digest import digest
from pipeline.store.layout import ESTIMATE_KIND
from samplers.base import Array
from samplers.flaws import of_design

#: The answer so far is stored before any round whose runs take more seconds than this.
WORTH_SAVING = 2.0


def answer(question: Question, place: ExecutionContext) -> Answer:
    """Raises `ModelFailed` if runs fail and may not be left out."""
    model, settings = question.model, question.settings
    goal = settings.goal(question.band)
    if model is None:
        preview.show(question.inputs)
    elsewhere = Elsewhere(question, question.results) if question.results else None
    with place.open(ESTIMATE_KIND) as runner:
        store = DatasetStore(place.store, ESTIMATE_KIND)
        name, runs = question.method(store.attributes), None
        provenance = place.provenance(store.attributes)

        def save(found: Answer) -> None:
            provenance.evaluations = runs.spent if runs else 0
            provenance.update()
            store.save(found.dataset(), question.describe())

        found = elsewhere.alone(name) if elsewhere else None
        if model and not (found and _is_final(found, settings)):
            method = METHODS[name](model.inputs, goal, settings)
            asked = repr(settings), question.band, model.settings.outputs, model.inputs.describe()
            runs = CachedModel(model, store.path, runner, digest(*asked))
            runs.archive.announce()
            if (u := method.least_design) is not None and not model.is_built_in:
                preview.warn(f"the first {len(u):,} points", of_design(u, model.inputs))
            x = method.first_points
            runs.try_out(elsewhere.without(x) if elsewhere else x, goal.budget)
            store.create()
            with runs.saving():
                found = _Estimation(question, name, method, runs, save).run(elsewhere)
        elif model:
            preview.Preview(model)()
        assert found
        store.create()
        if elsewhere:
            turn = runs.archive.turn if runs else None
            imported.keep(elsewhere.results, question.inputs, store.path, turn)
        save(found)
    if runs and runs.failures:
        runs.warn_of_bias()
    return found


def _is_final(found: Answer, settings: EstimateSettings) -> bool:
    last, asked = found.rounds[-1], settings.statistics
    is_whole = not isinstance(asked, Mapping) or set(asked) <= set(owners(tuple(found.outputs)))
    if not (is_final := is_whole and (last.settled or settings.budget <= last.evaluations)):
        notice("The runs that were made elsewhere do not meet the band alone, so the model is run.")
    return is_final


class _Estimation:
    """A method at work on a model, which keeps the user and the store up to date."""

    def __init__(
        self,
        question: Question,
        name: str,
        method: Method,
        runs: CachedModel,
        save: Callable[[Answer], None],
    ) -> None:
        outputs = runs.outputs or (runs.model.name,)
        self._goal = question.goal(outputs)
        self._method, self._runs, self._save = method, runs, save
        self._answer = Answer(name, question.inputs, outputs, is_complete=False)
        self._has_paid = False

    def run(self, elsewhere: Elsewhere | None) -> Answer:
        runs, found = self._runs, self._answer
        assert runs.convention
        known = elsewhere.lend(runs) if elsewhere else None
        if known and self._method.takes_any_runs:
            found.blocks.append(known)
        for each in self._method.run(self._evaluate, self._goal, runs.convention.checks, known):
            found.rounds.append(each)
        found.remarks.extend(elsewhere.remarks_beside(found) if elsewhere else ())
        if runs.doubt:
            found.remarks.append(runs.doubt)
        return replace(found, is_complete=True)

    def _evaluate(self, label: str, x: Array, is_draw: bool = True) -> Array:
        runs, method, found = self._runs, self._method, self._answer
        block = Block(label, x, np.full(len(x), is_draw))
        used = sum(len(each.x) for each in found.blocks) + len(x)
        later = 0 if method.is_fixed else max(0, self._goal.budget - used)
        if new := runs.count_new([block]):
            self._before_paying(new, later, found.rounds[-1] if found.rounds else None)
        try:
            found.blocks.append(runs.evaluate(block, later))
        except ModelFailed as error:
            raise ModelFailed(f"{error}.\n{runs.failures.summary()}") from None
        if runs.failures and (method.without_failures or not runs.skips_failures):
            advice = method.without_failures or (
                "To go on without the failed runs, add model.on_failure=skip."
            )
            raise ModelFailed(f"{runs.model.name} failed. {runs.failures.summary()}\n{advice}")
        return block.y

    def _before_paying(self, new: int, later: int, last: Round | None) -> None:
        if not self._has_paid:
            warn_if_long(self._runs, new + later, self._method.cheaper, is_bound=bool(later))
        self._has_paid = True
        if last:
            notice(so_far(last, self._answer.outputs))
            if new * self._runs.seconds > WORTH_SAVING:
                self._save(self._answer)
