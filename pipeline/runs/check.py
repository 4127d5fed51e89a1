"""Run a saved point again before saved runs are trusted. A check is no run of any answer."""

import math
from dataclasses import dataclass, field

import numpy as np

from pipeline.cluster.runner import Runner
from pipeline.models.convention import Convention
from pipeline.models.errors import ModelFailed
from pipeline.models.user_model import UserModel, points_recur
from pipeline.progress import notice
from pipeline.runs.agreement import Difference, SavedValues, aligned
from pipeline.runs.archive import Archive
from pipeline.runs.recheck import Recheck, described, where, why_failed
from pipeline.runs.run_set import RunSet, joined
from pipeline.runs.saved import SavedRuns
from pipeline.runs.scratch import ScratchFiles
from pipeline.terminal import counted, in_words
from samplers.errors import BadInput

#: The most runs that a command spends on checks, and the points at which an edit is checked.
MOST_RUNS, POINTS_AFTER_EDIT = 2, 6
#: A run that takes no more seconds than this is cheap enough to check with in any command.
CHEAP = 10.0
#: The point for a check is chosen among this many of each store's first runs.
SAMPLE = 4096


@dataclass
class _Memory:
    """The one or two runs of each point that was checked, and what the user has been told of."""

    runs: list[list[RunSet]] = field(default_factory=list)
    topics: set[str] = field(default_factory=set)


class Check:
    """One command's checks. Its runs are kept with the model, so starting over repeats none.

    Attributes
    ----------
    unchecked
        The saved runs that are in use on the word of their fingerprints alone.
    """

    def __init__(
        self,
        model: UserModel,
        convention: Convention,
        archive: Archive,
        runner: Runner,
        scratch: ScratchFiles,
        points: RunSet,
    ) -> None:
        self._model, self._convention, self._adapter = model, convention, model.adapter(convention)
        self._archive, self._runner, self._scratch = archive, runner, scratch
        memory = model.rechecks.setdefault(model.identity.code, _Memory())
        self._made: list[list[RunSet]] = memory.runs
        self._points, self._told = points, memory.topics
        samples = {each: runs for each in archive.found[::-1] if (runs := self._sample(each))}
        # The store's own runs come first, and then those that hold points of this command.
        order = sorted(
            samples,
            key=lambda e: (not archive.is_own(e), not np.isin(samples[e].keys, points.keys).any()),
        )
        self._saved = {each: self._values(samples[each]) for each in order}
        self.unchecked: list[SavedRuns] = []

    @property
    def calls(self) -> int:
        return sum(map(len, self._made))

    def before_reuse(self, is_due: bool) -> None:
        """Leave in the archive the runs that may be used. `is_due` asks even for a costly check."""
        self._check_edit()
        mode = self._model.settings.check
        agreed, differing = self._judge()
        # Without runs of its own, a store has nothing by which to choose among its neighbours.
        is_torn = bool(differing) and not any(map(self._archive.is_own, self._saved))
        if mode == "always" or (mode == "auto" and (is_due or is_torn or self._is_cheap)):
            while self._room > 0 and (point := self._point_for([*agreed, *differing])):
                self._run(point, list(self._saved.values()))
                agreed, differing = self._judge()
        doubted = [each for each in self._saved if each.has_differed and each not in agreed]
        open_ = [each for each in self._saved if each not in {*agreed, *differing, *doubted}]
        # Other stores' runs that the checks did not reach may be those of any hidden version.
        unreached = [e for e in open_ if self._made and not self._archive.is_own(e)]
        rejected = [*differing, *doubted, *unreached]
        self._archive.settle(agreed, rejected, is_tested=bool(self._made))
        self.unchecked = [each for each in open_ if each not in unreached]
        for repeats in self._made:
            self._archive.witness(repeats[-1])
        self._tell(differing, doubted)

    def at_the_end(self, first_runs: RunSet) -> str:
        """How the model differs from when the command began; empty if it does not."""
        if (self._room <= 0 and not self._is_edited) or self._model.settings.check == "never":
            return ""
        saved = self._values(first_runs)
        point = first_runs[(k := int(saved.merits(among=1).argmax())) : k + 1]
        if self._made:  # That point is known to repeat, so one run is enough.
            saved = self._values(point := self._made[0][0], first_runs)
        difference = self._compare(saved, self._run(point, [saved], must_work=False))
        return self._words(difference) if difference else ""

    def remind(self) -> None:
        """Say what was used without a check."""
        if self.unchecked and self._model.settings.check != "never":
            places = in_words(list(dict.fromkeys(each.place for each in self.unchecked)))
            advice = "" if self._made else " To compare one with a new run, add model.check=always."
            self._say("unchecked", f"The saved runs in {places} were not checked.{advice}")

    @property
    def _room(self) -> int:
        return MOST_RUNS - self.calls

    @property
    def _is_edited(self) -> bool:
        return any(each.is_earlier for each in self._saved)

    @property
    def _is_cheap(self) -> bool:
        seconds = np.concatenate([[], *(each.runs.seconds for each in self._saved.values())])
        timed = seconds[np.isfinite(seconds)]
        return bool(len(timed)) and timed.mean() <= CHEAP

    def _check_edit(self) -> None:
        """Refuse the runs of an earlier version, unless the model gives their extremes again."""
        earlier = {each: saved for each, saved in self._saved.items() if each.is_earlier}
        if not earlier or self._made:
            return
        name, largest = self._model.name, max(earlier.values(), key=lambda saved: len(saved.runs))
        points = largest.extremes(POINTS_AFTER_EDIT)
        if not points:
            raise BadInput(f"model.unchanged: the saved runs of {name} have no points to check.")
        for point in points:
            repeats = self._run(point, [largest], must_work=False)
            if (difference := self._compare(largest, repeats)) or not _worked(largest, repeats):
                raise BadInput(
                    f"model.unchanged: {name} has changed, since "
                    f"{self._words(difference) if difference else self._failure(repeats[-1])}. "
                    "Undo the edit, or leave out model.unchanged to make the runs anew."
                )
        notice(
            f"{name} gives the same as before at {counted(len(points), 'point')}, so the runs of "
            "its earlier version are taken over."
        )

    def _judge(self) -> tuple[list[SavedRuns], dict[SavedRuns, Difference]]:
        """Runs are judged by the checks' points, and else by those that they share with others."""
        agreed, differing = [], {}
        for each, saved in self._saved.items():
            held = [runs for runs in self._made if saved.holds(runs[0]) and _worked(saved, runs)]
            if found := next(filter(None, (self._compare(saved, runs) for runs in held)), None):
                differing[each] = found
            elif held:
                agreed.append(each)
        kept: list[SavedRuns] = []
        for each in dict.fromkeys([*agreed, *self._saved]):
            saved = self._saved[each]
            if each in differing or (each.has_differed and each not in agreed):
                continue
            if found := next(filter(None, (saved.conflict(self._saved[k]) for k in kept)), None):
                differing[each] = found
                continue
            is_linked = any(saved.shares_points(self._saved[k]) for k in kept if k in agreed)
            agreed += [each] * (is_linked and not saved.is_noisy)
            kept.append(each)
        return [each for each in kept if each in agreed], differing

    def _point_for(self, judged: list[SavedRuns]) -> RunSet | None:
        """Of the most trusted runs that are still open, the point that tells most of others."""
        # Runs that have differed before get no check to themselves while others serve.
        open_ = [e for e in self._saved if not (self._made and (e in judged or e.has_differed))]
        for each in sorted(open_, key=lambda each: each.has_differed):
            runs, merits = self._saved[each].runs, self._saved[each].merits(among=8)
            holders = np.sum([np.isin(runs.keys, self._saved[e].runs.keys) for e in open_], axis=0)
            rivals = (self._saved[each].disputed(self._saved[e]) for e in open_)
            disputes = np.sum([np.isfinite(theirs).any(axis=1) for theirs in rivals], axis=0)
            order = np.lexsort([merits, holders, merits > 0, disputes])
            for k in order[np.isfinite(runs.x[order]).all(axis=1)][-1:]:
                return runs[k : k + 1]
        return None

    def _run(self, point: RunSet, saved: list[SavedValues], must_work: bool = True) -> list[RunSet]:
        expected = [each.at(point) for each in saved if each.holds(point)]
        repeats = self._room > 1 or self._is_edited
        job = Recheck(self._adapter, point.with_results((), point.y[:, :0]), expected, repeats)
        report = job.on(self._runner)
        self._archive.tracker.observe(report.accesses)
        self._scratch.spoilt(report.accesses, report.done)
        self._made.append(report.done)
        if not any(each.is_comparable(run) for each in expected for run in report.done):
            problem = f"{self._model.name} could not be checked: {self._failure(report.done[-1])}."
            if must_work and self._model.settings.on_failure == "fail":
                raise ModelFailed(
                    f"{problem} Mend that, or add model.check=never to use the saved runs as they "
                    "are, or give another model.name to start afresh."
                )
            notice(f"Warning: {problem}")
        return report.done

    @staticmethod
    def _compare(saved: SavedValues, repeats: list[RunSet]) -> Difference | None:
        return saved.difference(worked) if (worked := _worked(saved, repeats)) else None

    def _tell(self, differing: dict[SavedRuns, Difference], doubted: list[SavedRuns]) -> None:
        archive, name = self._archive, self._model.name
        if not any(archive.is_own(each) for each in archive.in_use if each in self._saved):
            for each in [*differing, *doubted][:1]:
                found = differing.get(each)
                self._say(
                    "set aside",
                    f"The runs of {name} in {each.place} are kept but set aside, because the model "
                    f"has changed: {self._words(found) if found else 'an earlier check found so'}.",
                )
        exposed = [each for each in archive.in_use if each.is_unguarded]
        if exposed and (files := self._scratch.names):
            self._say(
                "exposed",
                f"Warning: {name} overwrites {in_words(files)} as it runs, and an earlier release "
                f"let its runs do that side by side. If the runs in {exposed[-1].place} were made "
                "on several workers that shared such a file, they may hold other points' values: "
                "give the model another model.name to make them anew.",
            )

    def _say(self, topic: str, text: str) -> None:
        if topic not in self._told:
            self._told.add(topic)
            notice(text)

    def _words(self, difference: Difference) -> str:
        return described(difference, self._adapter, self._convention)

    def _failure(self, run: RunSet) -> str:
        return f"it now fails at {where(run.x[0], self._adapter)} ({why_failed(run)})"

    def _sample(self, saved: SavedRuns) -> RunSet:
        by_place = self._adapter.noisy and points_recur(self._model.inputs)
        return saved.sample(self._points, by_place, math.inf if saved.is_earlier else SAMPLE)

    def _values(self, runs: RunSet, more: RunSet | None = None) -> SavedValues:
        if more is not None:
            runs = joined(runs.with_results(more.outputs, aligned(runs, more.outputs)), more)
        is_noisy = self._adapter.noisy or self._adapter.seeded
        is_repeatable = not (is_noisy and self._model.settings.batch)
        return SavedValues(runs, is_noisy, is_repeatable, self._adapter.seeded)


def _worked(saved: SavedValues, repeats: list[RunSet]) -> list[RunSet]:
    return list(filter(saved.at(repeats[0]).is_comparable, repeats))
