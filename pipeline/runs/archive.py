"""Find the saved runs of a model: in its store, and in the stores that lie beside that.

Each store has a copy of every run that it rests on, so it can be moved alone, and has one writer.
"""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pipeline.models.call.earlier_readings import misreadings
from pipeline.models.call.program import Program
from pipeline.models.convention import Convention
from pipeline.models.curves import names_in
from pipeline.models.identity.places import shown
from pipeline.models.input_table import integer_columns
from pipeline.models.tracker import Tracker
from pipeline.models.user_model import UserModel
from pipeline.progress import notice
from pipeline.runs import format1
from pipeline.runs.format1 import Journal
from pipeline.runs.log import Log
from pipeline.runs.run_set import RunSet, distribution_key
from pipeline.runs.saved import SavedRuns
from pipeline.runs.signs import refuse_misspelt
from pipeline.runs.stores import latest_version, neighbours, turn
from pipeline.runs.table import RunTable
from pipeline.runs.twins import Twins
from pipeline.store.folder import plain_disk_errors
from pipeline.store.layout import RESULTS
from pipeline.terminal import in_words


class Archive:
    """The saved runs of the model as it is now. Nothing is written before `save` or `settle`.

    Attributes
    ----------
    found, in_use
        The runs that have the model's fingerprints, and those of them that no check speaks
        against. The most trusted come last.
    own
        The log to which this command adds.
    has_drifted
        Whether a package or an environment variable has changed since its own runs were made.
    distribution
        The key of the model's present inputs.
    finished
        The question that this store last answered in full, if no other has been begun since.
    """

    def __init__(self, model: UserModel, store: Path) -> None:
        self.tracker, self.model, self.store = Tracker(model), model, store
        self.distribution = distribution_key(model.inputs)
        self.search()

    def search(self) -> None:
        """Look at the stores afresh."""
        model, store = self.model, self.store
        self.found: list[SavedRuns] = []
        self._doubtful: list[SavedRuns] = []
        self._others: list[SavedRuns] = []
        self._witnesses: list[RunSet] = []
        self._remarks: list[str] = []
        self._set_aside, self._is_settled, self.has_drifted = "", False, False
        for each in neighbours(store, Path(RESULTS), Path()):
            with suppress(OSError):  # It may be somebody else's.
                self._search(each)
        self._search(store)
        if model.settings.unchanged:
            self.found[:0] = latest_version(self._others, self.found, model, store)
        for log in filter(None, (each.log for each in self.found)):
            for found in log.conventions:
                sources = log.identity.sources
                self._remarks += misreadings(model.candidates[0], sources, found.outputs)
            self.tracker.inherit(log.identity)
            self.tracker.has_run |= log.notes["has_run"]
        self._use([each for each in self.found if not each.has_differed])

    def calling(self, model: UserModel) -> tuple[UserModel, Convention | None]:
        """The model as the runs in use called it, and its convention if their trials tell that."""
        # Runs that have differed may get another check, and need no trial for that.
        asked = self.in_use or self.found * (not self._is_settled)
        known = [each for saved in asked for each in saved.conventions][::-1]
        if not all(each.seeded for each in known):
            model = model.with_adapters(seeded=False)
        known = [each for each in known if each.candidate < len(model.candidates)]
        wanted, is_program = model.settings.outputs, isinstance(model.candidates[0], Program)
        fitting = (each.serving(wanted, is_program) for each in known)
        convention = model.convention or next(filter(None, fitting), None)
        if known and not convention and known[0].named:
            refuse_misspelt(wanted, names_in(known[0].outputs))
        return model, convention

    @property
    def has_own_runs(self) -> bool:
        return any(map(self.is_own, self.in_use))

    @property
    def takes_over_own_runs(self) -> bool:
        return any(each.is_earlier and self.is_own(each) for each in self.found)

    @property
    def has_stale_runs(self) -> bool:
        """Whether this store holds runs that passed for this model's, and are not."""
        logs = (each.log for each in self._others if self.is_own(each) and each.log)
        is_mixed = any("is_mixed" in e.notes and e.identity.name == self.model.name for e in logs)
        return is_mixed or any(self.is_own(e) and e not in self.in_use for e in self.found)

    def is_own(self, saved: SavedRuns) -> bool:
        return saved.store is self.store

    def announce(self) -> None:
        """Say which runs are not used, and what is assumed of those that are."""
        is_news = bool(self._set_aside and not self.found)
        for remark in dict.fromkeys([self._set_aside] * is_news + self._remarks):
            notice(remark)

    def load(self, table: RunTable, noisy: bool, twins: Twins) -> None:
        """The store's own runs come last, and so count most."""
        for each in self.in_use:
            for journal in each.journals:
                for runs in journal.runs(noisy):
                    table.put(runs, is_own=False)
        for log in filter(None, (each.log for each in self.in_use)):
            for runs in log.runs():
                table.put(runs, is_own=log is self.own)
                twins.add(runs)
        own = [each for each in self.in_use if self.is_own(each)]
        sources: list[Log | Journal] = [each.log for each in own if each.log]
        sources += [j for each in own for j in each.journals if j.revision not in self._met]
        if any(each.is_damaged for each in sources):
            notice("Some saved runs are damaged; any that are needed will be made again.")

    def known(self, with_neighbours: bool = False) -> RunSet:
        """Every saved run whose point is known, with all its outputs as the model gave them."""
        table = RunTable(len(self.model.inputs))
        wanted = (each for each in self.in_use if with_neighbours or each.is_earlier)
        others = [each.log for each in wanted if each.log and each.log is not self.own]
        for each in [*others, self.own] if self.own.notes else others:
            for runs in each.runs():
                table.put(runs, is_own=each is self.own)
        return table.runs()

    def settle(self, agreed: list[SavedRuns], rejected: list[SavedRuns], is_tested: bool) -> None:
        """Go on without the `rejected`. If the model `is_tested`, the store remembers that."""
        for each in filter(self.is_own, [*agreed, *rejected] * is_tested):
            if each.log and each.has_differed != (each in rejected):
                each.log.note(each.log.identity, has_differed=each in rejected)
        self._is_settled = is_tested
        kept = [each for each in self.found if each not in rejected and not each.has_differed]
        if kept != self.in_use:
            self._use(kept)

    def witness(self, run: RunSet) -> None:
        """Keep a check's run with this store's, so that later checks can link them to others."""
        self._witnesses.append(run)

    def settle_doubts(self) -> None:
        """After a run: another store's runs of format 1 serve if the model has no hidden part."""
        for each in self._doubtful:
            if parts := self._unrecorded_parts():
                notice(
                    f"The runs in {each.store} are not used: that store is of format 1, which "
                    f"did not record {parts}. If the model has not changed, give the command "
                    "that made that store once more, and its runs are shared from then on."
                )
            else:
                self.found.insert(0, each)
                self.in_use.insert(0, each)
        self._doubtful = []

    def save(self, convention: Convention, **notes: Any) -> None:
        """The store's folder must exist."""
        own, identity = self.own, self.tracker.identity
        adopted = [j.revision for each in self.in_use if self.is_own(each) for j in each.journals]
        notes |= {"convention": asdict(convention), "turn": self.turn, "journals": adopted}
        notes.setdefault("is_on_trial", False)
        notes["integers"] = integer_columns(self.model.inputs)
        notes["categories"] = self.model.inputs.categories
        notes["outlines"] = sorted({*own.notes.get("outlines", ()), self.model.outline})
        notes["is_guarded"] = not any(each.is_unguarded for each in self.in_use)
        is_new = own.notes.get("distribution") != self.distribution
        own.note(identity, distribution=self.distribution, **notes)
        if is_new:
            own.define(self.model.inputs)
        while self._witnesses:
            own.add_witness(self._witnesses.pop())
        if any(each.is_earlier for each in self.in_use) and not own.notes.get("took_over"):
            own.add(self.known())
            own.note(identity, took_over=True)

    def add(self, runs: RunSet) -> None:
        self.own.add(runs)

    def add_from_trial(self, runs: RunSet, so_far: Convention) -> None:
        """The store need not exist yet. A log of unchecked runs must not get new ones."""
        if any(each.log is self.own for each in self.found):
            return
        if not self.own.notes:
            with plain_disk_errors(self.store):
                self.store.mkdir(parents=True, exist_ok=True)
            self.save(so_far, has_run=True, is_on_trial=True)
        self.add(runs)

    def _use(self, chosen: list[SavedRuns]) -> None:
        self.in_use = chosen
        own = [
            each.log for each in chosen if self.is_own(each) and each.log and not each.is_earlier
        ]
        self.own = own[-1] if own else Log.new(self.store)
        # The runs were made in the old surroundings, so the warning is due every time.
        made_in = self.own.identity if own else self.model.identity
        self.tracker.identity.surroundings = made_in.surroundings
        self._met = self.own.notes.get("journals", ())  # Their damage has been told of.
        self.turn = turn(self.store, self.own)
        self.finished: str | None = self.own.notes.get("finished")

    def _search(self, store: Path) -> None:
        model, matching = self.model, list[SavedRuns]()
        logs = [SavedRuns(store, log, [], log.conventions) for log in Log.all_in(store)]
        for each in logs:
            assert each.log
            (matching if self._serves(each.log) else self._others).append(each)
        for journal in Journal.all_in(store):
            adopters = [each for each in logs if each.has_adopted(journal)]
            convention = journal.convention_for(model)
            for each in adopters:
                each.journals.append(journal)
                each.conventions[:0] = filter(None, [convention])
            if convention is None or (adopters and not set(adopters) & set(matching)):
                continue
            if not adopters:
                alone = SavedRuns(store, None, [journal], [convention] * (store is self.store))
                (self.found if store is self.store else self._doubtful).append(alone)
                if store is not self.store:
                    continue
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
        self.found += matching

    def _serves(self, each: Log) -> bool:
        old, now, ignored = each.identity, self.model.identity, self.model.settings.ignore
        runs = f"The runs of {old.name} in {shown(str(each.store.absolute()))}"
        if each.notes.get("is_imported") or old.name != now.name:
            if not old.changes(now, ignored):
                self._set_aside = (
                    f"{runs} are not used, because the model is now called {now.name}."
                )
            return False
        changes = old.changes(now, ignored)
        if each.notes.get("is_mixed"):
            changes = ["the model changed while they were made"]
        if changes:
            self._set_aside = f"{runs} are kept but set aside, because {in_words(changes)}."
            if old.inputs == now.inputs and not each.notes.get("is_mixed"):
                self._set_aside += " If that changes no result, add model.unchanged=true."
            return False
        if not (drift := in_words(old.drift(now, ignored))):
            return True
        if each.store is self.store:
            self.has_drifted = True
            self._remarks.append(
                f"Warning: since the saved runs of {now.name} were made, {drift}. They are used "
                "unless a check finds a difference. If you know of one, give it another model.name."
            )
            return True
        self._set_aside = (
            f"{runs} are not used, because {drift}. If that makes no difference to the results, "
            "list it in model.ignore."
        )
        return False

    def _unrecorded_parts(self) -> str:
        files = [shown(path) for path, state in self.tracker.identity.files.items() if state]
        return in_words(files + ["the settings of its wrapper"] * self.model.has_hidden_state)
