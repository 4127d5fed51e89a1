"""Run a published study on a cluster, saving each piece of work, and store its dataset."""

import dataclasses
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from cases import registry, released
from cases.fixed_points import inputs_of
from cases.problem import Problem
from cases.study import Result, Study
from pipeline import __version__
from pipeline.cluster import interrupts
from pipeline.cluster.context import ExecutionContext
from pipeline.cluster.runner import Failure, Runner
from pipeline.progress import Progress, notice
from pipeline.store.dataset import DatasetStore
from pipeline.store.manifest import kind_of
from pipeline.store.pieces import Pieces
from samplers.errors import BadInput
from samplers.options import build
from samplers.registry import make
from samplers.rules.registry import rule
from samplers.usage import Revisions, recording

Item = TypeVar("Item")

_NOTHING = "Nothing to compute: the study is stored."
_LOOK_UP: dict[str, Callable[[str], object]] = {
    "sampler": make,
    "rule": rule,
    "function": registry.problem,
}


@dataclass(frozen=True)
class Case:
    """A study with its settings."""

    name: str
    study: Study[Any]
    settings: Any

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "Case":
        options = dict(config)
        name = str(options.pop("name", None))
        study = registry.study(name, "case.name")
        return cls(name, study, build(study.settings, options, "case"))

    def describe(self) -> str:
        return json.dumps({"revision": self.study.revision, **dataclasses.asdict(self.settings)})


@dataclass(frozen=True)
class LentOptimiser:
    """The `Optimiser` of a study. Its `repr` keeps the saved work of each version apart."""

    version: str = __version__

    def __call__(self, problem: Problem, **keys: Any) -> Result:
        from pipeline.intervals.goal import Goal
        from pipeline.loop import drive, plainly
        from pipeline.optimisation.problem import DesignProblem
        from pipeline.optimisation.record import dataset
        from pipeline.optimisation.settings import OptimiseSettings
        from pipeline.optimisation.strategy import Optimiser

        settings = OptimiseSettings(**keys)
        asked = DesignProblem.of(inputs_of(problem), settings, Goal.band).among(["y"])
        progress = drive(Optimiser(asked), plainly(problem.model.evaluate), settings.budget)
        found = dataset(progress, checks=0, is_complete=False)
        return {key: found[key].values for key in ("design", "estimate", "low", "high")} | {
            "is_feasible": np.array(found.attrs["feasibility"] == "feasible"),
            "evaluations": np.array(found.attrs["runs_spent"]),
        }


def run_case(case: Case, place: ExecutionContext) -> dict[str, str]:
    """Bring the store up to date, and return what failed."""
    path = place.store
    with place.open(case.name) as runner:
        store = DatasetStore(path, case.name)
        mapper = _SavedMap(case, Pieces(path), runner, place.time_limit)
        is_stored = store.holds(case.describe())
        # Format 1 kept no revisions, so its dataset is put together again from the pieces.
        used = _recorded(store.attributes)
        if used is not None and mapper.is_current(used) and is_stored:
            notice(_NOTHING)
            return {}
        if store.attributes.get("settings", case.describe()) != case.describe():
            notice(f"The settings differ from those in {path}; saved work is reused where it fits.")
        provenance = place.provenance(store.attributes)
        store.create()
        try:
            with recording() as used:
                dataset = case.study.run(case.settings, mapper, LentOptimiser())
        except _Failed:
            return mapper.failures
        provenance.update()
        revisions = json.dumps(used | mapper.used, sort_keys=True)
        store.save(dataset.assign_attrs(revisions=revisions), case.describe())
        if is_stored and not mapper.has_computed and not mapper.changes:
            notice(_NOTHING)
    return {}


def describe(path: Path, attributes: Mapping[str, Any]) -> str:
    """How far the study in a store has come."""
    store, count = DatasetStore(path, kind_of(attributes)), len(Pieces(path))
    state = "complete" if store.holds(attributes.get("settings")) else "unfinished or damaged"
    pieces = f"; {count:,} pieces of its work are saved" if count else ""
    lines = [f"{path}: {kind_of(attributes)} is {state}{pieces}."]
    if changes := list(_changes(_recorded(attributes) or {})):
        lines += [*changes, "Run the study's command again to bring it up to date."]
    return "\n".join(lines)


def _recorded(attributes: Mapping[str, Any]) -> Revisions | None:
    return json.loads(attributes["revisions"]) if "revisions" in attributes else None


def _changes(used: Revisions) -> Iterator[str]:
    """A sentence for each sampler, rule or function that is no longer at the revision given."""
    for key, old in used.items():
        kind, name = key.split()
        with recording() as present, suppress(BadInput):
            _LOOK_UP[kind](name)
        if key not in present:
            yield f"The {kind} {name!r} no longer exists."
        elif present[key] != old:
            yield f"The {kind} {name!r} has changed from revision {old!r} to {present[key]!r}."


class _Failed(Exception):
    """A study cannot go on without some of its pieces."""


@dataclass(frozen=True)
class _Piece:
    key: str
    work: Callable[[Any], Result]
    item: Any

    def __call__(self) -> tuple[Result, Revisions]:
        with recording() as used:
            return self.work(self.item), used


class _SavedMap:
    """A `MapWork` that sends to the cluster only what is not saved, or is out of date."""

    def __init__(self, case: Case, saved: Pieces, runner: Runner, time_limit: float | None) -> None:
        self._revision, self._saved = case.study.revision, saved
        self._runner, self._time_limit = runner, time_limit
        self.failures: dict[str, str] = {}
        self.used: Revisions = {}
        self.changes: set[str] = set()
        self.has_computed = False

    def __call__(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        interrupts.check()
        name = f"{self._revision} {work.__module__}.{work.__name__}"
        keys = [released.filed_as(f"{name} {item!r}") for item in items]
        pieces = {k: _Piece(k, work, item) for k, item in zip(keys, items, strict=True)}
        results = {key: self._load(piece) for key, piece in pieces.items()}
        if missing := [piece for key, piece in pieces.items() if results[key] is None]:
            self.has_computed = True
            things = f"pieces ({work.__name__.strip('_').replace('_', ' ')})"
            with Progress(len(missing), len(missing), things) as progress:
                for piece, done in self._runner.run(missing, self._time_limit):
                    if isinstance(done, Failure):
                        self.failures[repr(piece.item)] = done.reason
                    else:
                        results[piece.key], used = done
                        self._saved.save(piece.key, *done)
                        self.used |= used
                    progress.advance(1, 1)
        found = [result for key in keys if (result := results[key]) is not None]
        if len(found) < len(keys):
            raise _Failed
        return found

    def is_current(self, used: Revisions) -> bool:
        """Whether work that used these revisions still holds. Each change is told once."""
        changes = set(_changes(used))
        for change in sorted(changes - self.changes):
            notice(f"{change} The work that depends on it is done again.")
        self.changes |= changes
        return not changes

    def _load(self, piece: _Piece) -> Result | None:
        if (saved := self._saved.load(piece.key)) is None:
            return None
        result, used = saved
        used = released.revisions(piece.work.__name__, piece.item) if used is None else used
        if not self.is_current(used):
            return None
        self.used |= used
        return result
