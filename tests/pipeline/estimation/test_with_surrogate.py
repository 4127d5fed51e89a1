import numpy as np
import pytest

from benchmarks.in_memory import estimate_from, rounds
from pipeline.estimation.with_surrogate import WithSurrogate
from pipeline.intervals.goal import Goal
from pipeline.intervals.verdicts import Verdict
from samplers.base import Stream
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import UNIT
from samplers.registry import make

INPUTS = Inputs.identical(UNIT, 2, rho=0.3)
SEQUENCE = INPUTS.pointwise(make("scrambled_sobol").draw(512, 2, Stream(3, 0)))


def total(x):
    return x.sum(axis=1)


def run(model=total, reserve=0, imported=None, **goal):
    asked = [SEQUENCE[:0]]

    def evaluate(x):
        asked.append(x)
        return model(x)

    return list(rounds(evaluate, INPUTS, Goal(**goal), 3, reserve, imported)), np.vstack(asked)


def sizes(history):
    return [each.evaluations for each in history]


def test_an_easy_model_stops_at_128_points_of_the_sequence():
    history, asked = run(budget=1000)
    assert sizes(history) == [32, 64, 128]
    assert (asked == SEQUENCE[:128]).all()
    assert (WithSurrogate(INPUTS, Goal(), 3).ask(100).x == SEQUENCE[:32]).all()
    last = history[-1]
    assert last.settled
    assert last.more_runs is None
    assert last.fits[0].unseen == pytest.approx(3 / 128, rel=0.01)
    assert last == estimate_from(INPUTS, asked, total(asked), None, Goal(), 3)


def test_the_budget_changes_only_the_last_round():
    (short, _), (long, _) = run(budget=50, reserve=3), run(budget=100)
    assert (sizes(short), sizes(long)) == ([32, 47], [32, 64, 100])
    assert short[0] == long[0]


def test_a_given_rarest_event_is_waited_for():
    history, _ = run(statistics=("mean",), rarest=0.016, rarest_is_given=True)
    assert sizes(history) == [32, 64, 128, 192]
    assert history[2].estimates[0].verdict is Verdict.IN_DOUBT
    assert history[2].more_runs == 60
    assert history[-1].settled


def test_the_forecast_for_pure_noise_follows_the_square_root_law():
    y, goal = np.random.default_rng(0).normal(10, 1, 128), Goal(("mean",), band=0.005)
    last = estimate_from(INPUTS, SEQUENCE[:128], y, None, goal)
    assert 0.5 < (128 + last.more_runs) / (2.4 / 0.05) ** 2 < 2


def test_no_runs_are_forecast_for_a_band_that_only_the_population_misses():
    goal = Goal(("mean",), band=1e-9)
    last = estimate_from(INPUTS, SEQUENCE[:64], total(SEQUENCE[:64]), None, goal)
    assert (last.settled, last.more_runs) == (False, None)


def test_each_output_has_its_own_fate():
    def model(x):
        return np.column_stack([total(x), np.full(len(x), 4.0), np.full(len(x), np.nan)])

    [last], _ = run(model, statistics=("mean",), budget=32)
    verdicts = [e.verdict for e in last.estimates]
    assert verdicts == [Verdict.IN_BAND, Verdict.CONSTANT_SO_FAR, Verdict.FAILED]
    assert (len(last.fits), last.failures) == (3, 32)


def test_runs_from_elsewhere_count_and_are_not_made_again():
    x = np.vstack([SEQUENCE[:40], np.random.default_rng(0).random((10, 2)) / 5])
    history, asked = run(imported=(x, total(x)[:, None], np.arange(50) < 40), budget=100)
    assert sizes(history) == [50, 74, 100]
    assert (asked == SEQUENCE[40:90]).all()


@pytest.mark.parametrize("following", [0, 1])
@pytest.mark.parametrize("model", [total, lambda x: np.ones(len(x))])
def test_without_runs_that_follow_the_inputs_nothing_settles(model, following):
    x = SEQUENCE[:40] / 2
    last = estimate_from(INPUTS, x, model(x), np.arange(40) < following, Goal())
    assert {e.verdict for e in last.estimates} == {Verdict.NO_INTERVAL}
    assert last.estimates[0].value == pytest.approx(1, rel=0.01)
    assert (last.fits[0].unseen, last.more_runs) == (1, None)


@pytest.mark.parametrize("budget", [2, 3, 11, 12, 13, 24])
@pytest.mark.parametrize(
    "model",
    [total, lambda x: x[:, 0] > 0.5, lambda x: np.where(x[:, 0] > 0.5, np.nan, 1e100 * x[:, 1])],
)
def test_tiny_budgets_give_ordered_intervals(model, budget):
    [last], _ = run(model, budget=budget, statistics=("mean", "sd", "q5", "q50"))
    assert all(
        e.low <= e.value <= e.high or e.verdict is Verdict.NO_INTERVAL for e in last.estimates
    )


def test_a_wrong_shape_and_a_spent_budget_are_refused():
    with pytest.raises(BadInput, match="shape"):
        run(lambda x: x[1:])
    with pytest.raises(BadInput, match="too few"):
        run(budget=2, reserve=2)
