"""The one loop by which every question spends runs of a model.

A strategy says which points it wants and learns from their runs. The loop owns all else: the
budget, failed runs, progress, and saving the answer so far against an interruption.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from pipeline.models.convention import numbered
from pipeline.models.errors import ModelFailed
from pipeline.progress import notice
from pipeline.runs.cached_model import CachedModel
from pipeline.runs.forecast import warn_if_long
from pipeline.runs.run_set import RunSet
from samplers.base import Array
from samplers.errors import BadInput

Result = TypeVar("Result")
#: Gives the runs at some points. It is told how much of the budget is left after those.
Evaluate: TypeAlias = Callable[[RunSet, int], RunSet]

#: The answer so far is stored before any round whose runs take more seconds than this.
WORTH_SAVING = 2.0


class Strategy(ABC, Generic[Result]):
    """A way to answer a question from runs. It knows of no cluster, store or file.

    Attributes
    ----------
    takes_any_runs
        Whether it can be told of runs that it did not ask for.
    is_fixed
        Whether its first points are all that it needs.
    resumes_from_store
        Whether its result must be saved before every round, however quick, for it to go on from.
    without_failures
        Why failed runs cannot be left out, if they cannot.
    cheaper
        What to tell a user for whom it will take long.
    """

    takes_any_runs = is_fixed = resumes_from_store = False
    without_failures = ""
    cheaper = (
        "To finish sooner, give a smaller budget. A later command can go on from the saved runs."
    )

    @abstractmethod
    def ask(self, room: int) -> RunSet | None:
        """The points to run next, at most `room` of them; None if it needs no more."""

    @abstractmethod
    def tell(self, runs: RunSet) -> None:
        """Learn from runs, whose outputs are NaN where they failed."""

    @abstractmethod
    def result(self) -> Result:
        """The answer from the runs so far. It has been told of some."""

    @abstractmethod
    def so_far(self) -> str:
        """That answer in a few lines; empty if there is none yet."""


def drive(
    strategy: Strategy[Result], evaluate: Evaluate | None, budget: int, known: RunSet | None = None
) -> Result:
    """Ask and tell until the strategy is content, or else just tell it what is `known`.

    Runs that are known count towards the budget, if the strategy can use them.
    """
    if known and strategy.takes_any_runs:
        strategy.tell(known)
        budget -= len(known)
    while evaluate and (points := strategy.ask(budget)):
        if (budget := budget - len(points)) < 0:
            raise AssertionError(f"{type(strategy).__name__} asked for more than the budget")
        strategy.tell(evaluate(points, budget))
    return strategy.result()


def plainly(function: Callable[[Array], Array]) -> Evaluate:
    """Evaluate by a function of (n, d) points, with no cluster, and save nothing."""

    def evaluate(points: RunSet, later: int) -> RunSet:
        y = np.array(function(points.x.copy()), np.float64)
        if y.shape[:1] != (len(points),) or y.ndim > 2 or not y.size:
            raise BadInput(f"the model returned the shape {y.shape} for {len(points):,} points.")
        y = y.reshape(len(points), -1)
        return points.with_results(numbered(y.shape[1]) or ("y",), y)

    return evaluate


def drive_model(
    strategy: Strategy[Result],
    model: CachedModel,
    budget: int,
    save: Callable[[Result], object],
    known: RunSet | None = None,
) -> Result:
    """`drive`, on a model that has had its trial. Each run is saved in its store as it arrives.

    Raises `ModelFailed` if runs fail and may not be left out.
    """
    assert model.convention
    has_paid = False

    def evaluate(points: RunSet, later: int) -> RunSet:
        nonlocal has_paid
        later = 0 if strategy.is_fixed else later
        if new := model.count_new([points]):
            if not has_paid:
                warn_if_long(model, new + later, strategy.cheaper, is_bound=bool(later))
            has_paid = True
            if summary := strategy.so_far():
                notice(summary)
                if strategy.resumes_from_store or new * model.seconds > WORTH_SAVING:
                    save(strategy.result())
        try:
            runs = model.evaluate(points, later)
        except ModelFailed as error:
            raise ModelFailed(f"{error}.\n{model.failures.summary()}") from None
        if model.failures and (strategy.without_failures or not model.skips_failures):
            advice = strategy.without_failures or (
                "To go on without the failed runs, add model.on_failure=skip."
            )
            raise ModelFailed(f"{model.model.name} failed. {model.failures.summary()}\n{advice}")
        return runs

    with model.saving():
        return drive(strategy, evaluate, budget - model.convention.checks, known)
