"""The loop with a strategy of the test's own, which needs no cluster, store or file."""

import numpy as np
import pytest

from pipeline.estimation.replicates import Replicates
from pipeline.estimation.rule import Quadrature
from pipeline.estimation.with_surrogate import WithSurrogate
from pipeline.intervals.goal import Goal
from pipeline.loop import Strategy, drive, plainly
from pipeline.runs.run_set import Origin, RunSet, distribution_key
from samplers.inputs import Inputs
from samplers.marginals import normal


class Bisection(Strategy):
    takes_any_runs = True

    def __init__(self):
        self.low, self.high, self.rooms = 0.0, 2.0, []

    def ask(self, room):
        self.rooms.append(room)
        return RunSet.at(np.array([[self.result()]]), Origin.PLACED) if room else None

    def tell(self, runs):
        self.low = runs.x[runs.y < 0].max(initial=self.low)
        self.high = runs.x[runs.y > 0].min(initial=self.high)

    def result(self):
        return (self.low + self.high) / 2

    def so_far(self):
        return ""


SQUARE = plainly(lambda x: x**2 - 2)


def test_a_strategy_is_asked_and_told_until_the_budget_is_spent():
    assert drive(strategy := Bisection(), SQUARE, 20) == pytest.approx(2**0.5, abs=2**-20)
    assert strategy.rooms == list(range(20, -1, -1))


def test_known_runs_are_told_first_and_count_only_if_they_can_be_used():
    known = SQUARE(RunSet.at(np.array([[1.4], [1.5]])), 0)
    assert drive(Bisection(), None, 0, known) == 1.45
    assert drive(Bisection(), SQUARE, 3, known) == pytest.approx(1.425)
    deaf = Bisection()
    deaf.takes_any_runs = False
    assert drive(deaf, SQUARE, 1, known) == 1.5


def test_no_run_is_made_beyond_the_budget():
    greedy, made = Bisection(), []
    greedy.ask = lambda room: RunSet.at(np.ones((3, 1)))
    with pytest.raises(AssertionError, match="budget"):
        drive(greedy, plainly(lambda x: made.append(len(x)) or x), 7)
    assert made == [3, 3]


@pytest.mark.parametrize(
    ("make", "origin"),
    [
        (Replicates, Origin.DESIGN),
        (WithSurrogate, Origin.DESIGN),
        (lambda *given: Quadrature(*given, "quadrature"), Origin.PLACED),
    ],
)
def test_each_estimator_can_be_driven_by_hand(make, origin):
    inputs, room = Inputs.identical(normal(3, 1), 2), 256
    strategy = make(inputs, Goal(("mean",), budget=room))
    assert strategy.so_far() == ""
    while points := strategy.ask(room):
        room -= len(points)
        strategy.tell(points.with_results(["area"], points.x.prod(axis=1, keepdims=True)))
    answer = strategy.result()
    assert answer.table().estimate["area", "mean"] == pytest.approx(9, rel=0.01)
    assert "mean of area" in strategy.so_far()
    assert len(answer.runs) == 256 - room
    assert (answer.runs.origin == origin).all()
    assert (answer.runs.is_draw(distribution_key(inputs)) == (origin == Origin.DESIGN)).all()
    assert not answer.runs.is_draw(distribution_key(Inputs.identical(normal(3, 2), 2))).any()
