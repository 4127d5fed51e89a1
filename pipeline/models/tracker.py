"""Keep a model's identity up to date as its runs show which files it uses."""

import copy
import os
from collections import Counter
from time import monotonic

from pipeline.models.call.success import Doubts
from pipeline.models.identity.mentions import Mentions
from pipeline.models.identity.places import shown
from pipeline.models.identity.version import NOTHING, Identity, change, is_ignored, state
from pipeline.models.identity.watch import Accesses
from pipeline.models.user_model import UserModel
from pipeline.progress import notice
from samplers.errors import BadInput

#: A model may leave a file behind in every run, so only this many are remembered.
MAX_WRITTEN = 1000


class Tracker:
    """
    Attributes
    ----------
    identity
        The model as it was when the command began.
    has_run
        Whether a run of this version has shown which of the files that it names are its output.
    """

    def __init__(self, model: UserModel) -> None:
        self.identity, self.has_run = copy.deepcopy(model.identity), False
        self._ignored, self._held = model.settings.ignore, model.held
        self._certain = set(model.certain)
        self._written = set(self.identity.written)
        self._scripts = Mentions()
        #: For each file that it opens both to read and to write, the jobs since that was seen.
        self._updated = Counter[str]()
        self._next_check = 0.0
        self._doubts = Doubts()
        self._learn(model.accesses)

    def inherit(self, earlier: Identity) -> None:
        """Take on what earlier runs of this same version found."""
        now = self.identity
        for path in earlier.written:
            for place in earlier.places(path, now):
                self._drop(place)
        for path in earlier.files:
            for place in (places := earlier.places(path, now)):
                if state(place) or place == path or path not in places:
                    self._track(place)

    def observe(self, seen: Accesses) -> None:
        """Take in what a job used. Refuses its runs if the model changed under them."""
        self._doubts.warn(seen.doubts)
        self._learn(seen)
        if (start := monotonic()) >= self._next_check:
            for path, before in list(self.identity.files.items()):
                if not self.identity.is_same(path, before):
                    self._judge(path, before, state(path))
            # Only a model of very many files takes long enough to be checked less often.
            self._next_check = start + 20 * max(0, monotonic() - start - 0.01) * self.has_run
        self._updated.update(list(self._updated))

    def _learn(self, seen: Accesses) -> None:
        for path in seen.written | (seen.fresh - self._certain):
            if path in seen.written or not (self.has_run and self.identity.files.get(path)):
                self._drop(path)
        self._certain |= seen.read - self._written - seen.written
        for path in seen.passed - self._written:
            self._scripts.add_file(path)
        self._updated.update(dict.fromkeys(seen.updated, 0))
        for path in ((seen.read | seen.updated) - seen.written) | self._scripts.files:
            self._track(path)
        for folder in seen.listed:
            inside = (path for path in self._certain if path.startswith(folder + os.sep))
            for suffix in {os.path.splitext(path)[1] for path in inside} - {".py", ""}:
                if not any(
                    os.path.split(p)[0] == folder and p.endswith(suffix) for p in self._written
                ):
                    self._track(os.path.join(folder, f"*{suffix}"))

    def _judge(self, path: str, before: str, now: str) -> None:
        is_output = path not in self._certain and (before == NOTHING or not self.has_run)
        if path in self._updated:
            # The first job may only show its name, and then the second shows that it is a log.
            is_output = self._updated[path] < 2
        if not is_output:
            raise BadInput(
                f"model: {change(path, before, now)} while {self.identity.name} was running, so "
                "the command has stopped. The runs that had finished are kept, and are used again "
                "if you undo the change. If the results do not depend on it, add "
                f"model.ignore=[{shown(path)}]."
            )
        if before:
            notice(
                f"{shown(path)} changed during the first runs, so it is assumed to be a file that "
                f"{self.identity.name} writes. Changes to it will not count as changes to the "
                "model."
            )
        self._drop(path)

    def _track(self, path: str) -> None:
        files = self.identity.files
        is_known = path in files or path in self._written or path in self._held
        if not is_known and not is_ignored(path, self._ignored):
            self.identity.track(path)

    def _drop(self, path: str) -> None:
        was_tracked = self.identity.files.pop(path, None) is not None
        has_room = len(self._written) < MAX_WRITTEN and os.path.exists(path)
        if path not in self._written and (was_tracked or has_room):
            self._written.add(path)
            self._certain.discard(path)
            self.identity.written.append(path)
