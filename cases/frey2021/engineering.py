"""The twelve engineering cases, six responses in two designs each, by every method."""

from dataclasses import dataclass

import numpy as np

from cases.fixed_points import inputs_of
from cases.frey2021.methods import METHODS, RANDOMISED, points
from cases.problem import Problem
from cases.registry import problem
from cases.study import Result
from cases.systems.reference import Scramble
from samplers.base import Stream
from samplers.errors import NotApplicable
from samplers.rules.registry import RULES, rule

#: Each system's responses, in the order of its outputs.
SYSTEMS = {
    "cstr": ("cstr",),
    "lifesat": ("lifesat_longitude", "lifesat_latitude"),
    "ibeam": ("ibeam",),
    "truss": ("truss",),
    "opamp": ("opamp",),
}
RESPONSES = tuple(response for responses in SYSTEMS.values() for response in responses)
DESIGNS = ("initial", "robust")
STATISTICS = ("mean", "sd")

_REPLICATES_PER_ITEM = 10


@dataclass(frozen=True)
class MethodReplicates:
    method: str
    seed: int
    replicates: range


def reference_moments(item: Scramble) -> Result:
    """`moments` by response, design and statistic."""
    found = [
        np.concatenate([item.moments(_case(system, design)) for system in SYSTEMS])
        for design in DESIGNS
    ]
    mean, variance = np.transpose(found)
    return {"moments": np.stack([mean, np.sqrt(variance)], axis=-1)}


def estimates(method: str, stream: Stream) -> Result:
    """`moments` by response, design and statistic, and `runs` by response; NaN and 0 if refused."""
    moments = np.full((len(RESPONSES), len(DESIGNS), len(STATISTICS)), np.nan)
    runs = np.zeros(len(RESPONSES), dtype=np.int64)
    for system, responses in SYSTEMS.items():
        rows = [RESPONSES.index(response) for response in responses]
        m = _dimension(system)
        try:
            # For the amplifier's 21 inputs the paper takes the cheaper quadrature as its measure.
            chosen = points(method, m, stream, 2 * m + 1 if system == "opamp" else None)
        except NotApplicable:
            continue
        runs[rows] = len(chosen)
        for column, design in enumerate(DESIGNS):
            moments[rows, column] = chosen.statistics(_case(system, design), *STATISTICS)
    return {"moments": moments, "runs": runs}


def engineering_cases(item: MethodReplicates) -> Result:
    """`estimates`, with a last axis of replicates on `moments`."""
    found = [estimates(item.method, Stream(item.seed, k)) for k in item.replicates]
    return {"moments": np.stack([f["moments"] for f in found], axis=-1), "runs": found[0]["runs"]}


def plan(seed: int, replicates: int) -> list[MethodReplicates]:
    """The work for every method, in their order. One that is not randomised runs once."""
    firsts = range(0, replicates, _REPLICATES_PER_ITEM)
    batches = [range(replicates)[first : first + _REPLICATES_PER_ITEM] for first in firsts]
    return [
        MethodReplicates(method, seed, batch)
        for method in METHODS
        for batch in (batches if method in RANDOMISED else [range(1)])
    ]


def obstacles() -> list[list[str]]:
    """By response and method: why the method cannot serve, or an empty string."""
    return [
        [(method in RULES and rule(method).obstacle(_dimension(s))) or "" for method in METHODS]
        for s, responses in SYSTEMS.items()
        for _ in responses
    ]


def _case(system: str, design: str) -> Problem:
    return problem(system if design == "initial" else f"{system}_{design}")


def _dimension(system: str) -> int:
    return len(inputs_of(problem(system)))
