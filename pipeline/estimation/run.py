"""Estimate a model's statistics without a reference, and store the answer."""

from collections.abc import Callable
from dataclasses import replace

from pipeline.cluster.context import ExecutionContext
from pipeline.estimation.answer import Answer
from pipeline.estimation.imported import estimate_imported, remark_beside
from pipeline.estimation.problem import EstimationProblem
from pipeline.estimation.stored import with_origins
from pipeline.external.imported import ImportedRuns
from pipeline.external.saving import keep
from pipeline.loop import drive_model
from pipeline.progress import notice
from pipeline.runs import preview
from pipeline.runs.cached_model import CachedModel
from pipeline.runs.run_set import Origin
from pipeline.store.dataset import DatasetStore
from pipeline.store.digest import digest
from pipeline.store.layout import ESTIMATE_KIND
from samplers.errors import BadInput
from samplers.flaws import of_design


def answer(problem: EstimationProblem, place: ExecutionContext) -> Answer:
    """Raises `ModelFailed` if runs fail and may not be left out."""
    model, settings, results = problem.model, problem.settings, problem.results
    settings.goal(problem.band)  # Bad keys are refused before anything is made.
    if model is None:
        preview.show(problem.inputs)
    imported = ImportedRuns(results, problem.inputs, problem.design) if results else None
    with place.open(ESTIMATE_KIND) as runner:
        store = DatasetStore(place.store, ESTIMATE_KIND)
        method, cached = problem.method(store.attributes), None
        lacks_origins = store.attributes["format_version"] == 2
        provenance = place.provenance(store.attributes)

        def save(found: Answer) -> None:
            provenance.evaluations = cached.spent if cached else 0
            provenance.update()
            store.save(found.dataset(), problem.describe())

        found = estimate_imported(problem, imported, method) if imported else None
        if model and not (found and _is_final(found, problem)):
            asked = repr(settings), problem.band, model.settings.outputs, model.inputs.describe()
            cached = CachedModel(model, store.path, runner, digest(*asked, *settings.require))
            if lacks_origins:
                _keep_origins(cached, store)
            found = _by_model(problem, method, cached, imported, store, save)
        elif model:
            preview.Preview(model)()
        assert found
        store.create()
        if imported:
            keep(
                imported.written,
                problem.inputs,
                store.path,
                cached.archive.turn if cached else None,
            )
        save(found := replace(found, is_complete=True))
    if cached and cached.failures:
        cached.warn_of_bias()
    return found


def _by_model(
    problem: EstimationProblem,
    method: str,
    model: CachedModel,
    imported: ImportedRuns | None,
    store: DatasetStore,
    save: Callable[[Answer], None],
) -> Answer:
    budget = problem.settings.budget
    # The trial, which finds the outputs, is made on points that the strategy is sure to need.
    draft = problem.strategy(method)
    first = draft.ask(budget)
    assert first
    notice(draft.plan)
    model.archive.announce()
    if (u := draft.least_design) is not None and not model.model.is_built_in:
        preview.warn(f"the first {len(u):,} points", of_design(u, problem.inputs))
    model.try_out(imported.without(first) if imported else first, budget)
    store.create()
    try:
        strategy = problem.strategy(method, model.labels)
    except BadInput:
        with model.saving():  # A misspelt output must not cost the trial's runs.
            raise
    if known := imported.as_runs_of(model) if imported else None:
        model.lend(known)
    found = drive_model(strategy, model, budget, save, known)
    remarks = [remark_beside(found, imported) if imported else "", model.doubt]
    return replace(found, remarks=list(filter(None, remarks)))


def _keep_origins(model: CachedModel, store: DatasetStore) -> None:
    """In format 2 only the stored answer tells them, and that is about to be replaced."""
    known = model.archive.known()
    told = with_origins(known, store.path)
    model.archive.add(told[(known.origin == Origin.UNKNOWN) & (told.origin != Origin.UNKNOWN)])


def _is_final(found: Answer, problem: EstimationProblem) -> bool:
    last, settings = found.rounds[-1], problem.settings
    is_over = last.settled or settings.budget <= last.evaluations
    if not (is_final := is_over and problem.is_about(found.outputs)):
        goal = "answer the question" if settings.require else "meet the band"
        notice(f"The runs that were made elsewhere do not {goal} alone, so the model is run.")
    return is_final
