"""Further problems on which the optimiser was developed, each awkward in a way that models are."""

import numpy as np

from benchmarks.design_problems import Problem, Values, lognormal, normal, uniform
from samplers.base import Array


def tank(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """The overflow is zero in nearly all runs."""
    inflow = values["rain"] * values["area"] * values["runoff"]
    overflow = np.maximum(inflow - values["volume"] - values["pump"] * values["hours"], 0)
    cost = 2 * values["volume"] ** 0.8 + 9 * values["pump"] + overflow
    return {"cost": cost, "overflow": overflow}


def queue(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """Sakasegawa's waiting time spans six orders of magnitude, and has 15% of noise."""
    servers, rate = values["servers"], values["rate"]
    busy = np.minimum(values["arrivals"] / (servers * rate), 0.97)
    wait = busy ** np.sqrt(2 * (servers + 1)) / (servers * rate * (1 - busy))
    noise = np.exp(0.15 * rng.standard_normal(len(wait)))
    return {"cost": servers * (10 + 4 * rate**2), "wait": wait * noise}


def absorber(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """Den Hartog's tuned mass damper has two resonances."""
    r, f, mass = values["frequency"], values["tuning"] * values["error"], 0.08
    damped = (2 * values["damping"] * r * f) ** 2
    below = damped * (r**2 * (1 + mass) - 1) ** 2
    below += (mass * (f * r) ** 2 - (r**2 - 1) * (r**2 - f**2)) ** 2
    return {"amplitude": np.sqrt((damped + (r**2 - f**2) ** 2) / below)}


def pole(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """The worse of two ways to fail, and no result at all for a slender pole."""
    d, length, weight = values["d"], values["length"], values["weight"]
    stress = values["wind"] * length / (0.0982 * d**3) + weight / (0.785 * d**2)
    buckling = weight * length**2 / (0.121 * values["E"] * d**4) + 1 / values["k"]
    works = np.where(buckling > 2.5, np.nan, 1)
    usage = np.maximum(stress / values["strength"], buckling)
    return {"cost": works * (d**2 + 30 * values["k"]), "usage": works * usage}


def penalty(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """The cost jumps where a target is missed."""
    a, b, x, y = (values[name] for name in "abxy")
    is_missed = a * x + b**2 * y < 1.6
    return {"cost": 3 + (a - 1) ** 2 + 2 * (b - 0.2) ** 2 + 1.5 * is_missed + 0.2 * x}


PROBLEMS = {
    "tank": Problem(
        function=tank,
        inputs={
            "rain": lognormal(30, 12),
            "area": normal(5, 0.3),
            "runoff": uniform(0.5, 0.8),
            "hours": uniform(2, 6),
        },
        vary={"volume": [20, 300], "pump": [0, 30]},
        minimise="mean of cost",
        require=("p_above_0 of overflow <= 2%",),
        is_smooth=False,
        best=144.04,
        best_design={"volume": 208.49, "pump": 0.0},
    ),
    "queue": Problem(
        function=queue,
        inputs={"arrivals": normal(8, 0.7)},
        vary={"servers": {"low": 3, "high": 14, "whole": True}, "rate": [0.8, 3.5]},
        minimise="mean of cost",
        require=("q90 of wait <= 0.1",),
        is_smooth=False,
        best=150.70,
        best_design={"servers": 8, "rate": 1.4864},
    ),
    "absorber": Problem(
        function=absorber,
        inputs={"frequency": uniform(0.7, 1.3), "error": normal(1, 0.02)},
        vary={"tuning": [0.7, 1.2], "damping": [0.05, 0.4]},
        minimise="cvar90 of amplitude",
        is_smooth=False,
        best=5.4932,
        best_design={"tuning": 0.92765, "damping": 0.16604},
    ),
    "pole": Problem(
        function=pole,
        inputs={
            "wind": {"distribution": "gumbel", "mean": 100, "sd": 25},
            "length": normal(1000, 10),
            "weight": lognormal(3000, 500),
            "E": normal(2e5, 1e4),
            "strength": lognormal(300, 20),
        },
        vary={"d": [10, 35], "k": [1.2, 8]},
        minimise="mean of cost",
        require=("p_above_1 of usage <= 0.1%",),
        is_smooth=False,
        best=647.32,
        best_design={"d": 23.255, "k": 3.551},
    ),
    "penalty": Problem(
        function=penalty,
        inputs={"x": normal(1, 0.1), "y": normal(1, 0.2)},
        vary={"a": [0, 3], "b": [0, 2]},
        minimise="mean of cost",
        is_smooth=False,
        best=3.8401,
        best_design={"a": 1.5724, "b": 0.51304},
    ),
}
