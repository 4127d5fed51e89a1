"""Run a model in rounds, until its surrogates' intervals fit the band.

A round goes on along one Sobol sequence, or else places a batch of runs for the probabilities.
"""

from dataclasses import replace

import numpy as np

from pipeline.estimation.active_learning import FEWEST_PLACED, MOST_PLACED, RARE, ActiveLearner
from pipeline.estimation.answer import Answer
from pipeline.estimation.estimator import Estimator
from pipeline.estimation.rounds import Round
from pipeline.estimation.surrogate_round import Findings, findings
from pipeline.intervals.goal import Goal
from pipeline.intervals.levels import levels_of, unmet
from pipeline.intervals.limit_state import LimitState
from pipeline.models.user_model import points_recur
from pipeline.runs.run_set import Origin, RunSet
from pipeline.surrogates.fit import one_thread
from samplers.base import Array, Stream, too_large
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.registry import make

FIRST_SIZE = 32
#: Fewer runs can miss a regime that is far from rare, however narrow their intervals are.
FEWEST_TO_STOP = 128
#: The surrogate that places the first batch has seen this many runs that follow the inputs.
FEWEST_TO_PLACE = 64


class WithSurrogate(Estimator):
    """One sequence with a surrogate as its control variate, and runs placed near any limits.

    >>> from pipeline.loop import drive, plainly
    >>> from samplers.marginals import UNIT
    >>> strategy = WithSurrogate(Inputs.identical(UNIT, 4), Goal(budget=500))
    >>> last = drive(strategy, plainly(lambda x: x.sum(axis=1)), 500).rounds[-1]
    >>> last.evaluations, round(last.estimates[1].value, 3), last.settled
    (128, 0.333, True)
    """

    method, takes_any_runs = "surrogate", True
    cheaper = (
        "To finish sooner, give a smaller estimate.budget or a wider band. A later command can "
        "go on from the saved runs."
    )

    def __init__(self, inputs: Inputs, goal: Goal, seed: int = 0) -> None:
        super().__init__(inputs, goal, "surrogate", seed)
        self.plan = (
            f"At most {goal.budget:,} evaluations, with a surrogate fitted after each round."
        )
        self._seed, self._learner = seed, ActiveLearner(inputs, seed)
        self._missing = levels_of(inputs, goal.given_rarest)
        self._found: Findings | None = None
        #: How far the sequence has come, and those points that it need not run again.
        self._size, self._imported = 0, set[bytes]()

    def ask(self, room: int) -> RunSet | None:
        inputs, found = self._inputs, self._found
        if not self._size:
            self._begin(room)
        if found:
            draws = int(self._runs.is_draw(self._distribution).sum())
            limits, last = _wanting(found, self._learner.count), found.round
            is_enough = draws >= (FIRST_SIZE if last.has_failed else FEWEST_TO_STOP)
            is_enough &= not self._awaits_failures
            if room < 1 or (not limits and is_enough and last.is_final(self._missing, self._goal)):
                return None
            # The sequence comes first, since the model's trial has paid for some of its points.
            most = draws * (1 if found.needs_sequence else 3)
            if limits and self._size and draws >= FEWEST_TO_PLACE and self._learner.count < most:
                with one_thread():
                    if len(x := self._learner.batch(limits, self._runs.x)[:room]):
                        return self._points(x, Origin.PLACED)
        while True:
            start, known = self._size, self._imported
            self._size = _next_size(start, found.round.more_runs if found else None)
            u = design(inputs, min(self._size, start + room + len(known)), self._seed)
            x = inputs.ppf(u)[start:]
            if len(x := (x[[row.tobytes() not in known for row in x]] if known else x)[:room]):
                return self._points(x)

    def result(self) -> Answer:
        assert self._found
        return replace(super().result(), parts=self._found.parts)

    def _begin(self, room: int) -> None:
        inputs = self._inputs
        if reason := too_large(room, len(inputs)):
            raise BadInput(f"estimate.budget: it is too large, since {reason}.")
        if room < 1 and not self._found:
            checks = self._goal.budget - room
            raise BadInput(f"estimate.budget: the trial took {checks}, which leaves too few.")
        self.least_design = design(inputs, min(FEWEST_TO_STOP, self._goal.budget), self._seed)
        # Imported runs may be points of this very sequence, which need no second run.
        if self._found and not points_recur(inputs):
            self._imported = {row.tobytes() for row in self._runs.x}

    def _round(self, new: RunSet) -> Round:
        runs, is_draw = self._runs, self._runs.is_draw(self._distribution)
        self._found = findings(self._inputs, runs.x, runs.y, is_draw, self._goal, self._seed)
        self._missing = unmet(self._missing, new.x)
        placed = int(np.count_nonzero(runs.origin == Origin.PLACED))
        return replace(self._found.round, placed=placed).lacking(self._missing)


def _wanting(found: Findings, placed: int) -> list[LimitState]:
    """The limits that need more runs."""
    return [
        limit
        for e, limit in (found.limits if placed < MOST_PLACED else ())
        if e.is_too_wide or (limit.rare.value < RARE and placed < FEWEST_PLACED)
    ]


def design(inputs: Inputs, n: int, seed: int) -> Array:
    """The first `n` points, in the unit cube."""
    return inputs.coupled(make("scrambled_sobol").draw(n, len(inputs), Stream(seed, 0)))


def _next_size(size: int, more_runs: int | None) -> int:
    """The next power of two; or half way there, if that may well be enough."""
    if size < FIRST_SIZE:
        return FIRST_SIZE
    power = 1 << size.bit_length()
    is_near = size >= FEWEST_TO_STOP and more_runs is not None and more_runs <= 0.75 * size
    return 3 * power // 4 if is_near and 2 * size == power else power
