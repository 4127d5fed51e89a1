"""Problems of design under uncertainty on which to develop a method, and the judge of a design.

`design_references.py` finds each problem's best design. Nothing here uses `pipeline`, so the judge
shares no fault with what it judges.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import qmc

from cases.systems import cstr
from samplers.base import Array, open_interval
from samplers.inputs import Inputs
from samplers.tables.read import read_inputs

Values = Mapping[str, Array]

JUDGE_POINTS = 2**19
#: An equality is met within this share of its target.
EQUALITY_BAND = 0.01
#: Statistics are those of the runs that succeed. A design at which more fail is not feasible.
MAX_FAILED = 0.01


class Limit(NamedTuple):
    """A requirement, taken apart."""

    statistic: str
    output: str
    relation: str
    limit: float

    @classmethod
    def parse(cls, text: str) -> "Limit":
        *words, number, percent = re.fullmatch(r"(\S+) of (\S+) (\S+) ([^%]+)(%?)", text).groups()
        return cls(*words, float(number) / (100 if percent else 1))

    def is_met(self, value: float) -> bool:
        if self.relation == "=":
            return abs(value - self.limit) <= EQUALITY_BAND * abs(self.limit)
        return value <= self.limit if self.relation == "<=" else value >= self.limit


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """`function` takes a column for each input and design variable, and gives NaN if it fails."""

    function: Callable[[Values, np.random.Generator], dict[str, Array]]
    inputs: Mapping[str, Mapping[str, Any]]
    correlation: list[tuple[str, str, float]] | None = None
    vary: Mapping[str, Any]
    minimise: str | None = None
    maximise: str | None = None
    require: tuple[str, ...] = ()
    is_smooth: bool
    #: The best objective, with each requirement on or within its limit, and where it is.
    best: float
    best_design: Mapping[str, float]

    @property
    def objective(self) -> tuple[str, str]:
        """Its statistic and its output."""
        return tuple((self.minimise or self.maximise).split(" of "))

    @property
    def sign(self) -> int:
        return 1 if self.minimise else -1

    @property
    def tolerance(self) -> float:
        """The gap within which a design counts as good."""
        return 0.02 if self.is_smooth else 0.05

    @cached_property
    def limits(self) -> list[Limit]:
        return [Limit.parse(text) for text in self.require]

    @cached_property
    def distribution(self) -> Inputs:
        return read_inputs(self.inputs, self.correlation)

    @cached_property
    def large_sample(self) -> Values:
        return self.sobol(JUDGE_POINTS, 20_040_101)

    def sobol(self, n: int, seed: int) -> Values:
        """Draws of the inputs as they are stated, before any mean is moved."""
        u = qmc.Sobol(len(self.inputs), seed=seed).random(n)
        return self.named(self.distribution.pointwise(open_interval(u)))

    def named(self, x: Array) -> Values:
        return dict(zip(self.inputs, np.ascontiguousarray(x.T), strict=True))

    def at(self, design: Mapping[str, Any], sample: Values) -> Values:
        """What the model is given for these draws at this design."""
        values, n = dict(sample), len(next(iter(sample.values())))
        for name, chosen in design.items():
            if name not in sample:
                values[name] = np.full(n, chosen, dtype=float)
            elif "spread" in self.vary[name]:
                values[name] = sample[name] * (chosen / self.inputs[name]["mean"])
            else:
                values[name] = sample[name] + (chosen - self.inputs[name]["mean"])
        return values

    def choices(self, name: str) -> list[float] | None:
        """The values of a design variable that has separate ones."""
        if "whole" in (stated := self.vary[name]):
            return list(range(stated["low"], stated["high"] + 1))
        return stated.get("values") if isinstance(stated, Mapping) else None

    def bounds(self, name: str) -> tuple[float, float]:
        if listed := self.choices(name):
            return min(listed), max(listed)
        stated = self.vary[name]
        return (stated["low"], stated["high"]) if "low" in stated else tuple(stated)


class Judgement(NamedTuple):
    objective: float
    requirements: list[float]
    is_feasible: bool
    #: How much worse the objective is than the best, as a share of that.
    gap: float


def judge(problem: Problem, design: Mapping[str, float]) -> Judgement:
    """The truth about a design, from a large sample."""
    values = problem.at({name: design[name] for name in problem.vary}, problem.large_sample)
    outputs, failed = succeeded(problem.function(values, np.random.default_rng(1)))
    label, output = problem.objective
    objective = statistic(label, outputs[output])
    found = [statistic(each.statistic, outputs[each.output]) for each in problem.limits]
    is_feasible = (
        failed <= MAX_FAILED
        and all(_is_allowed(problem, name, design[name]) for name in problem.vary)
        and all(map(Limit.is_met, problem.limits, found))
    )
    gap = problem.sign * (objective - problem.best) / abs(problem.best)
    return Judgement(objective, found, is_feasible, gap)


def _is_allowed(problem: Problem, name: str, value: float) -> bool:
    low, high = problem.bounds(name)
    rounding = 1e-9 * (high - low)
    return low - rounding <= value <= high + rounding and value in (
        problem.choices(name) or [value]
    )


def succeeded(outputs: Values) -> tuple[Values, float]:
    """The outputs of the runs that succeeded, and the share that did not."""
    good = np.logical_and.reduce([np.isfinite(y) for y in outputs.values()])
    kept = outputs if good.all() else {name: y[good] for name, y in outputs.items()}
    return kept, float(1 - good.mean())


def statistic(label: str, y: Array) -> float:
    if not len(y):
        return np.nan
    if label.startswith("p_"):
        _, side, limit = label.split("_")
        return float(np.mean(y > float(limit) if side == "above" else y < float(limit)))
    if label.startswith("q"):
        return float(np.quantile(y, float(label[1:]) / 100))
    if label.startswith("cvar"):
        level = float(label[4:]) / 100
        edge = np.quantile(y, level)
        return float(y[y >= edge if level >= 0.5 else y <= edge].mean())
    return float({"mean": np.mean, "variance": np.var, "sd": np.std}[label](y))


def normal(mean: float, sd: float) -> dict[str, Any]:
    return {"distribution": "normal", "mean": mean, "sd": sd}


def lognormal(mean: float, sd: float) -> dict[str, Any]:
    return {"distribution": "lognormal", "mean": mean, "sd": sd}


def uniform(low: float, high: float) -> dict[str, Any]:
    return {"distribution": "uniform", "low": low, "high": high}


def cantilever(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """Dakota's cantilever. The stress is a share of the strength."""
    w, t, r, e, x, y = (values[name] for name in "wtREXY")
    return {
        "area": w * t,
        "stress": 600 * (y / t + x / w) / (w * t * r),
        "displacement": 4e6 / (e * w * t) * np.sqrt((y / t**2) ** 2 + (x / w**2) ** 2),
    }


def short_column(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    b, h, p, m, y = (values[name] for name in "bhPMY")
    return {"area": b * h, "load": 4 * m / (b * h**2 * y) + (p / (b * h * y)) ** 2}


def reactor(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    return {"rate": cstr.production_rate(np.column_stack([values[n] for n in cstr.INITIAL_MEANS]))}


def side_impact(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """The response surfaces of Youn, Choi, Yang and Gu (2004). Printed versions differ a little."""
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11 = (values[f"x{j}"] for j in range(1, 12))
    return {
        "weight": 1.98 + 4.9*x1 + 6.67*x2 + 6.98*x3 + 4.01*x4 + 1.78*x5 + 2.73*x7,
        "abdomen": 1.16 - 0.3717*x2*x4 - 0.00931*x2*x10 - 0.484*x3*x9 + 0.01343*x6*x10,
        "upper_rib": 28.98 + 3.818*x3 - 4.2*x1*x2 + 0.0207*x5*x10 + 6.63*x6*x9 - 7.77*x7*x8
            + 0.32*x9*x10,
        "middle_rib": 33.86 + 2.95*x3 + 0.1792*x10 - 5.057*x1*x2 - 11*x2*x8 - 0.0215*x5*x10
            - 9.98*x7*x8 + 22*x8*x9,
        "lower_rib": 46.36 - 9.9*x2 - 12.9*x1*x8 + 0.1107*x3*x10,
        "upper_chest": 0.261 - 0.0159*x1*x2 - 0.188*x1*x8 - 0.019*x2*x7 + 0.0144*x3*x5
            + 0.0008757*x5*x10 + 0.08045*x6*x9 + 0.00139*x8*x11 + 0.00001575*x10*x11,
        "middle_chest": 0.214 + 0.00817*x5 - 0.131*x1*x8 - 0.0704*x1*x9 + 0.03099*x2*x6
            - 0.018*x2*x7 + 0.0208*x3*x8 + 0.121*x3*x9 - 0.00364*x5*x6 + 0.0007715*x5*x10
            - 0.0005354*x6*x10 + 0.00121*x8*x11 + 0.00184*x9*x10 - 0.018*x2**2,
        "lower_chest": 0.74 - 0.61*x2 - 0.163*x3*x8 + 0.001232*x3*x10 - 0.166*x7*x9 + 0.227*x2**2,
        "pubis": 4.72 - 0.5*x4 - 0.19*x2*x3 - 0.0122*x4*x10 + 0.009325*x6*x10 + 0.000191*x11**2,
        "pillar": 10.58 - 0.674*x1*x2 - 1.95*x2*x8 + 0.02054*x3*x10 - 0.0198*x4*x10 + 0.028*x6*x10,
        "door": 16.45 - 0.489*x3*x7 - 0.843*x5*x6 + 0.0432*x9*x10 - 0.0556*x9*x11 - 0.000786*x11**2,
    }  # fmt: skip


def newsvendor(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """The best order is the demand's quantile at (price - 6) / (price - salvage), in means."""
    order, sold = values["order"], np.minimum(values["order"], values["demand"])
    return {"profit": values["price"] * sold + values["salvage"] * (order - sold) - 6 * order}


def two_basins(values: Values, rng: np.random.Generator) -> dict[str, Array]:
    """The middle drains to a wide basin. The deeper one lies near the corner where runs fail."""
    a, b, load = values["a"], values["b"], values["load"]
    wide = np.exp(-((a - 0.3) ** 2 + (b - 0.35) ** 2) / (2 * 0.25**2))
    deep = np.exp(-((a - 0.8) ** 2 + (b - 0.65) ** 2) / (2 * 0.13**2))
    works = np.where(a + b > 1.65, np.nan, 1)
    return {
        "cost": works * (9 + load - 3 * wide - 4.5 * deep),
        "heat": works * (values["ambient"] + 40 * load * a * (0.5 + b)),
    }


_GAUGES = {
    "x1": (0.5, 1.5), "x2": (0.45, 1.35), "x3": (0.5, 1.5), "x4": (0.5, 1.5),
    "x5": (0.875, 2.625), "x6": (0.4, 1.2), "x7": (0.4, 1.2),
}  # fmt: skip
_INJURIES = {
    "abdomen": 1, "upper_rib": 32, "middle_rib": 32, "lower_rib": 32, "upper_chest": 0.32,
    "middle_chest": 0.32, "lower_chest": 0.32, "pubis": 4, "pillar": 9.9, "door": 15.7,
}  # fmt: skip
_REACTOR = {"T_i": (290, 330), "Q": (1e6, 5e6), "V": (0.03, 0.05), "F": (0.03, 0.10)}

PROBLEMS = {
    "cantilever": Problem(
        function=cantilever,
        inputs={
            "R": normal(40_000, 2_000),
            "E": normal(29e6, 1.45e6),
            "X": normal(500, 100),
            "Y": normal(1_000, 100),
        },
        vary={"w": [1, 4], "t": [1, 4]},
        minimise="mean of area",
        require=("p_above_1 of stress <= 0.135%", "p_above_2.2535 of displacement <= 0.135%"),
        is_smooth=True,
        best=9.5197,
        best_design={"w": 2.4532, "t": 3.8805},
    ),
    "short_column": Problem(
        function=short_column,
        inputs={
            "P": normal(500, 100),
            "M": normal(2_000, 400),
            "Y": lognormal(5, 0.5),
        },
        correlation=[("P", "M", 0.4826)],  # The rank correlation for a linear one of 0.5.
        vary={"b": [5, 15], "h": [15, 25]},
        minimise="mean of area",
        require=("p_above_1 of load <= 0.621%",),
        is_smooth=True,
        best=216.21,
        best_design={"b": 8.6486, "h": 25.0},
    ),
    "reactor": Problem(
        function=reactor,
        inputs={name: normal(m, cstr.RELATIVE_SD * m) for name, m in cstr.INITIAL_MEANS.items()},
        vary={n: {"low": a, "high": b, "spread": "relative"} for n, (a, b) in _REACTOR.items()},
        minimise="variance of rate",
        require=("mean of rate = 60",),
        is_smooth=True,
        best=298.38,
        best_design={"T_i": 329.07, "Q": 5000000.0, "V": 0.03, "F": 0.049356},
    ),
    "side_impact": Problem(
        function=side_impact,
        inputs={name: normal(1, 0.05 if name == "x5" else 0.03) for name in _GAUGES}
        | {"x8": normal(0.345, 0.006), "x9": normal(0.192, 0.006)}
        | {"x10": normal(0, 10), "x11": normal(0, 10)},
        vary={name: list(_GAUGES[name]) for name in _GAUGES},
        minimise="mean of weight",
        require=tuple(f"p_above_{limit} of {name} <= 10%" for name, limit in _INJURIES.items()),
        is_smooth=True,
        best=24.911,
        best_design={
            "x1": 0.5,
            "x2": 1.3091,
            "x3": 0.5,
            "x4": 1.3989,
            "x5": 0.875,
            "x6": 1.2,
            "x7": 0.4,
        },
    ),
    "newsvendor": Problem(
        function=newsvendor,
        inputs={"demand": lognormal(100, 40), "price": normal(10, 0.5), "salvage": uniform(0, 2)},
        vary={"order": [20, 250]},
        maximise="mean of profit",
        is_smooth=False,
        best=269.82,
        best_design={"order": 87.974},
    ),
    "two_basins": Problem(
        function=two_basins,
        inputs={
            "a": normal(0.5, 0.03),
            "b": normal(0.5, 0.03),
            "load": lognormal(1, 0.15),
            "ambient": uniform(10, 30),
        },
        vary={"a": [0, 1], "b": [0, 1]},
        minimise="mean of cost",
        require=("q95 of heat <= 66",),
        is_smooth=False,
        best=5.8856,
        best_design={"a": 0.74305, "b": 0.61246},
    ),
}
