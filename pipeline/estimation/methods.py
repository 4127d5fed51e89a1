"""The ways to estimate a model's statistics from its runs."""

import itertools
from collections.abc import Callable
from typing import Protocol

import numpy as np

from pipeline.estimation.replicates import rounds
from pipeline.estimation.sequential import Estimate, Round, Verdict, estimate
from pipeline.estimation.settings import EstimateSettings, Goal
from pipeline.models.recipes import one_sampler
from pipeline.progress import notice
from pipeline.store.digest import digest
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.rules.registry import RULES, rule

#: Gives a column for each output at a design's points, which it is told the label of.
Evaluate = Callable[[str, Array], Array]


class Method(Protocol):
    """Making one checks the settings, and costs no run.

    Attributes
    ----------
    first_points
        Points that it is sure to need, on which the model can have its trial.
    without_failures
        Why failed runs cannot be left out, if they cannot.
    """

    first_points: Array
    without_failures: str

    def run(self, evaluate: Evaluate, reserve: int) -> list[Round]:
        """The last round is the answer. `reserve` of the budget has gone on the trial's checks."""


class Replicates:
    """Independent replicates of a design, which double until the goal is met."""

    without_failures = ""

    def __init__(self, inputs: Inputs, goal: Goal, settings: EstimateSettings) -> None:
        if isinstance(name := settings.sampler, str) and name in RULES:
            raise BadInput(f"estimate.sampler: that is a rule; give estimate.rule={name}.")
        named = one_sampler(settings.sampler, "estimate.sampler")
        self._inputs, self._goal, self._sampler, self._seed = (
            inputs,
            goal,
            named.sampler,
            settings.seed,
        )
        self._series = digest(repr(named.describe()), settings.seed, inputs.describe())[:6]
        _, u, _ = next(rounds(named.sampler, len(inputs), goal.budget, settings.seed))
        self.first_points = inputs.pointwise(u.reshape(-1, len(inputs)))
        notice(f"At most {goal.budget:,} evaluations, in rounds that double their number.")

    def run(self, evaluate: Evaluate, reserve: int) -> list[Round]:
        labels = (f"series={self._series} round={k}" for k in itertools.count(1))
        plan = self._inputs, self._goal, self._sampler, self._seed
        return estimate(lambda x: evaluate(next(labels), x), *plan, reserve=reserve)


class Quadrature:
    """The nodes of a rule, which give moments and no interval."""

    without_failures = "A rule needs every one of its points."

    def __init__(self, inputs: Inputs, goal: Goal, settings: EstimateSettings) -> None:
        self._name, self._budget, d = str(settings.rule), goal.budget, len(inputs)
        self._rule = rule(self._name, "estimate.rule")
        if reason := self._rule.obstacle(d):
            raise BadInput(f"estimate.rule: {reason}.")
        self._check_budget(size := self._rule.size(d))
        self._statistics = [s for s in goal.statistics if s in ("mean", "variance", "sd")]
        if not self._statistics:
            raise BadInput("estimate.statistics: a rule gives only the mean, variance and sd.")
        left_out = (
            "" if len(self._statistics) == len(goal.statistics) else " It gives no quantiles."
        )
        notice(f"The rule {self._name} takes {size:,} evaluations.{left_out}")
        self.first_points = inputs.from_normal(self._rule.nodes(d))

    def run(self, evaluate: Evaluate, reserve: int) -> list[Round]:
        x = self.first_points
        self._check_budget(len(x), reserve)
        y, estimates = evaluate(f"rule={self._name}", x), []
        moments = self._rule.moments(y, x.shape[1])
        for k, label in itertools.product(range(y.shape[1]), self._statistics):
            note = "a rule carries no confidence interval"
            if label != "mean" and moments.variance[k] < 0:
                note = "the variance came out negative, so this rule does not suit the model"
            value = float(getattr(moments, label)[k])
            estimates.append(Estimate(k, label, value, np.nan, np.nan, Verdict.NO_INTERVAL, note))
        return [Round(len(x), 1, 0, tuple(estimates))]

    def _check_budget(self, size: int, reserve: int = 0) -> None:
        if size + reserve > self._budget:
            trial = f", and the trial of the model {reserve:,} more" if reserve else ""
            raise BadInput(
                f"estimate.budget: got {self._budget:,}, but {self._name} takes {size:,} "
                f"points{trial}."
            )


METHODS: dict[str, Callable[[Inputs, Goal, EstimateSettings], Method]] = {
    "replicates": Replicates,
    "rule": Quadrature,
}
