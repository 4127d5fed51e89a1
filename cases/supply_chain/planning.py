"""The cheapest flows through the network, and what a plan made from a sample is really worth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog

from cases.supply_chain.network import (
    COSTS,
    CUSTOMERS,
    DELIVERY,
    DEMANDS,
    HANDLING,
    HAULAGE,
    PLANTS,
    PRODUCTION,
    REACH,
    WAREHOUSES,
    Network,
)
from functions.statistics import Statistic, summarise
from samplers.base import Array

MEASURES = {
    "cost": "true expected cost of the plan",
    "regret": "true expected cost above that of the best routing of the same deliveries",
    "service": "true service level, mean over the uncertain demands",
    "service_error": "root mean square distance of the true service levels from their target",
    "worst_service": "lowest true service level of any demand",
    "risk_error": "relative error of the sample's estimate of the sd of the plan's cost",
}

_INFEASIBLE = 2


@dataclass(frozen=True)
class Plan:
    """Tonnes by plant and warehouse, and by customer and warehouse within reach."""

    hauled: Array
    delivered: Array

    def usage(self, network: Network) -> Array:
        """How much of each uncertain cost the plan incurs: its total is `usage @ costs`."""
        warehouse, tonne_km = network.nearest.ravel(), self.delivered * network.distance
        usage = np.empty(COSTS.stop)
        usage[PRODUCTION] = self.hauled.sum(axis=1)
        usage[HANDLING] = self.hauled.sum(axis=0)
        usage[DELIVERY] = np.bincount(warehouse, tonne_km.ravel(), WAREHOUSES)
        usage[HAULAGE] = self.hauled.ravel()
        return usage


def cheapest(network: Network, costs: Array, demands: Array) -> Plan | None:
    """The plan that meets the contracts and `demands` at least cost; None if plants cannot."""
    inbound = costs[PRODUCTION, None] + costs[HAULAGE].reshape(PLANTS, -1) + costs[HANDLING]
    outbound = costs[DELIVERY][network.nearest] * network.distance
    hauls, routes = np.arange(inbound.size), np.arange(outbound.size)

    def incidence(
        rows: NDArray[np.intp], columns: NDArray[np.intp], height: int
    ) -> sparse.csr_array:
        shape = (height, inbound.size + outbound.size)
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    made = incidence(hauls // WAREHOUSES, hauls, PLANTS)
    arriving = incidence(hauls % WAREHOUSES, hauls, WAREHOUSES)
    leaving = incidence(network.nearest.ravel(), len(hauls) + routes, WAREHOUSES)
    received = incidence(routes // REACH, len(hauls) + routes, CUSTOMERS)
    solved = linprog(
        np.concatenate([inbound.ravel(), outbound.ravel()]),
        A_ub=made,
        b_ub=network.capacity,
        A_eq=sparse.vstack([arriving - leaving, received]),
        b_eq=np.concatenate([np.zeros(WAREHOUSES), np.maximum(demands, 0), network.contracts]),
        method="highs",
    )
    if solved.status == _INFEASIBLE:
        return None
    if not solved.success:
        raise RuntimeError(f"HiGHS found no plan: {solved.message}")
    hauled, delivered = np.split(solved.x, [len(hauls)])
    return Plan(hauled.reshape(inbound.shape), delivered.reshape(outbound.shape))


def least_cost(network: Network, demands: Array) -> float:
    """The expected cost of meeting `demands`, to a planner who knows the true mean costs."""
    costs = network.inputs.mean[COSTS]
    plan = cheapest(network, costs, demands)
    return np.nan if plan is None else float(plan.usage(network) @ costs)


def assess(network: Network, u: Array, weights: Array | None, target: float) -> dict[str, float]:
    """Plan from the design `u`, and judge the plan by the `MEASURES`, all NaN if there is none.

    The plan uses each cost's sample mean and each demand's sample quantile. It is judged in closed
    form: cost is linear in independent inputs, and a service level is a distribution function.
    """
    x, inputs = network.inputs.ppf(u), network.inputs
    quantile = [Statistic(f"q{100 * target:.10f}")]
    demands = np.array([summarise(y, quantile, weights=weights)[0] for y in x[:, DEMANDS].T])
    plan = cheapest(network, np.average(x[:, COSTS], axis=0, weights=weights), demands)
    if plan is None:
        return dict.fromkeys(MEASURES, np.nan)
    usage = plan.usage(network)
    cost = float(usage @ inputs.mean[COSTS])
    service = inputs[DEMANDS].cdf(demands)
    [risk] = summarise(x[:, COSTS] @ usage, [Statistic("sd")], weights=weights)
    return {
        "cost": cost,
        "regret": cost - least_cost(network, demands),
        "service": float(service.mean()),
        "service_error": float(np.sqrt(np.mean((service - target) ** 2))),
        "worst_service": float(service.min()),
        "risk_error": risk / float(np.linalg.norm(usage * inputs.sd[COSTS])) - 1,
    }
