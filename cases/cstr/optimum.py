"""The reactor's robust design: least variance with the production rate on target.

The paper gives no bounds, so these are ours. The feed concentrations keep their initial means.
"""

from dataclasses import dataclass, replace

import numpy as np

from cases.fixed_points import nominal
from cases.problem import Problem
from cases.registry import problem
from cases.robust import Constraint, optimise
from cases.study import Result
from cases.systems import cstr
from cases.systems.reference import Reference, pool
from samplers.base import Array

BOUNDS = {"T_i": (290, 330), "Q": (1e6, 5e6), "V": (0.03, 0.05), "F": (0.03, 0.10)}


@dataclass(frozen=True)
class Search:
    """The statistic that is held on target, and the method of the inner loop."""

    on_target: str
    method: str
    n: int | None = None
    options: tuple[tuple[str, bool], ...] = ()


# The published design is on target only at nominal inputs, so both readings are solved.
SEARCHES = {
    "mean, sobol 4096": Search("mean", "scrambled_sobol", 4096),
    "mean, quadrature 25": Search("mean", "quadrature"),
    "mean, cubature 57": Search("mean", "cubature"),
    "mean, hss 150": Search("mean", "hss", 150),
    "mean, hss_unflipped 250": Search("mean", "hss", 250, (("flip", False),)),
    "nominal, sobol 4096": Search("nominal", "scrambled_sobol", 4096),
    "nominal, quadrature 25": Search("nominal", "quadrature"),
}


@dataclass(frozen=True)
class Job:
    search: Search
    starts: int
    reference: Reference
    seed: int


def true_moments(design: Problem, reference: Reference, seed: int) -> Array:
    return pool([scramble.moments(design)[0] for scramble in reference.plan(seed)])[0]


def robust_design(item: Job) -> Result:
    """The optimum, with its true moments from points that the search never saw."""
    search, reactor = item.search, problem("cstr")

    def design(**means: float) -> Problem:
        return replace(reactor, inputs=cstr.design(**means).inputs)

    best = optimise(
        design,
        BOUNDS,
        constraints=[Constraint(search.on_target, equals=cstr.TARGET)],
        method=search.method,
        n=search.n,
        options=dict(search.options),
        seed=item.seed,
        starts=item.starts,
    )
    found = design(**best.design)
    return {
        "optimum": np.array(list(best.design.values())),
        "optimum_estimate": np.array(best.objective),
        "optimum_reference": true_moments(found, item.reference, item.seed),
        "optimum_nominal": nominal(found).reshape(()),
        "converged": np.array(best.converged),
        "evaluations": np.array(best.evaluations),
    }
