"""Problems of design under uncertainty that are put aside. Do not tune a method on them."""

import numpy as np

from benchmarks.design_problems import Problem, Values, lognormal, normal, uniform
from samplers.base import Array


def three_limits(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """The two-variable problem that most papers on reliability-based design begin with."""
    a, b = values["a"], values["b"]
    return {
        "cost": a + b,
        "g1": a**2 * b / 20 - 1,
        "g2": (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120 - 1,
        "g3": 80 / (a**2 + 8 * b + 5) - 1,
    }


def welded_beam(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """The classic welded beam, with an uncertain load, weld and material of our own."""
    weld, length, depth, width, load = (
        values[name] for name in ("weld", "length", "depth", "width", "load")
    )
    direct = load / (2**0.5 * weld * length)
    radius = np.sqrt(length**2 + (weld + depth) ** 2) / 2
    inertia = 2**1.5 * weld * length * (length**2 / 12 + (weld + depth) ** 2 / 4)
    torsion = load * (14 + length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + direct * torsion * length / radius + torsion**2)
    critical = 4.013 * values["modulus"] * depth * width**3 / (6 * 14**2) * (1 - 0.02823 * depth)
    return {
        "cost": 1.10471 * weld**2 * length + 0.04811 * depth * width * (14 + length),
        "shear": shear / values["shear_strength"],
        "bending": 84 * load / (width * depth**2 * values["strength"]),
        "buckling": critical / load,
    }


def damper(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """A tuned mass on a tower in gusty wind, by the damping that it adds under white noise."""
    mass, damping, f = values["mass"], values["damping"], values["tuning"] / values["frequency"]
    detuning = 1 + f**2 * (4 * damping**2 * (1 + mass) - 2 - mass) + f**4 * (1 + mass) ** 2
    added = mass * f * damping / detuning
    sway = values["wind"] / np.sqrt((values["own_damping"] + added) * values["frequency"] ** 3)
    return {"sway": sway, "stroke": sway / np.sqrt(detuning), "cost": 100 * mass + 10 * damping}


def steel_column(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """A crooked I-section under three loads. Its safety factor is Rankine's."""
    flange, height = values["breadth"] * values["thickness"], values["height"]
    load = values["dead"] + values["snow"] + values["traffic"]
    euler = np.pi**2 * values["modulus"] * flange * height**2 / (2 * 7500**2)
    squash = values["strength"] * flange / (0.5 + values["bow"] / height)
    return {"safety": 1 / (load / squash + load / euler), "cost": flange + 5 * height}


def pump_station(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """A storm fills a tank, and the rest spills. The simulator draws the storm's shape itself."""
    pumps, tank, hours = values["pumps"], values["tank"], values["hours"]
    inflow = values["inflow"] * np.exp(0.06 * rng.standard_normal(len(tank)))
    stored = np.maximum(inflow - 12 * pumps * values["efficiency"], 0) * hours
    return {
        "cost": 40 + 2.5 * pumps**1.7 + 1.8 * tank**0.8 + 1.5 * np.maximum(stored - tank, 0),
        "fill": stored / tank,
    }


def machine_floor(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """A floor is tuned between or above two harmonics. The solver fails on slender plates."""
    plate, ribs, speed = values["plate"], values["ribs"], values["speed"]
    natural = values["stiffness"] * (0.5 * plate + 28 * ribs)

    def response(frequency: Array) -> Array:
        ratio = frequency / natural
        return 1 / np.sqrt((1 - ratio**2) ** 2 + (2 * values["damping"] * ratio) ** 2)

    shaking = np.maximum(response(speed), 0.5 * response(3 * speed)) * values["unbalance"]
    works = np.where(ribs * values["stiffness"] > 0.13 * plate, np.nan, 1)
    mass = 2 * plate + 22 * ribs + 0.25 * (plate - 12) ** 2 * (1.2 - ribs)
    return {"cost": works * (mass + 18 * shaking), "shaking": works * shaking}


def _gumbel(mean: float, sd: float) -> dict[str, float | str]:
    return {"distribution": "gumbel", "mean": mean, "sd": sd}


PROBLEMS = {
    "three_limits": Problem(
        function=three_limits,
        inputs={"a": normal(5, 0.3), "b": normal(5, 0.3)},
        vary={"a": [1, 9], "b": [1, 9]},
        minimise="mean of cost",
        require=tuple(f"p_below_0 of g{j} <= 0.135%" for j in (1, 2, 3)),
        is_smooth=True,
        best=6.7289,
        best_design={"a": 3.4539, "b": 3.275},
    ),
    "welded_beam": Problem(
        function=welded_beam,
        inputs={
            "weld": normal(0.3, 0.015),
            "load": _gumbel(6_000, 600),
            "shear_strength": lognormal(13_600, 950),
            "strength": lognormal(30_000, 2_100),
            "modulus": normal(30e6, 1.2e6),
        },
        correlation=[("shear_strength", "strength", 0.7), ("strength", "modulus", 0.3)],
        vary={
            "weld": {"low": 0.15, "high": 0.4, "spread": "relative"},
            "length": [2, 8],
            "depth": [6, 12],
            "width": [0.15, 0.5],
        },
        minimise="mean of cost",
        require=("p_above_1 of shear <= 1%", "q99 of bending <= 1", "q1 of buckling >= 1"),
        is_smooth=True,
        best=2.1032,
        best_design={"weld": 0.37621, "length": 2.2138, "depth": 10.203, "width": 0.22066},
    ),
    "damper": Problem(
        function=damper,
        inputs={
            "frequency": normal(1, 0.05),
            "own_damping": lognormal(0.012, 0.004),
            "wind": lognormal(1, 0.12),
            "tuning": normal(1, 0.015),
        },
        correlation=[("frequency", "own_damping", -0.4)],
        vary={"mass": [0.01, 0.08], "tuning": [0.75, 1.2], "damping": [0.04, 0.3]},
        minimise="cvar90 of sway",
        require=("mean of cost <= 5", "q95 of stroke <= 18"),
        is_smooth=True,
        best=5.4505,
        best_design={"mass": 0.039741, "tuning": 0.93868, "damping": 0.10259},
    ),
    "steel_column": Problem(
        function=steel_column,
        inputs={
            "strength": lognormal(400, 35),
            "dead": normal(5e5, 5e4),
            "snow": _gumbel(6e5, 9e4),
            "traffic": _gumbel(6e5, 9e4),
            "breadth": lognormal(300, 3),
            "thickness": normal(20, 1.5),
            "height": lognormal(300, 5),
            "bow": normal(30, 10),
            "modulus": {"distribution": "weibull", "mean": 210_000, "sd": 8_400},
        },
        vary={"breadth": [200, 400], "thickness": [10, 30], "height": [150, 700]},
        maximise="q5 of safety",
        require=("mean of cost <= 7000",),
        is_smooth=True,
        best=1.3336,
        best_design={"breadth": 200.0, "thickness": 24.574, "height": 417.05},
    ),
    "pump_station": Problem(
        function=pump_station,
        inputs={
            "inflow": _gumbel(60, 15),
            "hours": lognormal(2, 0.5),
            "efficiency": uniform(0.8, 1),
        },
        correlation=[("inflow", "hours", -0.4)],
        vary={"pumps": {"low": 2, "high": 12, "whole": True}, "tank": [10, 250]},
        minimise="mean of cost",
        require=("p_above_1 of fill <= 5%",),
        is_smooth=False,
        best=128.6,
        best_design={"pumps": 5.0, "tank": 61.435},
    ),
    "machine_floor": Problem(
        function=machine_floor,
        inputs={
            "speed": normal(7, 0.25),
            "stiffness": lognormal(1, 0.05),
            "damping": uniform(0.08, 0.14),
            "unbalance": lognormal(1, 0.1),
        },
        vary={"plate": {"values": [5, 6, 8, 10, 12, 15]}, "ribs": [0.15, 1.0]},
        minimise="q90 of cost",
        require=("cvar95 of shaking <= 2",),
        is_smooth=False,
        best=53.777,
        best_design={"plate": 8.0, "ribs": 0.41968},
    ),
}
