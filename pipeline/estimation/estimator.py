"""What the strategies that estimate have in common."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from pipeline.estimation.answer import Answer
from pipeline.estimation.rounds import Round
from pipeline.estimation.wording import so_far
from pipeline.intervals.goal import Goal
from pipeline.loop import Strategy
from pipeline.runs.run_set import Origin, RunSet, distribution_key, joined
from pipeline.store.digest import digest
from samplers.base import Array
from samplers.inputs import Inputs


class Estimator(Strategy[Answer]):
    """Each set of runs that it is told of ends a round. Making one checks its settings.

    Attributes
    ----------
    method
        Its name in `estimate.method` and in stores.
    plan
        A sentence on what it will cost.
    least_design
        In the unit cube, the smallest design that it may answer from, if it samples.
    """

    method: ClassVar[str]
    plan = ""
    least_design: Array | None = None
    cheaper = (
        "For an answer from a few hundred runs, add estimate.method=surrogate estimate.budget=256."
    )

    def __init__(self, inputs: Inputs, goal: Goal, *series: object) -> None:
        """`series` is what else decides its points."""
        self._inputs, self._goal, self._distribution = inputs, goal, distribution_key(inputs)
        self._series, self._asked = digest(*series, inputs.describe())[:6], 0
        self._rounds: list[Round] = []
        self._runs: RunSet
        #: Whether more runs must show that failures are too rare to break a requirement.
        self._awaits_failures = False

    def tell(self, runs: RunSet) -> None:
        self._runs = joined(self._runs, runs) if self._rounds else runs
        found = self._round(runs)
        if self._goal.required and (is_usual := ~self._runs.is_chosen).any():
            failed = np.isnan(self._runs.y)[is_usual]
            found, self._awaits_failures = found.failing(failed, self._goal.confidence)
        self._rounds.append(found)

    def result(self) -> Answer:
        required = [each for each, _ in self._goal.required]
        return Answer(self.method, self._inputs, self._runs, list(self._rounds), required)

    def so_far(self) -> str:
        return so_far(self._rounds[-1], self._runs.labels) if self._rounds else ""

    @abstractmethod
    def _round(self, new: RunSet) -> Round:
        """The estimates from all the runs, of which these are the last."""

    def _points(self, x: Array, origin: Origin = Origin.DESIGN) -> RunSet:
        """The next round's. A noisy model's seeds may rest on the label, so it must not change."""
        self._asked += 1
        label = f"series={self._series} round={self._asked}"
        return RunSet.at(x, origin, self._distribution, label)
