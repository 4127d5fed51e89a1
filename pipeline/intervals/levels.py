"""The listed values of inputs that no run has had, such as a rare category.

Other rare events can only be warned of in general. These are known to exist, and the user who
listed one may well have done so because it matters.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeline.intervals.goal import Goal
from samplers.base import Array
from samplers.inputs import Inputs
from samplers.marginals import Marginal

#: An input with more values is like a continuous one, whose tails no run needs to reach.
MOST_LEVELS = 20


class Level(NamedTuple):
    """One value of the input in `column`, and that input's `values`."""

    probability: float
    label: str
    column: int
    place: int
    values: Array

    @property
    def runs(self) -> int:
        """About how many runs meet it once."""
        return math.ceil(1 / self.probability)

    @property
    def note(self) -> str:
        return (
            f"no run has had {self.label}, so its effect is unknown; its probability is "
            f"{self.probability:.2g}, and about {float(f'{self.runs:.2g}'):,.0f} runs would meet it"
        )

    def is_among(self, x: Array) -> bool:
        """Runs made elsewhere may be rounded, so each counts for its nearest value."""
        middles = (self.values[1:] + self.values[:-1]) / 2
        return bool((middles.searchsorted(x[:, self.column]) == self.place).any())


def levels_of(inputs: Inputs, rarest: float | None = None) -> list[Level]:
    """The likeliest first. Those rarer than `rarest` do not count."""
    listed = {marginal: _values(marginal) for marginal in set(inputs.marginals)}
    found = []
    for j, (name, marginal) in enumerate(zip(inputs.names, inputs.marginals, strict=True)):
        if not 2 <= len(values := listed[marginal]) <= MOST_LEVELS:
            continue
        texts = marginal.categories or [f"{value:g}" for value in values]
        for k, probability in enumerate(np.diff(marginal.cdf(values), prepend=0).tolist()):
            if probability > 0 and probability >= (rarest or 0):
                found.append(Level(probability, f"{name} = {texts[k]}", j, k, values))
    return sorted(found, key=lambda level: -level.probability)


def unmet(levels: list[Level], x: Array) -> list[Level]:
    return [level for level in levels if not level.is_among(x)]


def is_worth_waiting(missing: list[Level], goal: Goal) -> bool:
    """Whether to spend more runs for their sake: only if the budget is likely to meet them all."""
    return bool(missing) and missing[-1].runs <= goal.budget


def _values(marginal: Marginal) -> Array:
    if marginal.categories:
        return np.arange(float(len(marginal.categories)))
    if marginal.distribution == "discrete":
        return np.array(dict(marginal.parameters)["values"], np.float64)
    is_switch = marginal.is_discrete and marginal.is_whole and np.ptp(marginal.support()) == 1
    return np.array(marginal.support() if is_switch else (), np.float64)
