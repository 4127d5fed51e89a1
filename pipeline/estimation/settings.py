"""The keys under `estimate`. Importing this loads nothing that is heavy."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pipeline.intervals.goal import Goal
from pipeline.intervals.requirements import Requirement, requirements_in
from samplers import options
from samplers.errors import BadInput

#: Up to this budget, the surrogate is the usual method.
SMALL_BUDGET = 4096
USUAL_SAMPLER = "scrambled_sobol"


@dataclass(frozen=True)
class EstimateSettings:
    """The ranges are checked by the `Goal` that these become.

    Without `statistics`, the usual ones are asked for unless there are requirements.
    """

    method: Literal["auto", "replicates", "surrogate"] = "auto"
    statistics: Mapping[str, tuple[str, ...]] | tuple[str, ...] | None = None
    budget: int = Goal.budget
    confidence: float = Goal.confidence
    absolute_band: float = Goal.absolute_band
    rarest: float | None = None
    sampler: Any = None
    seed: int = 0
    rule: str | None = None
    # Stores hold a digest of the `repr`, so a new key must stay out of it.
    require: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        options.require("seed", self.seed, 0)
        if self.statistics is None:
            object.__setattr__(self, "statistics", () if self.require else Goal.statistics)
        if self.rule is not None and self.method != "auto":
            raise BadInput(f"rule: give either it or estimate.method={self.method}, not both.")
        if self.method == "surrogate" and self.sampler not in (None, USUAL_SAMPLER):
            raise BadInput(
                f"sampler: got {self.sampler!r}, but the surrogate always takes one "
                f"{USUAL_SAMPLER} sequence. Other samplers go with estimate.method=replicates."
            )

    @property
    def requirements(self) -> tuple[Requirement, ...]:
        return requirements_in(self.require, "estimate.require", self.absolute_band)

    def goal(self, band: float) -> Goal:
        """Until the outputs are known, each is taken to get every statistic."""
        keys = {key: getattr(self, key) for key in ("budget", "confidence", "absolute_band")}
        keys |= {} if self.rarest is None else {"rarest": self.rarest, "rarest_is_given": True}
        if isinstance(asked := self.statistics or (), Mapping):
            for each in asked.values():
                replace(self, statistics=each, require=()).goal(band)
            asked = tuple(dict.fromkeys(label for each in asked.values() for label in each))
        required = dict.fromkeys(each.measure.statistic.label for each in self.requirements)
        asked = (*asked, *(label for label in required if label not in asked))
        return options.build(Goal, keys | {"band": band, "statistics": asked}, "estimate")
