"""A grid with a user's model in it: its plan, its sweep, and what the cube records of it."""

import json
from contextlib import ExitStack, nullcontext
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from cases.problem import Problem
from functions.model import Model
from pipeline.config.grid import GridSettings
from pipeline.models.user_model import Form, UserModel
from pipeline.progress import notice
from pipeline.runs.model_run import ModelRun, OnDemand, Start, evaluate_here
from pipeline.store.folder import is_vacant
from pipeline.store.manifest import read_root
from pipeline.store.provenance import Provenance
from pipeline.store.store import Store
from pipeline.sweep.cells import Cells, unsaved
from pipeline.sweep.grid import USERS, Grid, outputs_of
from pipeline.sweep.plan import Plan
from pipeline.sweep.run import Outcome, prepare, sweep
from samplers.errors import BadInput


class Comparison:
    """Making one neither runs the model nor writes anything."""

    def __init__(self, model: UserModel, settings: GridSettings, path: Path, start: Start) -> None:
        self._model, self._settings, self._path = model, settings, path
        record = self._stored_record()
        self._stack = ExitStack()
        self._run = ModelRun(model, path, OnDemand(start, self._stack))
        if record:
            self._run.form = Form.restore(record["form"])

    @property
    def is_tried(self) -> bool:
        return self._run.form is not None

    @property
    def grid(self) -> Grid:
        """Before the trial it has a place for one output, or for those that the settings name."""
        model = self._model
        form = self._run.form or Form(0, False, model.settings.outputs)
        function = Model(partial(evaluate_here, model, form), form.outputs, revision=model.revision)
        problem = Problem(function, model.inputs)
        return self._settings.to_grid(outputs_of(model.name, problem, {USERS: model.name}))

    def sweep(self, config: dict[str, Any], time_limit: float | None) -> Outcome:
        """Raises `ModelFailed`, and leaves no store, if the model fails its trial."""
        run = self._run
        with self._stack:
            if not self.is_tried:
                store, plan = prepare(self.grid, self._path)
                count = self.evaluations(plan.apart()[0], store)
                notice(f"This takes {count:,} evaluations of {self._model.name}, after a trial.")
                run.learn_form()
            started = nullcontext(run.runner)
            outcome = sweep(self.grid, self._path, lambda: started, config, time_limit, self)
        if run.failures and run.skips_failures:
            run.warn_of_bias()
        elif run.failures:
            notice(f"{run.failures.summary()}\nmodel.on_failure=skip goes on without them.")
        return outcome

    def evaluations(self, plan: Plan, store: Store) -> int:
        return unsaved(self._run, plan, store)

    def fill(
        self, plan: Plan, store: Store, provenance: Provenance, time_limit: float | None
    ) -> dict[str, str]:
        records = json.loads(store.attributes.get("models", "{}"))
        store.attributes["models"] = json.dumps(records | {self._model.name: self._record()})
        with self._run.listing_failures():
            cells = Cells(self._run, plan, store, provenance)
            return cells.fill(time_limit, self.grid.has_foreign_code)

    def _record(self) -> dict[str, Any]:
        """Kept apart from the manifest, since a model that has only moved is the same model."""
        model = self._model
        settings = replace(model.settings, inputs=None, correlation=None, target=model.target)
        return {
            "revision": model.revision,
            "form": asdict(self._run.learn_form()),
            "settings": json.loads(json.dumps(asdict(settings), default=str)),
            "is_object": not isinstance(model.settings.target, str | None),
            "folder": str(Path.cwd()),
        }

    def _stored_record(self) -> dict[str, Any] | None:
        attributes = {} if is_vacant(self._path) else read_root(self._path)["attributes"]
        name = self._model.name
        record: dict[str, Any] | None = json.loads(attributes.get("models", "{}")).get(name)
        if record and record["revision"] != self._model.revision:
            raise BadInput(
                f"store: the model {name!r} has changed since {self._path} was made, and old and "
                "new numbers cannot be mixed. Give another store, or keep both versions in this "
                "one with model.name=<another name>."
            )
        return record
