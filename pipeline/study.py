"""Run a published study on a cluster, saving each piece of work, and store its dataset."""

import dataclasses
import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar

from cases.registry import STUDIES
from cases.study import Result, Study
from pipeline.cluster import interrupts
from pipeline.cluster.runner import Failure, Runner
from pipeline.cluster.workplace import Workplace
from pipeline.progress import Progress, notice
from pipeline.store.dataset import DatasetStore
from pipeline.store.manifest import kind_of
from pipeline.store.pieces import Pieces
from samplers.errors import unknown
from samplers.options import build

Item = TypeVar("Item")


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
        if name not in STUDIES:
            raise unknown("study", name, STUDIES, "case.name")
        study: Study[Any] = resolve_name(STUDIES[name])
        return cls(name, study, build(study.settings, options, "case"))

    def describe(self) -> str:
        return json.dumps({"revision": self.study.revision, **dataclasses.asdict(self.settings)})


def run_case(case: Case, place: Workplace) -> dict[str, str]:
    """Bring the store up to date, and return what failed."""
    path = place.store
    with place.open(case.name) as runner:
        store = DatasetStore(path, case.name)
        if store.holds(case.describe()):
            notice("Nothing to compute: the study is stored.")
            return {}
        if store.attributes.get("settings", case.describe()) != case.describe():
            notice(f"The settings differ from those in {path}; saved work is reused where it fits.")
        provenance = place.provenance(store.attributes)
        store.create()
        mapper = _SavedMap(case, Pieces(path), runner, place.time_limit)
        try:
            dataset = case.study.run(case.settings, mapper)
        except _Failed:
            return mapper.failures
        provenance.update()
        store.save(dataset, case.describe())
    return {}


def describe(path: Path, attributes: Mapping[str, Any]) -> str:
    """How far the study in a store has come."""
    store, count = DatasetStore(path, kind_of(attributes)), len(Pieces(path))
    state = "complete" if store.holds(attributes.get("settings")) else "unfinished or damaged"
    pieces = f"; {count:,} pieces of its work are saved" if count else ""
    return f"{path}: {kind_of(attributes)} is {state}{pieces}."


class _Failed(Exception):
    """A study cannot go on without some of its pieces."""


@dataclass(frozen=True)
class _Piece:
    key: str
    work: Callable[[Any], Result]
    item: Any

    def __call__(self) -> Result:
        return self.work(self.item)


class _SavedMap:
    """A `MapWork` that sends to the cluster only what is not saved."""

    def __init__(self, case: Case, saved: Pieces, runner: Runner, time_limit: float | None) -> None:
        self._revision, self._saved = case.study.revision, saved
        self._runner, self._time_limit = runner, time_limit
        self.failures: dict[str, str] = {}

    def __call__(self, work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        interrupts.check()
        keys = [f"{self._revision} {work.__module__}.{work.__name__} {item!r}" for item in items]
        results = {key: self._saved.load(key) for key in keys}
        pieces = {k: _Piece(k, work, item) for k, item in zip(keys, items, strict=True)}
        if missing := [piece for key, piece in pieces.items() if results[key] is None]:
            things = f"pieces ({work.__name__.strip('_').replace('_', ' ')})"
            with Progress(len(missing), len(missing), things) as progress:
                for piece, result in self._runner.run(missing, self._time_limit):
                    if isinstance(result, Failure):
                        self.failures[repr(piece.item)] = result.reason
                    else:
                        self._saved.save(piece.key, result)
                        results[piece.key] = self._saved.load(piece.key)
                    progress.advance(1, 1)
        found = [result for key in keys if (result := results[key]) is not None]
        if len(found) < len(keys):
            raise _Failed
        return found
