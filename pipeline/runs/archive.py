"""Find the saved runs of a model: in its store, and in the stores that lie beside that.

Each store has a copy of every run that it rests on, so it can be moved alone, and has one writer.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pipeline.models.call.earlier_readings import misreadings
from pipeline.models.convention import Convention
from pipeline.models.identity.places import shown
from pipeline.models.identity.version import Identity
from pipeline.models.input_table import integer_columns
from pipeline.models.tracker import Tracker
from pipeline.models.user_model import UserModel
from pipeline.progress import notice
from pipeline.runs import format1, log
from pipeline.runs.format1 import Journal
from pipeline.runs.log import Log
from pipeline.runs.run_set import RunSet, distribution_key
from pipeline.runs.table import RunTable
from pipeline.store.layout import RESULTS
from pipeline.terminal import in_words


class Archive:
    """The saved runs of the model as it is now. Nothing is written before `save`.

    Attributes
    ----------
    conventions
        What earlier trials found, the most trusted last.
    distribution
        The key of the model's present inputs.
    finished
        The question that this store last answered in full, if no other has been begun since.
    """

    def __init__(self, model: UserModel, store: Path) -> None:
        self.tracker, self.conventions = Tracker(model), list[Convention]()
        self._model, self._store = model, store
        self.distribution = distribution_key(model.inputs)
        self._logs: list[Log] = []
        self._journals: list[Journal] = []
        self._doubtful: list[Journal] = []
        self._own = Log.new(store)
        self._remarks: list[str] = []
        self._set_aside = ""
        for each in neighbours(store, Path(RESULTS), Path()):
            with suppress(OSError):  # It may be somebody else's.
                self._search(each)
        self._search(store)
        self._met = self._own.notes.get("journals", ())  # Their damage has been told of.
        self.turn = turn(store, self._own)
        self.finished: str | None = self._own.notes.get("finished")

    @property
    def has_own_runs(self) -> bool:
        return bool(self._own.notes) or any(each.store is self._store for each in self._journals)

    def announce(self) -> None:
        """Say which runs are not used, and what is assumed of those that are."""
        is_news = self._set_aside and not self.has_own_runs and not self._logs
        for remark in dict.fromkeys([self._set_aside] * bool(is_news) + self._remarks):
            notice(remark)

    def load(self, table: RunTable, noisy: bool) -> None:
        """The store's own runs come last, and so count most."""
        for journal in self._journals:
            for runs in journal.runs(noisy):
                table.put(runs, is_own=False)
        for each in self._logs:
            for runs in each.runs():
                table.put(runs, is_own=each is self._own)
        sources: list[Log | Journal] = [*self._logs]
        sources += [each for each in self._journals if each.revision not in self._met]
        if any(each.is_damaged and each.store is self._store for each in sources):
            notice("Some saved runs are damaged; any that are needed will be made again.")

    def known(self, with_neighbours: bool = False) -> RunSet:
        """Every saved run whose point is known, with all its outputs as the model gave them."""
        table = RunTable(len(self._model.inputs))
        others = [each for each in self._logs if with_neighbours and each is not self._own]
        for each in [*others, self._own] if self._own.notes else others:
            for runs in each.runs():
                table.put(runs, is_own=each is self._own)
        return table.runs()

    def settle_doubts(self) -> None:
        """After a run: another store's runs of format 1 serve if the model has no hidden part."""
        for journal in self._doubtful:
            if parts := self._unrecorded_parts():
                notice(
                    f"The runs in {journal.store} are not used: that store is of format 1, which "
                    f"did not record {parts}. If the model has not changed, give the command "
                    "that made that store once more, and its runs are shared from then on."
                )
            else:
                self._journals.append(journal)
        self._doubtful = []

    def save(self, convention: Convention, **notes: Any) -> None:
        """The store must exist."""
        adopted = [each.revision for each in self._journals if each.store is self._store]
        notes |= {"convention": asdict(convention), "turn": self.turn, "journals": adopted}
        notes["integers"] = integer_columns(self._model.inputs)
        notes["categories"] = self._model.inputs.categories
        is_new = self._own.notes.get("distribution") != self.distribution
        self._own.note(self.tracker.identity, distribution=self.distribution, **notes)
        if is_new:
            self._own.define(self._model.inputs)

    def add(self, runs: RunSet) -> None:
        self._own.add(runs)

    def _search(self, store: Path) -> None:
        logs, model = Log.all_in(store), self._model
        matching = [each for each in logs if self._serves(each)]
        for journal in Journal.all_in(store):
            adopters = [each for each in logs if journal.revision in each.notes.get("journals", ())]
            convention = journal.convention_for(model)
            if convention is None or (adopters and not set(adopters) & set(matching)):
                continue
            if not adopters and store is not self._store:
                self._doubtful.append(journal)
                continue
            self._journals.append(journal)
            self.conventions.append(convention)
            self._remarks += [
                f"Warning: {store} is of format 1, which {caution}. If that spoilt its runs, give "
                "the model another model.name."
                for caution in format1.cautions(model, convention)
            ]
            if not adopters:
                self._remarks += misreadings(model.candidates[0], (), convention.outputs)
            if not adopters and (parts := self._unrecorded_parts()):
                self._remarks.append(
                    f"Warning: {store} is of format 1, which did not record {parts}. Its runs are "
                    "taken to be of the model as it is now. If that has changed since they were "
                    "made, give it another model.name."
                )
        for each in matching:
            self._logs.append(each)
            self.tracker.inherit(each.identity)
            self.tracker.has_run |= each.notes["has_run"]
            self.conventions.append(found := Convention.restore(each.notes["convention"]))
            self._remarks += misreadings(model.candidates[0], each.identity.sources, found.outputs)
        if matching and store is self._store:
            self._own = matching[-1]
            # The runs were made in the old surroundings, so the warning is due every time.
            self.tracker.identity.surroundings = self._own.identity.surroundings

    def _serves(self, each: Log) -> bool:
        old, now, ignored = each.identity, self._model.identity, self._model.settings.ignore
        runs = f"The runs of {old.name} in {shown(str(each.store.absolute()))}"
        if each.notes.get("is_imported") or old.name != now.name:
            if old.code == now.code and not old.changes(now, ignored):
                self._set_aside = (
                    f"{runs} are not used, because the model is now called {now.name}."
                )
            return False
        if changes := old.changes(now, ignored):
            self._set_aside = f"{runs} are kept but set aside, because {in_words(changes)}."
            return False
        if not (drift := in_words(old.drift(now, ignored))):
            return True
        if each.store is self._store:
            self._remarks.append(
                f"Warning: since the saved runs of {now.name} were made, {drift}. They are used "
                "all the same. If that changes the model's results, give it another model.name."
            )
            return True
        self._set_aside = (
            f"{runs} are not used, because {drift}. If that makes no difference to the results, "
            "list it in model.ignore."
        )
        return False

    def _unrecorded_parts(self) -> str:
        files = [shown(path) for path, state in self.tracker.identity.files.items() if state]
        return in_words(files + ["the settings of its wrapper"] * self._model.has_hidden_state)


def neighbours(store: Path, *further: Path) -> Iterator[Path]:
    """The other stores with saved runs in the folder of `store`, and in `further` ones."""
    real = store.resolve()
    for folder in dict.fromkeys([real.parent, *(each.resolve() for each in further)]):
        with suppress(OSError):
            for other in sorted(folder.iterdir()):
                names = (log.FOLDER, format1.FOLDER)
                if any(os.path.isdir(other / name) for name in names) and other.resolve() != real:  # noqa: PTH112  # Quiet if it is another user's.
                    yield other


def turn(store: Path, used: Log) -> int:
    """The number of the present use of a store. Those logs that carry the highest are current."""
    logs = Log.all_in(store)
    latest: int = max((each.notes["turn"] for each in logs), default=0)
    current = {each.number for each in logs if each.notes["turn"] == latest}
    return latest + (current != {used.number})


def changes_since(
    store: Path | None, model: UserModel, fallback: Identity | None = None
) -> list[str]:
    """Why the runs that `store` holds under the model's name are not its own; empty if they are."""
    logs = [
        each for each in (Log.all_in(store) if store else ()) if "is_imported" not in each.notes
    ]
    known = [each.identity for each in logs if each.identity.name == model.name]
    found = [
        each.changes(model.identity, model.settings.ignore)
        for each in known or filter(None, [fallback])
    ]
    return found[-1] if found and all(found) else []
