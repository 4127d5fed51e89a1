"""Moments from the nodes of a quadrature rule, which give no interval."""

import numpy as np

from functions.statistics import Distribution, Statistic
from pipeline.estimation.estimator import Estimator
from pipeline.estimation.rounds import Round
from pipeline.intervals.goal import Goal
from pipeline.intervals.verdicts import Estimate, Verdict, with_requirements
from pipeline.runs.run_set import Origin, RunSet
from pipeline.terminal import counted, in_words
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.rules.registry import rule


class Quadrature(Estimator):
    method, is_fixed = "rule", True
    without_failures = "A rule needs every one of its points, so failed runs cannot be skipped."

    def __init__(self, inputs: Inputs, goal: Goal, name: str) -> None:
        super().__init__(inputs, goal)
        self._name, self._rule = name, rule(name, "estimate.rule")
        if reason := self._rule.obstacle(len(inputs)):
            raise BadInput(f"estimate.rule: {reason}.")
        self._size = self._rule.size(len(inputs))
        self._check_budget(goal.budget)
        lacking = [label for label in goal.statistics if not Statistic(label).is_moment]
        if len(lacking) == len(goal.statistics):
            raise BadInput(
                f"estimate.rule: it gives only the mean, variance and sd, not {in_words(lacking)}."
            )
        left_out = f" It gives only moments, and leaves out {in_words(lacking)}." if lacking else ""
        self.plan = f"The rule {name} takes {counted(self._size, 'evaluation')}.{left_out}"

    def ask(self, room: int) -> RunSet | None:
        if self._rounds:
            return None
        self._check_budget(room)
        x = self._inputs.from_normal(self._rule.nodes(len(self._inputs)))
        return RunSet.at(x, Origin.PLACED, self._distribution, f"rule={self._name}")

    def _round(self, new: RunSet) -> Round:
        moments, estimates = self._rule.moments(new.y, len(self._inputs)), []
        asked = ((k, label) for k in range(len(new.outputs)) for label in self._goal.of(k))
        for k, label in asked:
            known = Distribution(float(moments.mean[k]), float(moments.variance[k]))
            note = "a rule carries no confidence interval"
            if (value := (statistic := Statistic(label)).exact(known)) is None:
                if (k, label) not in self._goal.requirements_on:
                    continue
                value, note = np.nan, "a rule gives only the mean, variance and sd"
            elif known.variance < 0 and not statistic.is_location:
                note = "the variance came out negative, so this rule does not suit the model"
            estimates.append(Estimate(k, label, value, np.nan, np.nan, Verdict.NO_INTERVAL, note))
        return Round(len(new), 1, 0, tuple(with_requirements(e, self._goal) for e in estimates))

    def _check_budget(self, room: int) -> None:
        if self._size > room:
            checks = self._goal.budget - room
            trial = f", and the trial of the model {checks:,} more" if checks else ""
            raise BadInput(
                f"estimate.budget: got {self._goal.budget:,}, but {self._name} takes "
                f"{self._size:,} points{trial}."
            )
