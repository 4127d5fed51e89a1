"""The runs that one store holds of one version of a model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pipeline.models.convention import Convention
from pipeline.models.identity.places import shown
from pipeline.runs.agreement import aligned
from pipeline.runs.format1 import Journal
from pipeline.runs.log import Log
from pipeline.runs.run_set import RunSet
from pipeline.runs.table import RunTable


@dataclass(eq=False)
class SavedRuns:
    """A log and the journals of format 1 that it has adopted, or else a lone journal.

    Attributes
    ----------
    conventions
        What their trials found, the most trusted last.
    is_earlier
        Whether the model has been edited since, and `model.unchanged` asks for them all the same.
    """

    store: Path
    log: Log | None
    journals: list[Journal] = field(default_factory=list)
    conventions: list[Convention] = field(default_factory=list)
    is_earlier: bool = False

    @property
    def place(self) -> str:
        return shown(str(self.store.absolute()))

    @property
    def has_differed(self) -> bool:
        """Whether their last check found that the model gives other values."""
        return bool(self.log and self.log.notes.get("has_differed"))

    @property
    def is_unguarded(self) -> bool:
        """Whether a release made some of them that let runs overwrite each other's files."""
        return not (self.log and self.log.notes.get("is_guarded"))

    def has_adopted(self, journal: Journal) -> bool:
        return bool(self.log and journal.revision in self.log.notes.get("journals", ()))

    def runs(self, by_place: bool) -> Iterator[RunSet]:
        for journal in self.journals:
            yield from journal.runs(by_place)
        yield from self.log.runs() if self.log else ()

    def table(self, points: RunSet, by_place: bool, most: float = math.inf) -> RunTable:
        """The first `most` runs. Format 1 saved no inputs, so `points` supply what they can."""
        table, kept = RunTable(points.x.shape[1]), None
        for runs in self.runs(by_place):
            if kept is None and len(table) + len(runs) > most:
                table.rows(runs.keys[: int(most) - len(table)])
                kept = table.runs().keys
            table.put(runs if kept is None else runs[np.isin(runs.keys, kept)], is_own=True)
        if self.journals:
            known = points[np.isin(points.keys, table.runs().keys)]
            table.x[table.rows(known.keys)] = known.x
        return table

    def sample(self, points: RunSet, by_place: bool, most: float) -> RunSet:
        """Those of `table` that gave a number, and the runs by which they were checked."""
        table = self.table(points, by_place, most)
        for runs in self.log.witnesses() if self.log else ():
            table.put(runs, is_own=True)
        runs = table.runs()
        y = aligned(runs, runs.outputs)
        return runs.with_results(runs.outputs, y)[np.flatnonzero(np.isfinite(y).any(axis=1))]
