"""The ways to estimate a model's statistics from its runs."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from functions.statistics import Kind, Statistic
from pipeline.estimation.replicates import rounds
from pipeline.estimation.sequential import Round, growing
from pipeline.estimation.settings import USUAL_SAMPLER, EstimateSettings
from pipeline.intervals.goal import Goal
from pipeline.intervals.verdicts import Estimate, Verdict
from pipeline.models.recipes import one_sampler
from pipeline.progress import notice
from pipeline.runs.cached_model import Block
from pipeline.store.digest import digest
from pipeline.terminal import counted
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.rules.registry import RULES, rule

_MOMENTS = Kind.MEAN, Kind.VARIANCE, Kind.SD


class Evaluate(Protocol):
    def __call__(self, label: str, x: Array, is_draw: bool = True) -> Array:
        """A column for each output at the points of a design, which may follow the inputs."""


class Method(ABC):
    """Making one checks the settings, and costs no run.

    Attributes
    ----------
    first_points
        Points that it is sure to need, on which the model can have its trial.
    least_design
        In the unit cube, the smallest design that it may answer from; None for a rule.
    is_fixed
        Whether those are all that it needs.
    takes_any_runs
        Whether it can use runs at points that are not its own.
    without_failures
        Why failed runs cannot be left out, if they cannot.
    cheaper
        What to tell a user for whom it will take long.
    """

    first_points: Array
    least_design: Array | None = None
    is_fixed = takes_any_runs = False
    without_failures = ""
    cheaper = (
        "For an answer from a few hundred runs, add estimate.method=surrogate estimate.budget=256."
    )

    @abstractmethod
    def run(
        self, evaluate: Evaluate, goal: Goal, reserve: int, known: Block | None
    ) -> Iterator[Round]:
        """The last round is the answer.

        `reserve` of the budget has gone on the trial's checks, and `known` are runs from elsewhere.
        """


class WithSurrogate(Method):
    """One sequence with a surrogate as its control variate, and runs placed near any limits."""

    takes_any_runs = True
    cheaper = (
        "To finish sooner, give a smaller estimate.budget or a wider band. A later command can "
        "go on from the saved runs."
    )

    def __init__(self, inputs: Inputs, goal: Goal, settings: EstimateSettings) -> None:
        from pipeline.estimation import with_surrogate as rounds

        self._inputs, self._seed = inputs, settings.seed
        self._series = digest("surrogate", settings.seed, inputs.describe())[:6]
        self.first_points = rounds.first_points(inputs, goal, settings.seed)
        size = min(rounds.FEWEST_TO_STOP, goal.budget)
        self.least_design = rounds.design(inputs, size, settings.seed)
        notice(f"At most {goal.budget:,} evaluations, with a surrogate fitted after each round.")

    def run(
        self, evaluate: Evaluate, goal: Goal, reserve: int, known: Block | None
    ) -> Iterator[Round]:
        from pipeline.estimation import with_surrogate as rounds

        labels = (f"series={self._series} round={k}" for k in itertools.count(1))
        elsewhere = (known.x, known.y, known.tag) if known else None
        plan = self._inputs, goal, self._seed, reserve, elsewhere
        return rounds.rounds(
            lambda x: evaluate(next(labels), x),
            *plan,
            evaluate_placed=lambda x: evaluate(next(labels), x, is_draw=False),
        )


class Replicates(Method):
    """Independent replicates of a design, which double until the goal is met."""

    def __init__(self, inputs: Inputs, goal: Goal, settings: EstimateSettings) -> None:
        if isinstance(name := settings.sampler, str) and name in RULES:
            raise BadInput(
                f"estimate.sampler: {name} is a quadrature rule, not a sampler; give "
                f"estimate.rule={name}."
            )
        named = one_sampler(USUAL_SAMPLER if name is None else name, "estimate.sampler")
        self._inputs, self._sampler, self._seed = inputs, named.sampler, settings.seed
        self._series = digest(repr(named.describe()), settings.seed, inputs.describe())[:6]
        _, u, _ = next(rounds(named.sampler, len(inputs), goal.budget, settings.seed))
        self.least_design = inputs.coupled(u.reshape(-1, len(inputs)))
        self.first_points = inputs.ppf(self.least_design)
        notice(f"At most {goal.budget:,} evaluations, in rounds that double their number.")

    def run(
        self, evaluate: Evaluate, goal: Goal, reserve: int, known: Block | None
    ) -> Iterator[Round]:
        labels = (f"series={self._series} round={k}" for k in itertools.count(1))
        plan = self._inputs, goal, self._sampler, self._seed
        return growing(lambda x: evaluate(next(labels), x), *plan, reserve)


class Quadrature(Method):
    """The nodes of a rule, which give moments and no interval."""

    is_fixed = True
    without_failures = "A rule needs every one of its points, so failed runs cannot be skipped."

    def __init__(self, inputs: Inputs, goal: Goal, settings: EstimateSettings) -> None:
        self._name, self._budget, d = str(settings.rule), goal.budget, len(inputs)
        self._rule = rule(self._name, "estimate.rule")
        if reason := self._rule.obstacle(d):
            raise BadInput(f"estimate.rule: {reason}.")
        self._check_budget(size := self._rule.size(d))
        given = [Statistic(label).kind in _MOMENTS for label in goal.statistics]
        if not any(given):
            raise BadInput("estimate.statistics: a rule gives only the mean, variance and sd.")
        left_out = "" if all(given) else " It gives no quantiles and no probabilities."
        notice(f"The rule {self._name} takes {counted(size, 'evaluation')}.{left_out}")
        self.first_points = inputs.from_normal(self._rule.nodes(d))

    def run(
        self, evaluate: Evaluate, goal: Goal, reserve: int, known: Block | None
    ) -> Iterator[Round]:
        x = self.first_points
        self._check_budget(len(x), reserve)
        y, estimates = evaluate(f"rule={self._name}", x, is_draw=False), []
        moments = self._rule.moments(y, x.shape[1])
        asked = ((k, label) for k in range(y.shape[1]) for label in goal.of(k))
        for k, label in (pair for pair in asked if Statistic(pair[1]).kind in _MOMENTS):
            note = "a rule carries no confidence interval"
            if label != "mean" and moments.variance[k] < 0:
                note = "the variance came out negative, so this rule does not suit the model"
            value = float(getattr(moments, label)[k])
            estimates.append(Estimate(k, label, value, np.nan, np.nan, Verdict.NO_INTERVAL, note))
        yield Round(len(x), 1, 0, tuple(estimates))

    def _check_budget(self, size: int, reserve: int = 0) -> None:
        if size + reserve > self._budget:
            trial = f", and the trial of the model {reserve:,} more" if reserve else ""
            raise BadInput(
                f"estimate.budget: got {self._budget:,}, but {self._name} takes {size:,} "
                f"points{trial}."
            )


METHODS: dict[str, Callable[[Inputs, Goal, EstimateSettings], Method]] = {
    "surrogate": WithSurrogate,
    "replicates": Replicates,
    "rule": Quadrature,
}
