"""What an optimisation is asked: the variables, the objective and the requirements."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from functions.statistics import Statistic
from pipeline.intervals.requirements import Measure, Relation, Requirement
from pipeline.optimisation.settings import RAREST, OptimiseSettings
from pipeline.optimisation.space import DesignSpace
from samplers.errors import BadInput
from samplers.inputs import Inputs

_OPPOSITE: dict[Relation, Relation] = {"<=": ">=", ">=": "<=", "=": "="}


@dataclass(frozen=True)
class DesignProblem:
    """The best design has the least `sign` times `objective`.

    `band` is how near an equality must come, and four times the gain that is still worth a run.
    """

    space: DesignSpace
    objective: Measure
    sign: float
    requirements: tuple[Requirement, ...]
    settings: OptimiseSettings
    band: float

    @classmethod
    def of(cls, inputs: Inputs, settings: OptimiseSettings, band: float) -> "DesignProblem":
        space = DesignSpace(inputs, settings.vary or {})
        found = cls(space, *settings.objective(), settings.requirements(), settings, band)
        for each in (found.objective, *(as_quantile(r).measure for r in found.requirements)):
            if (level := level_of(each.statistic)) and min(level, 1 - level) < 0.99 * RAREST:
                raise BadInput(
                    f"optimise: a tail of {min(level, 1 - level):.2g} is too rare to measure; "
                    f"the least is {RAREST:g}."
                )
        return found

    def among(self, outputs: Sequence[str]) -> "DesignProblem":
        """With the label of every output, each of which must be one of these."""
        key = "optimise.minimise" if self.sign > 0 else "optimise.maximise"
        return replace(
            self,
            objective=self.objective.among(outputs, key),
            requirements=tuple(r.among(outputs, "optimise.require") for r in self.requirements),
        )

    @property
    def direction(self) -> float:
        """`sign` for a search, which follows a probability by the quantile at its limit."""
        statistic = self.objective.statistic
        return -self.sign if statistic.is_probability and not statistic.is_above else self.sign

    @property
    def measures(self) -> list[Measure]:
        """The objective's, and then each requirement's."""
        return [self.objective, *(each.measure for each in self.requirements)]

    @property
    def outputs(self) -> list[str]:
        return list(dict.fromkeys(each.output for each in self.measures))

    def describe(self) -> str:
        """For the store. The budget is no part of it, so that a larger one goes on."""
        settings = self.settings
        described = {
            "inputs": self.space.uncertain.describe(),
            "vary": {
                each.name: each.range.describe() | {"relative": each.is_relative}
                for each in self.space.variables
            },
            "minimise" if self.sign > 0 else "maximise": str(self.objective),
            "require": list(map(str, self.requirements)),
            "band": self.band,
        }
        keys = "confidence", "absolute_band", "seed"
        return json.dumps(described | {key: getattr(settings, key) for key in keys})


def level_of(statistic: Statistic) -> float | None:
    """The level of the quantile at which a statistic's tail begins; None if it takes in all."""
    inner = [level for level in statistic.averaged or () if 0 < level < 1]
    return statistic.probability or (inner[0] if inner else None)


def quantile(level: float) -> Statistic:
    level = min(max(level, RAREST / 10), 1 - RAREST / 10)
    return Statistic("q" + np.format_float_positional(100 * level, precision=12, trim="-"))


def as_quantile(requirement: Requirement) -> Requirement:
    """A limit on a probability as the same limit on a quantile, which has a slope to follow.

    >>> print(as_quantile(Requirement.parse("p_below_2 of y <= 1%", "require")))
    q1 of y >= 2
    """
    statistic, chance = requirement.measure.statistic, requirement.limit
    if not statistic.is_probability:
        return requirement
    level = 1 - chance if statistic.is_above else chance
    relation = requirement.relation if statistic.is_above else _OPPOSITE[requirement.relation]
    measure = replace(requirement.measure, statistic=quantile(level))
    return Requirement(measure, relation, statistic.limit)
