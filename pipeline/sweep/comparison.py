"""A grid with a user's model in it: its plan, its sweep, and what the cube records of it."""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NoReturn

from cases.problem import Problem
from functions.model import Model
from pipeline.cluster.context import ExecutionContext
from pipeline.cluster.runner import Runner
from pipeline.models.call.reading import MAX_OUTPUTS
from pipeline.models.user_model import UserModel
from pipeline.progress import notice
from pipeline.runs.archive import Archive
from pipeline.runs.cached_model import CachedModel
from pipeline.store.digest import digest
from pipeline.store.layout import GRID
from pipeline.store.manifest import attributes_of
from pipeline.store.store import Store
from pipeline.sweep.cells import Cells
from pipeline.sweep.grid import USERS, Function, Grid, outputs_of
from pipeline.sweep.plan import Plan
from pipeline.sweep.recorded import changes_to, columns_of, records_in
from pipeline.sweep.run import Swept, fill, prepare
from pipeline.terminal import counted
from samplers.errors import BadInput

#: Makes the grid, with these outputs of a model beside the functions that it names.
GridWith = Callable[[Mapping[str, Function]], Grid]


def compare(model: UserModel, grid_with: GridWith, place: ExecutionContext) -> Swept:
    """Raises `ModelFailed`, and leaves no store, if the model fails its trial."""
    Comparison.check(model, grid_with)
    with place.open(GRID) as runner:
        return Comparison(model, grid_with, place.store, runner).sweep(place)


class Comparison:
    """Making one neither runs the model nor writes anything."""

    def __init__(self, model: UserModel, grid_with: GridWith, path: Path, runner: Runner) -> None:
        self._model, self._grid_with, self._path = model, grid_with, path
        self._stored = records_in(attributes_of(path, GRID)).get(model.name, {})
        changes = self._stored and changes_to(self._stored, model, path)
        if changes and not (model.settings.unchanged and Archive(model, path).takes_over_own_runs):
            hint = " If the edit changes no result, add model.unchanged=true."
            raise BadInput(
                f"store: the model {model.name!r} has changed since {path} was made ({changes}), "
                "and old and new numbers cannot be mixed. Give another store, or keep both "
                "versions in this one with model.name=<another name>."
                + hint
                * (not model.settings.unchanged)
            )
        stored_codes = self._stored.get("settings", {}).get("failure_codes") or []
        if self._stored and set(stored_codes) != set(model.settings.failure_codes or ()):
            raise BadInput(
                f"model.failure_codes: {path} was made with {stored_codes or 'none'}, and numbers "
                "that treat failures differently cannot be mixed. Give another store in the same "
                "folder, which will use the same saved runs."
            )
        self._revision = self._stored.get("revision", model.identity.code)
        grid = self.check(model, grid_with)
        question = digest(grid.axes, repr(grid.reference))
        self.runs = CachedModel(model, path, runner, question, has_results=bool(self._stored))

    @staticmethod
    def check(model: UserModel, grid_with: GridWith) -> Grid:
        """Refuse a faulty grid. It has a place for one output, or for those that are named."""
        return _grid(model, grid_with, model.settings.outputs, "")

    def plan(self) -> tuple[Grid, Store, Plan]:
        grid = _grid(self._model, self._grid_with, self.runs.outputs, self._revision)
        return grid, *prepare(grid, self._path)

    def sweep(self, place: ExecutionContext) -> Swept:
        runs, model = self.runs, self._model
        runs.archive.announce()
        grid, store, plan = self.plan()
        cells, known = Cells(runs, grid, plan, store, place.time_limit), runs.convention
        if known is None:
            count = counted(cells.count_new(), "evaluation")
            notice(f"This takes {count} of {model.name}, after a trial.")
        if runs.try_out(cells.first_design()) != known:
            grid, store, plan = self.plan()
            cells = Cells(runs, grid, plan, store, place.time_limit)
        records = records_in(store.attributes) | {model.name: self._record()}
        store.attributes["models"] = json.dumps(records)
        swept = fill(grid, store, plan, place, runs.runner, cells)
        if runs.failures and runs.skips_failures:
            runs.warn_of_bias()
        elif runs.failures:
            notice(
                f"{runs.failures.summary()}\nTo go on without the failed runs, add "
                "model.on_failure=skip."
            )
        return swept

    def _record(self) -> dict[str, Any]:
        """Kept apart from the manifest, since a model that has only moved is the same model."""
        model, convention = self._model, self.runs.convention
        assert convention
        columns = columns_of(self._stored) if self._stored else {}
        for label, column in self.runs.columns.items():
            if columns.setdefault(label, column) != column:
                raise BadInput(
                    f"model.outputs: in {self._path}, {label!r} is the name of another of the "
                    "model's outputs. Name them as before, or give another store."
                )
        settings = replace(model.settings, inputs=None, correlation=None, target=model.target)
        return {
            "revision": self._revision,
            "identity": asdict(self.runs.archive.tracker.identity),
            "form": asdict(convention),
            "columns": columns,
            "settings": json.loads(json.dumps(asdict(settings), default=str)),
            "is_object": not isinstance(model.settings.target, str | None),
            "folder": str(Path.cwd()),
        }


def _grid(model: UserModel, grid_with: GridWith, outputs: tuple[str, ...], revision: str) -> Grid:
    if len(outputs) > MAX_OUTPUTS:
        raise BadInput(
            f"model.outputs: {model.name} gives {len(outputs):,} values, but a comparison takes at "
            f"most {MAX_OUTPUTS:,}. Name some, as in \"model.outputs=['{outputs[-1]}']\"."
        )
    problem = Problem(Model(_never, outputs, revision=revision), model.inputs)
    return grid_with(outputs_of(model.name, problem, {USERS: model.name}))


def _never(x: object) -> NoReturn:
    raise AssertionError("a user's model is evaluated through its table of runs alone")
