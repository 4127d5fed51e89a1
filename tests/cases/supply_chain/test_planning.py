import dataclasses

import numpy as np
import pytest

from cases.supply_chain import network as parts
from cases.supply_chain.network import COSTS, DEMANDS, synthetic_network
from cases.supply_chain.planning import assess, cheapest, least_cost
from samplers import sample
from samplers.marginals import lognormal, normal

NETWORK = synthetic_network(0)
INPUTS = NETWORK.inputs
NEEDED = INPUTS[DEMANDS].ppf(0.95)


def test_the_network_has_its_stated_size_and_follows_its_seed():
    assert (len(NETWORK.capacity), len(np.unique(NETWORK.nearest))) == (3, 54)
    assert len(NEEDED) + len(NETWORK.contracts) == len(NETWORK.nearest) == 1_500
    assert len(INPUTS.mean) == 800
    assert 0 < INPUTS[DEMANDS].skewed.mean() < 1
    assert not np.array_equal(synthetic_network(1).inputs.mean, INPUTS.mean)
    np.testing.assert_array_equal(synthetic_network(0).inputs.mean, INPUTS.mean)


def test_distributions_match_the_marginals_of_the_same_mean_and_sd():
    u = np.random.default_rng(0).random((5, 800))
    plain = [
        (lognormal if skewed else normal)(mean, sd).ppf(column)
        for mean, sd, skewed, column in zip(INPUTS.mean, INPUTS.sd, INPUTS.skewed, u.T, strict=True)
    ]
    np.testing.assert_allclose(INPUTS.ppf(u).T, plain)
    np.testing.assert_allclose(INPUTS.cdf(INPUTS.ppf(u)), u)


def test_the_best_plan_keeps_every_constraint_and_fills_a_plant():
    plan = cheapest(NETWORK, INPUTS.mean[COSTS], NEEDED)
    assert min(plan.hauled.min(), plan.delivered.min()) > -1e-9
    assert (plan.hauled.sum(axis=1) / NETWORK.capacity).max() == pytest.approx(1)
    leaving = [plan.delivered[NETWORK.nearest == warehouse].sum() for warehouse in range(54)]
    np.testing.assert_allclose(plan.hauled.sum(axis=0), leaving, atol=1e-7)
    np.testing.assert_allclose(plan.delivered.sum(axis=1), [*NEEDED, *NETWORK.contracts])


def test_with_ample_capacity_every_customer_takes_its_cheapest_path():
    mean = INPUTS.mean
    at_warehouse = mean[parts.PRODUCTION, None] + mean[parts.HAULAGE].reshape(3, 54)
    handled = at_warehouse.min(axis=0) + mean[parts.HANDLING]
    paths = handled[NETWORK.nearest] + mean[parts.DELIVERY][NETWORK.nearest] * NETWORK.distance
    plain = paths.min(axis=1) @ [*NEEDED, *NETWORK.contracts]
    ample = dataclasses.replace(NETWORK, capacity=np.full(3, 1e9))
    assert least_cost(ample, NEEDED) == pytest.approx(plain)
    assert least_cost(NETWORK, NEEDED) > 1.001 * plain


def test_closed_forms_match_a_simulation_of_the_plan():
    u = sample("mcs", 60, 800)
    x, found = INPUTS.ppf(u), assess(NETWORK, u, None, 0.9)
    supplied = np.quantile(x[:, DEMANDS], 0.9, axis=0)
    usage = cheapest(NETWORK, x[:, COSTS].mean(axis=0), supplied).usage(NETWORK)
    future = INPUTS.ppf(np.random.default_rng(0).random((4_000, 800)))
    costs, met = future[:, COSTS] @ usage, (future[:, DEMANDS] <= supplied).mean(axis=0)
    assert found["cost"] == pytest.approx(costs.mean(), abs=4 * costs.std() / 4_000**0.5)
    assert found["service"] == pytest.approx(met.mean(), abs=1e-3)
    assert found["worst_service"] == pytest.approx(met.min(), abs=0.03)
    assert found["service_error"] == pytest.approx(np.mean((met - 0.9) ** 2) ** 0.5, rel=0.03)
    sampled_sd = (x[:, COSTS] @ usage).std()
    assert 1 + found["risk_error"] == pytest.approx(sampled_sd / costs.std(), rel=0.05)
    assert found["regret"] > 0


def test_only_the_risk_depends_on_how_columns_pair():
    u = sample("lhs", 50, 800)
    paired, sorted_ = (assess(NETWORK, design, None, 0.95) for design in (u, np.sort(u, axis=0)))
    assert sorted_.pop("risk_error") > 1 > abs(paired.pop("risk_error"))
    assert sorted_ == pytest.approx(paired, rel=1e-6)


def test_demand_past_all_capacity_has_no_plan():
    assert cheapest(NETWORK, INPUTS.mean[COSTS], 2 * NEEDED) is None
