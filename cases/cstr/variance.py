"""The reactor's variance: its true value, its sources, and how sampling converges on it."""

from dataclasses import dataclass, replace

import numpy as np

from cases.designs import covering
from cases.fixed_points import inputs_of
from cases.problem import Problem
from cases.registry import problem
from cases.study import Result
from cases.systems.cstr import INITIAL_MEANS
from cases.systems.reference import Scramble
from samplers.base import Stream
from samplers.inputs import Inputs
from samplers.marginals import marginal
from samplers.registry import make

DESIGNS = {"initial": "cstr", "robust": "cstr_robust"}
#: The inputs that are held at their means, in turn.
HELD = (*((name,) for name in INITIAL_MEANS), ("T_i", "Q"))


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
    convention, ns = item.convention, tuple(sizes(item.largest))
    sampler = make(convention.sampler, **dict(convention.options))
    problems, variances = [problem(name) for name in DESIGNS.values()], []
    for design in covering(sampler, ns, len(INITIAL_MEANS), item.stream, sampler.extends_with_n):
        y = np.array([p.model.evaluate(inputs_of(p).transform(design.u)) for p in problems])
        variances += [y[:, :n].var(axis=1, ddof=convention.ddof) for n in design.sizes]
    return {"variance": np.stack(variances, axis=1)}


def variance_sources(item: Scramble) -> Result:
    """By design: the `moments` (mean, variance), and the variance that is `left` by each hold."""
    found = [
        [item.moments(_holding(problem(design), names))[0] for names in ((), *HELD)]
        for design in DESIGNS.values()
    ]
    moments = np.array(found)
    return {"moments": moments[:, 0], "left": moments[:, 1:, 1]}


def _holding(reactor: Problem, held: tuple[str, ...]) -> Problem:
    inputs = inputs_of(reactor)
    marginals = dict(zip(inputs.names, inputs.marginals, strict=True))
    for name in held:
        mean = marginals[name].describe()["mean"]
        marginals[name] = marginal({"distribution": "constant", "value": mean}, name)
    return replace(reactor, inputs=Inputs.independent(marginals))
