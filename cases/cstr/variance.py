"""The reactor's variance: its true value, its sources, and how sampling converges on it."""

from dataclasses import dataclass, replace

import numpy as np

from cases.fixed_points import inputs_of
from cases.problem import Problem
from cases.study import Result
from cases.systems import cstr
from cases.systems.reference import Scramble
from samplers.base import Stream
from samplers.inputs import Inputs
from samplers.marginals import marginal
from samplers.registry import make

DESIGNS = {"initial": cstr.INITIAL, "robust": cstr.ROBUST}
#: The inputs that are held at their means, in turn.
HELD = (*((name,) for name in cstr.INITIAL_MEANS), ("T_i", "Q"))


@dataclass(frozen=True)
class Convention:
    """A sampler, and the divisor n - `ddof` of its variance."""

    sampler: str
    options: tuple[tuple[str, bool], ...] = ()
    ddof: int = 0

    @property
    def randomised(self) -> bool:
        return make(self.sampler).randomised


# `hss` is the 1997 convention and `hss_2021` that of Frey, Lin and Heijnen.
SAMPLERS = {
    "hss": Convention("hss"),
    "lhs": Convention("lhs"),
    "mcs": Convention("mcs"),
    "hss_ddof1": Convention("hss", ddof=1),
    "hss_unflipped": Convention("hss", (("flip", False),)),
    "hss_2021": Convention("hss", (("flip", False),), ddof=1),
}


def sizes(largest: int) -> list[int]:
    """10 to 1,000 by 10, then 90 sizes to each further power of ten, up to `largest`."""
    found = [10]
    while found[-1] < largest:
        step = 10 ** max(1, len(str(found[-1])) - 2)
        found.append(min(found[-1] + step, largest))
    return found


@dataclass(frozen=True)
class Trajectory:
    convention: Convention
    largest: int
    stream: Stream


def trajectory(item: Trajectory) -> Result:
    """`variance` by design and size."""
    convention, ns = item.convention, sizes(item.largest)
    sampler = make(convention.sampler, **dict(convention.options))
    variance = np.empty((len(DESIGNS), len(ns)))
    y = np.empty((len(DESIGNS), 0))
    # Largest first, so that a sampler whose points extend is run only once.
    for k, n in reversed(list(enumerate(ns))):
        if not (sampler.extends_with_n and y.size):
            u = sampler.draw(n, len(cstr.INITIAL_MEANS), item.stream)
            y = np.array([p.model.evaluate(inputs_of(p).transform(u)) for p in DESIGNS.values()])
        variance[:, k] = y[:, :n].var(axis=1, ddof=convention.ddof)
    return {"variance": variance}


def variance_sources(item: Scramble) -> Result:
    """By design: the `moments` (mean, variance), and the variance that is `left` by each hold."""
    found = [
        [item.moments(_holding(problem, names))[0] for names in ((), *HELD)]
        for problem in DESIGNS.values()
    ]
    moments = np.array(found)
    return {"moments": moments[:, 0], "left": moments[:, 1:, 1]}


def _holding(problem: Problem, held: tuple[str, ...]) -> Problem:
    inputs = inputs_of(problem)
    marginals = dict(zip(inputs.names, inputs.marginals, strict=True))
    for name in held:
        mean = marginals[name].describe()["mean"]
        marginals[name] = marginal({"distribution": "constant", "value": mean}, name)
    return replace(problem, inputs=Inputs.independent(marginals))
