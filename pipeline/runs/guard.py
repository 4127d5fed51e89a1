"""When a command checks its model, and what follows if that has changed."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import numpy as np

from pipeline.cluster import interrupts
from pipeline.cluster.runner import Runner
from pipeline.models.convention import Convention
from pipeline.models.errors import StaleRuns
from pipeline.models.user_model import UserModel
from pipeline.progress import notice
from pipeline.runs.agreement import aligned
from pipeline.runs.archive import Archive
from pipeline.runs.check import Check
from pipeline.runs.run_set import RunSet, joined
from pipeline.runs.scratch import ScratchFiles
from pipeline.store.digest import digest
from pipeline.store.folder import take_turn
from samplers.errors import BadInput

#: A command whose runs go on for more seconds than this checks its model again at the end.
LONG = 120.0
#: That check knows of this many of the command's first runs.
_FIRST_RUNS = 64


class Guard:
    """A built-in model is never checked, since the release decides its values."""

    def __init__(
        self, archive: Archive, runner: Runner, scratch: ScratchFiles, has_results: bool
    ) -> None:
        self._archive, self._runner, self._scratch = archive, runner, scratch
        self._has_results = has_results
        self._check: Check | None = None
        self._is_deferred = False
        self._first_runs: RunSet | None = None
        self._log, self._size, self._start = archive.own, 0, time.monotonic()

    @property
    def calls(self) -> int:
        return self._check.calls if self._check else 0

    def before_reuse(
        self, model: UserModel, convention: Convention, points: RunSet, is_due: bool
    ) -> bool:
        """Whether other saved runs are in use afterwards. `is_due` if runs will be made anyway."""
        if model.is_built_in:
            return False
        archive, before = self._archive, list(self._archive.in_use)
        # A store whose runs have all differed has nothing to go on without a check.
        is_due |= archive.has_drifted or (archive.has_stale_runs and not archive.has_own_runs)
        self._check = Check(model, convention, archive, self._runner, self._scratch, points)
        self._check.before_reuse(is_due)
        self._is_deferred = not is_due
        if self._has_results and archive.has_stale_runs:
            raise StaleRuns(
                f"store: the model {model.name!r} has changed since {archive.store} was made, and "
                "old and new numbers cannot be mixed. Give another store, or keep both versions "
                "in this one with model.name=<another name>."
            )
        return archive.in_use != before or not archive.in_use

    def before_new_runs(self) -> None:
        """Make the check that was too costly while the saved runs seemed to be enough."""
        if not (self._is_deferred and self._check):
            return
        self._is_deferred, archive, before = False, self._archive, list(self._archive.in_use)
        if self._check.unchecked:
            self._check.before_reuse(is_due=True)
        if archive.in_use != before:
            self._log.withdraw(self._size, keeps=False)  # It may have copied them.
            raise StaleRuns(
                f"model: {archive.model.name} has changed since its saved runs were made, so they "
                "are set aside. Give the same command again to make new ones."
            )

    def note(self, runs: RunSet) -> None:
        """Hear of runs that this command has made."""
        first = self._first_runs
        if self._check and len(first or ()) < _FIRST_RUNS:
            y = aligned(runs := runs[:_FIRST_RUNS], outputs := (first or runs).outputs)
            if worked := runs.with_results(outputs, y)[np.flatnonzero(np.isfinite(y).any(axis=1))]:
                self._first_runs = joined(first, worked) if first else worked

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Around all that a command adds to its store."""
        self._log = self._archive.own
        self._size = self._log.size
        yield
        is_long = time.monotonic() - self._start > LONG
        if is_long and self._check and self._first_runs:
            if difference := self._check.at_the_end(self._first_runs):
                self._refuse(
                    f"changed while the command was under way: {difference}. Or else its runs "
                    "disturb each other, which cluster.workers=1 prevents"
                )
            self._start = time.monotonic()
        self.remind()

    def refuse_used(self, spoilt: Sequence[RunSet], waiting: Sequence[RunSet]) -> None:
        """Spoilt runs are made again, but that is too late if their design has been handed on."""
        if {runs.label for runs in spoilt} - {design.label for design in waiting}:
            self._refuse(f"let two runs use {self._scratch.shared} at once. Give each its own")

    def remind(self) -> None:
        if self._check:
            self._check.remind()

    def _refuse(self, problem: str) -> NoReturn:
        self._log.withdraw(self._size, keeps=True)
        raise BadInput(
            f"model: {self._archive.model.name} {problem}. The runs of this command are set aside, "
            "and export.set_aside=true gives them. Give the command again to make new ones."
        )


def wait_for_turn(archive: Archive, points: RunSet) -> bool:
    """Whether it had to wait for a command that began at the same point of the same model."""
    model, has_waited = archive.model, False

    def wait() -> None:
        nonlocal has_waited
        if not has_waited:
            notice(
                f"Another command is running {model.name} at these points. Waiting for its runs."
            )
        has_waited = True
        interrupts.check()
        time.sleep(interrupts.POLL)

    if points and not model.is_built_in:
        version = model.name, model.identity.meaning, sorted(model.identity.surroundings.items())
        take_turn(archive.store, digest(*version, int(points.keys[0])), wait)
    return has_waited
