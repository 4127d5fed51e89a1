"""A synthetic supply chain. It has the size of the thesis's (Dige 2016), whose data are private.

Every number here is our choice. Distances are in km, quantities in tonnes a period, and costs in
dollars a tonne.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from samplers.base import Array, Stream

PLANTS, WAREHOUSES, CUSTOMERS, UNCERTAIN = 3, 54, 1_500, 800
#: A customer can be served from this many of its nearest warehouses.
REACH = 4

# The uncertain inputs, in the order of a design's columns. Costs come first.
PRODUCTION = slice(0, PLANTS)
HANDLING = slice(PRODUCTION.stop, PRODUCTION.stop + WAREHOUSES)
DELIVERY = slice(HANDLING.stop, HANDLING.stop + WAREHOUSES)
HAULAGE = slice(DELIVERY.stop, DELIVERY.stop + PLANTS * WAREHOUSES)
COSTS = slice(0, HAULAGE.stop)
DEMANDS = slice(COSTS.stop, UNCERTAIN)


@dataclass(frozen=True)
class Uncertain:
    """Independent inputs, lognormal where `skewed` and otherwise normal."""

    mean: Array
    sd: Array
    skewed: NDArray[np.bool_]

    def __getitem__(self, part: slice) -> "Uncertain":
        return Uncertain(self.mean[part], self.sd[part], self.skewed[part])

    def ppf(self, u: Array | float) -> Array:
        """The inverse distribution functions, along the last axis."""
        z, (log_mean, log_sd) = ndtri(u), self._logs()
        normal = self.mean + self.sd * z
        return np.asarray(np.where(self.skewed, np.exp(log_mean + log_sd * z), normal))

    def cdf(self, x: Array) -> Array:
        log_mean, log_sd = self._logs()
        logs = np.log(np.maximum(x, np.finfo(float).tiny))
        z = np.where(self.skewed, (logs - log_mean) / log_sd, (x - self.mean) / self.sd)
        return np.asarray(ndtr(z))

    def _logs(self) -> tuple[Array, Array]:
        log_variance = np.log1p((self.sd / self.mean) ** 2)
        return np.log(self.mean) - log_variance / 2, np.sqrt(log_variance)


@dataclass(frozen=True)
class Network:
    """Plants supply any warehouse, and warehouses the customers within whose reach they are.

    Attributes
    ----------
    inputs
        Production cost by plant, handling cost and delivery rate per km by warehouse, haulage cost
        by plant and warehouse, and the demands of the largest customers.
    contracts
        The fixed demands of the other customers, who come after those.
    nearest, distance
        By customer, the warehouses within reach and how far they are.
    capacity
        By plant.
    """

    inputs: Uncertain
    contracts: Array
    nearest: NDArray[np.intp]
    distance: Array
    capacity: Array


@lru_cache(maxsize=1)
def synthetic_network(seed: int) -> Network:
    """Customers cluster round the warehouses' towns, in a region of 2,000 by 1,200 km."""
    rng = Stream(seed).rng("supply_chain")
    region = np.array([2_000.0, 1_200.0])
    plants = (
        np.array([[0.2, 0.3], [0.5, 0.75], [0.8, 0.3]]) + rng.normal(0, 0.05, (3, 2))
    ) * region
    warehouses = rng.random((WAREHOUSES, 2)) * region
    customers = warehouses[rng.integers(WAREHOUSES, size=CUSTOMERS)]
    distances = cdist(customers + rng.normal(0, 100, (CUSTOMERS, 2)), warehouses)
    nearest = np.argsort(distances, axis=1)[:, :REACH]

    demand = np.sort(rng.lognormal(np.log(20), 0.8, CUSTOMERS))[::-1]
    varying, contracts = np.split(demand, [DEMANDS.stop - DEMANDS.start])
    erratic = rng.random(len(varying)) < 0.5
    spread = np.where(erratic, *rng.uniform([0.3, 0.05], [0.8, 0.15], (len(varying), 2)).T)
    # Means, coefficients of variation, and skew.
    groups: list[tuple[Any, ...]] = [
        (rng.uniform(90, 110, PLANTS), 0.03, False),
        (rng.uniform(8, 16, WAREHOUSES), 0.15, False),
        (rng.uniform(0.2, 0.3, WAREHOUSES), 0.4, True),
        (10 + 0.08 * cdist(plants, warehouses).ravel(), 0.4, True),
        (varying, spread, erratic),
    ]
    mean, variation, skewed = (
        np.concatenate([np.broadcast_to(group[k], len(group[0])) for group in groups])
        for k in range(3)
    )
    inputs = Uncertain(mean, mean * variation, skewed)

    # Enough for a service level of 0.99, but so uneven that the middle plant runs full.
    needed = inputs[DEMANDS].ppf(0.99).sum() + contracts.sum()
    capacity = needed * np.array([0.45, 0.15, 0.45])
    return Network(inputs, contracts, nearest, np.take_along_axis(distances, nearest, 1), capacity)
