"""Runs that were made elsewhere, as the whole of an estimate or as its start."""

import warnings
from dataclasses import replace

import numpy as np

from pipeline.estimation.answer import Answer
from pipeline.estimation.given import PointsDoNotFit, doubted, doubts, estimate_given
from pipeline.estimation.question import Question
from pipeline.estimation.sequential import Round
from pipeline.external import saving as imported
from pipeline.external.designs.recognition import recognise
from pipeline.intervals.goal import Goal
from pipeline.runs.cached_model import Block, CachedModel
from pipeline.runs.results import Results
from pipeline.runs.table import keys_of
from pipeline.terminal import counted
from samplers.base import Array

_ONLY_TRAIN = "Those runs train the surrogate, but cannot correct it or show its error."


class Elsewhere:
    """A question's results, with the designs that were recognised among them."""

    def __init__(self, question: Question, results: Results) -> None:
        self._question, self.results = question, results
        self._recognised = recognise(results, question.inputs, question.design)
        self._keys = keys_of(self._recognised.x)
        self._is_draw = np.ones(len(results.x), bool)

    def alone(self, method: str) -> Answer:
        """The answer without any further run."""
        question, results, recognised = self._question, self.results, self._recognised
        has_model = question.model is not None  # Its outputs may be more than the file's.
        goal = question.goal(results.outputs, is_partial=has_model)
        weights = [results.weights, *(design.weights for design in recognised.designs)]
        if question.settings.method == "auto" and any(each is not None for each in weights):
            method = "replicates"  # A weighted run cannot correct a surrogate.
        if method == "surrogate":
            last, remarks = self._by_surrogate(goal)
        else:
            last, remarks = estimate_given(results, question.inputs, recognised, goal)
            self._mark_draws()
        if last.failures:
            warnings.warn(
                f"{counted(last.failures, 'run')} in {results.where} failed, the first with "
                f"{results.reasons[min(results.reasons)]!r}. Failed runs are left out, so the "
                "results describe only the inputs at which the model works, and may be biased.",
                stacklevel=2,
            )
        blocks = [self._block(results.y)]
        found = Answer(method, question.inputs, results.outputs, [last], blocks, remarks)
        return replace(found, is_given=True)

    def without(self, x: Array) -> Array:
        """Those of these points that have not been run."""
        return np.asarray(x[~np.isin(keys_of(x), self._keys)])

    def lend(self, runs: CachedModel) -> Block | None:
        """Spare the model their points. Gives them as runs of its outputs, if they have those."""
        y = imported.lend(self.results, self._recognised.x, runs)
        return None if y is None else self._block(y)

    def remarks_beside(self, found: Answer) -> list[str]:
        """What became of them in an estimate that also ran the model."""
        used = np.isin(self._keys, np.concatenate([keys_of(b.x) for b in found.blocks])).sum()
        runs = f"{counted(len(self._keys), 'run')} in {self.results.where}"
        if used == len(self._keys):
            return [f"The {runs} were used too."]
        why = " Replicates can use only their own points." * (found.method == "replicates")
        return [f"{used:,} of the {runs} were used.{why}"]

    def _by_surrogate(self, goal: Goal) -> tuple[Round, list[str]]:
        from pipeline.estimation.with_surrogate import estimate_from

        inputs, results, recognised = self._question.inputs, self.results, self._recognised
        is_draw, remarks = self._is_draw, [recognised.description]
        for doubt in self._mark_draws():
            warnings.warn(f"{results.where}: {doubt}", PointsDoNotFit, stacklevel=2)
        if is_draw[recognised.others].any():
            remarks.append(
                "Points of no known design are assumed to be independent draws from the inputs."
            )
        seed = self._question.settings.seed
        last = estimate_from(inputs, recognised.x, results.y, is_draw, goal, seed)
        if not is_draw.any():
            last = replace(last, estimates=tuple(map(doubted, last.estimates)))
        return last, remarks

    def _mark_draws(self) -> list[str]:
        """Find the runs that are plain draws from the inputs. Gives the doubts about others."""
        results, recognised, is_draw = self.results, self._recognised, self._is_draw
        found = list(doubts(results, self._question.inputs, recognised, _ONLY_TRAIN))
        for _, rows in found:
            is_draw[rows] = False
        is_draw[recognised.repeats] = False
        if results.weights is not None:
            is_draw[~np.isnan(results.weights)] = False
        for design in recognised.designs:
            is_draw[design.present] &= design.weights is None
        return [doubt for doubt, _ in found]

    def _block(self, y: Array) -> Block:
        block = Block(self.results.where, self._recognised.x, self._is_draw)
        block.y, block.seconds = y, self.results.seconds
        block.reasons = {k: why for k, why in self.results.reasons.items() if np.isnan(y[k]).any()}
        return block
