"""The optimiser on problems with closed forms, with no cluster, store or file."""

import re

import numpy as np
import pytest
from scipy.stats import norm

from pipeline.loop import drive
from pipeline.optimisation.optimum import Optimum
from pipeline.optimisation.problem import DesignProblem
from pipeline.optimisation.record import dataset, rounds_in
from pipeline.optimisation.rounds import Purpose
from pipeline.optimisation.settings import OptimiseSettings
from pipeline.optimisation.space import DesignSpace
from pipeline.optimisation.strategy import Optimiser
from samplers.tables.read import read_inputs

LOAD = {"load": {"distribution": "normal", "mean": 10, "sd": 1}}
SAFE = {"minimise": "mean of cost", "require": ("p_above_1 of stress <= 0.1%",)}
AREA = {"area": [5, 20]}


def bar(load, area):
    return {"cost": area, "stress": load / area}


def searched(model, inputs=LOAD, pairs=None, is_noisy=False, stored=(), **keys):
    settings = OptimiseSettings(**{"budget": 80} | keys)
    problem = DesignProblem.of(read_inputs(inputs, pairs), settings, 0.01)

    def evaluate(points, later):
        y = model(**dict(zip(problem.space.inputs.names, points.x.T, strict=True)))
        return points.with_results(list(y), np.column_stack(list(y.values())))

    return drive(Optimiser(problem, stored, is_noisy), evaluate, settings.budget)


def optimum(*given, **keys):
    return Optimum(dataset(searched(*given, **keys), 0, True), None)


def holds(best, output, statistic, truth, within):
    row = best.estimates.loc[output, statistic]
    return row.low <= truth <= row.high <= row.low + 2 * within * abs(truth)


def test_a_bar_is_sized_with_a_small_margin_and_the_cost_of_its_limit():
    best = optimum(bar, vary=AREA, **SAFE)
    area, least = best.design["area"], norm.isf(0.001, 10)
    assert best.feasibility == "feasible"
    assert least < area < 1.003 * least
    assert holds(best, "stress", "p_above_1", norm.sf(area, 10), 0.05)
    ((what, change, gain),) = best.tradeoffs.values
    assert (what, change) == (SAFE["require"][0], "a limit of 0.2%")
    assert gain == pytest.approx(least - norm.isf(0.002, 10), rel=0.05)
    cost = float(re.search(r"costs about (\S+)", best.remarks[-2])[1])
    assert cost == pytest.approx(area - least, abs=0.005)


def test_the_runs_that_confirm_a_design_are_made_at_it_after_it_was_chosen():
    progress = searched(bar, vary=AREA, **SAFE)
    found, last = progress.confirmed, progress.rounds[-1]
    assert last.purpose is Purpose.CONFIRM
    assert (last.x[:, 1] == found.found.design[0]).all()
    assert len(found.landscape.surrogates["stress"].y) == len(progress.runs) - len(last.x)
    assert (last.x[last.draws :, 0] > 12).all()


def test_a_model_that_betrays_its_surrogate_is_not_called_feasible():
    calls = []

    def treacherous(load, area):
        calls.append(np.ptp(area) == 0)
        return {"cost": area, "stress": load / area * (1.1 if calls[-1] else 1)}

    best = optimum(treacherous, vary=AREA, **SAFE)
    assert calls[-1]
    assert best.feasibility == "infeasible"
    assert "budget was too small" in best.remarks[0]
    assert holds(best, "stress", "p_above_1", norm.sf(best.design["area"] / 1.1, 10), 0.1)


def test_without_a_feasible_design_the_nearest_is_given():
    best = optimum(bar, vary={"area": [5, 12]}, **SAFE)
    assert (best.design, best.feasibility) == ({"area": 12}, "infeasible")
    assert best.remarks[0].startswith("No feasible design was found")
    assert holds(best, "stress", "p_above_1", norm.sf(2), 0.05)


def test_the_nearest_design_still_meets_what_it_can():
    asked = ("mean of load >= 11", "mean of stress <= 1")
    best = optimum(
        lambda load, area: bar(load, area) | {"load": load},
        vary=AREA,
        minimise="mean of cost",
        require=asked,
    )
    assert best.estimates.requirement.tolist() == ["", "not met", "met"]


def test_a_limit_holds_back_a_design_of_listed_values_too():
    keys = {"minimise": "mean of cost", "require": ("mean of stress <= 0.99",)}
    best = optimum(bar, vary={"area": {"values": [8, 10, 12, 14]}}, **keys)
    assert (best.design, best.tradeoffs.gain.round(3).tolist()) == ({"area": 12}, [2])


@pytest.mark.parametrize("area", [[5, 20], {"values": [7, 9, 11.3, 14]}])
def test_a_limit_on_a_certain_output_is_met_in_spite_of_rounding(area):
    keys = {"minimise": "mean of stress", "require": ("mean of cost <= 11.3",)}
    best = optimum(bar, vary={"area": area}, **keys)
    assert best.feasibility == "feasible"
    assert 11.29 < best.design["area"] <= 11.3


def test_a_tail_that_noise_hides_stays_undecided():
    rng = np.random.default_rng(0)

    def noisy(load, area):
        return {"cost": area, "stress": (10 + rng.normal(0, 1, len(area))) / area}

    best = optimum(noisy, vary=AREA, is_noisy=True, **SAFE)
    assert best.feasibility == "undecided"
    assert "must not be taken for feasible" in best.remarks[0]
    assert "not accurate enough" in best.estimates.note["stress", "p_above_1"]


def test_a_bound_that_holds_the_design_back_is_named_with_its_gain():
    best = optimum(bar, vary=AREA, minimise="q90 of stress")
    assert best.design == {"area": 20}
    ((what, change, gain),) = best.tradeoffs.values
    assert (what, change) == ("the upper bound of area, 20", "a bound of 20.75")
    assert gain == pytest.approx(norm.ppf(0.9, 10) * (1 / 20 - 1 / 20.75), rel=0.02)


@pytest.mark.parametrize(("spread", "mean"), [("fixed", 8 + 2.3263), ("relative", 8 / 0.76737)])
def test_the_mean_of_an_uncertain_input_is_chosen(spread, mean):
    vary = {"load": {"low": 5, "high": 20, "spread": spread}}
    keys = {"minimise": "mean of y", "require": ("q1 of y >= 8",)}
    best = optimum(lambda load: {"y": load}, vary=vary, **keys)
    assert mean < best.design["load"] < 1.003 * mean


def test_correlated_inputs_and_a_tail_mean():
    inputs, rho = LOAD | {"wind": LOAD["load"]}, 2 * np.sin(np.pi * 0.6 / 6)
    keys = {
        "minimise": "mean of cost",
        "require": ("cvar99 of stress <= 1",),
        "vary": {"area": [9, 40]},
    }
    best = optimum(
        lambda load, wind, area: bar(load + wind, area), inputs, [("load", "wind", 0.6)], **keys
    )
    least = 20 + (2 + 2 * rho) ** 0.5 * norm.pdf(norm.ppf(0.99)) / 0.01
    assert least < best.design["area"] < 1.004 * least
    assert holds(best, "stress", "cvar99", least / best.design["area"], 0.005)


@pytest.mark.parametrize("aim", [{"minimise": "p_above_4 of y"}, {"maximise": "p_below_4 of y"}])
def test_a_probability_can_be_the_objective(aim):
    best = optimum(lambda load, a: {"y": load - 10 + 1 + (a - 2) ** 2}, vary={"a": [0, 5]}, **aim)
    assert best.design["a"] == pytest.approx(2, abs=0.02)
    value = best.estimates.estimate.item()
    assert min(value, 1 - value) == pytest.approx(norm.sf(3), 0.05)


def test_the_least_variance_at_a_given_mean():
    inputs = LOAD | {"other": {"distribution": "normal", "mean": 10, "sd": 2}}
    keys = {"minimise": "variance of y", "require": ("mean of y = 10",)}
    model = lambda load, other, a, b: {"y": a * load + b * other}  # noqa: E731
    best = optimum(model, inputs, vary={"a": [0, 2], "b": [0, 2]}, **keys)
    assert best.design == pytest.approx({"a": 0.8, "b": 0.2}, abs=0.01)
    assert best.feasibility == "feasible"


@pytest.mark.slow
def test_whole_numbers_listed_values_and_categories():
    def joint(load, bolts, size, metal):
        strength, price = (np.array(each)[metal.astype(int)] for each in ([1, 3, 1.2], [1, 2, 2]))
        return {
            "cost": bolts * size**1.5 * price + bolts,
            "stress": load / (bolts * size * strength),
        }

    sizes, metals = [0.5, 1, 1.6], ["iron", "steel", "brass"]
    vary = {"bolts": {"low": 2, "high": 12, "whole": True}}
    vary |= {"size": {"values": sizes}, "metal": {"values": metals}}
    best = optimum(joint, vary=vary, budget=200, **SAFE)
    every = np.array(np.meshgrid(range(2, 13), sizes, range(3))).reshape(3, -1)
    truth = joint(norm.isf(0.001, 10), *every)
    bolts, size, metal = every[:, np.where(truth["stress"] <= 1, truth["cost"], np.inf).argmin()]
    assert best.design == {"bolts": bolts, "size": size, "metal": metals[int(metal)]}
    assert best.feasibility == "feasible"


@pytest.mark.slow
def test_the_design_keeps_out_of_where_the_model_fails():
    def fragile(load, area):
        return {"y": np.where(area < 9, np.nan, area + load / 10)}

    best = optimum(fragile, vary=AREA, minimise="mean of y", budget=120)
    assert 9 <= best.design["area"] < 9.4
    assert holds(best, "y", "mean", best.design["area"] + 1, 0.001)


@pytest.mark.slow
def test_noise_counts_as_part_of_the_output():
    rng = np.random.default_rng(0)

    def noisy(load, area):
        return bar(load + rng.normal(0, 0.4, len(area)), area)

    keys = {"minimise": "mean of cost", "require": ("q95 of stress <= 1",), "budget": 200}
    best = optimum(noisy, vary=AREA, is_noisy=True, **keys)
    least = norm.ppf(0.95, 10, 1.16**0.5)
    assert best.feasibility == "feasible"
    assert least < best.design["area"] < 1.07 * least
    assert holds(best, "stress", "q95", least / best.design["area"], 0.06)


def test_a_search_taken_up_from_its_record_gives_the_same_answer():
    whole = searched(bar, vary=AREA, **SAFE)
    stored = rounds_in(dataset(whole, 0, False))
    for count in (2, len(stored)):
        again = searched(bar, vary=AREA, stored=stored[:count], **SAFE)
        assert (again.runs.x == whole.runs.x).all()
        assert again.confirmed.found.estimates == whole.confirmed.found.estimates


def test_a_model_that_always_fails_gets_no_design():
    best = optimum(lambda load, area: {"y": area * np.nan}, vary=AREA, minimise="mean of y")
    assert best.feasibility == "undecided"
    assert np.isnan(best.estimates.estimate).all()


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_an_output_that_rests_at_zero_is_followed_beyond_it(sign):
    def tank(load, area):
        return {"cost": area, "spill": sign * np.maximum(load - area, 0)}

    event = "p_above_0" if sign > 0 else "p_below_0"
    keys = {"minimise": "mean of cost", "require": (f"{event} of spill <= 2%",), "budget": 120}
    best = optimum(tank, vary={"area": [8, 20]}, **keys)
    area = best.design["area"]
    assert best.feasibility == "feasible"
    assert norm.isf(0.02, 10) < area < 1.005 * norm.isf(0.02, 10)
    assert best.estimates.estimate["spill", event] == pytest.approx(norm.sf(area, 10), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("asked", ["p_above_0.5 of fails <= 0.01%", "mean of fails <= 0.0001"])
@pytest.mark.parametrize("least", [8, 13.3])
def test_runs_that_all_pass_do_not_show_that_a_flag_is_rare(asked, least):
    def flag(load, area):
        return {"cost": area, "fails": 1.0 * (load > area)}

    best = optimum(flag, vary={"area": [least, 20]}, minimise="mean of cost", require=(asked,))
    assert best.feasibility != "feasible"


def test_an_output_of_the_design_alone_is_certain():
    def plate(load, area, bolts):
        return {
            "cost": area,
            "holes": np.sqrt(bolts) * np.cos(bolts),
            "stress": load / area / bolts,
        }

    vary = {"area": [1, 5], "bolts": {"values": [3, 4, 5, 6]}}
    asked = ("q95 of holes <= 1", "mean of stress <= 1")
    best = optimum(plate, vary=vary, minimise="mean of cost", require=asked)
    assert (best.feasibility, best.design["bolts"]) == ("feasible", 5)
    assert best.estimates.estimate["holes", "q95"] == pytest.approx(np.sqrt(5) * np.cos(5))


@pytest.mark.slow
def test_noise_that_grows_with_an_output_of_many_magnitudes():
    rng = np.random.default_rng(0)

    def decay(load, area):
        return {"cost": area, "left": np.exp(load - area + 0.5 * rng.standard_normal(len(load)))}

    keys = {"minimise": "mean of cost", "require": ("q90 of left <= 0.1",), "budget": 200}
    best, least = optimum(decay, is_noisy=True, vary=AREA, **keys), norm.isf(0.1, 10, 1.25**0.5)
    assert best.feasibility == "feasible"
    assert 0 < best.design["area"] - (least + np.log(10)) < 0.5


def test_a_range_that_starts_at_zero_is_not_taken_in_logarithms():
    space = DesignSpace(read_inputs(LOAD), {"pump": [0, 30], "area": [1, 4]})
    kinds = [each.distribution for each in space.in_logarithms.marginals]
    assert kinds == ["lognormal", "uniform", "lognormal"]
