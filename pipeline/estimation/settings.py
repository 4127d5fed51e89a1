"""The keys under `estimate`. Importing this loads nothing that is heavy."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from pipeline.intervals.goal import Goal
from samplers.errors import BadInput
from samplers.options import build, require

#: Up to this budget, the surrogate is the usual method.
SMALL_BUDGET = 4096
USUAL_SAMPLER = "scrambled_sobol"


@dataclass(frozen=True)
class EstimateSettings:
    """The ranges are checked by the `Goal` that these become."""

    method: Literal["auto", "replicates", "surrogate"] = "auto"
    statistics: Mapping[str, tuple[str, ...]] | tuple[str, ...] = Goal.statistics
    budget: int = Goal.budget
    confidence: float = Goal.confidence
    absolute_band: float = Goal.absolute_band
    rarest: float | None = None
    sampler: Any = None
    seed: int = 0
    rule: str | None = None

    def __post_init__(self) -> None:
        require("seed", self.seed, 0)
        if self.rule is not None and self.method != "auto":
            raise BadInput(f"rule: give either it or estimate.method={self.method}, not both.")
        if self.method == "surrogate" and self.sampler not in (None, USUAL_SAMPLER):
            raise BadInput(
                f"sampler: got {self.sampler!r}, but the surrogate always takes one "
                f"{USUAL_SAMPLER} sequence. Other samplers go with estimate.method=replicates."
            )

    def goal(self, band: float) -> Goal:
        """Until the outputs are known, each is taken to get every statistic."""
        keys = {key: getattr(self, key) for key in ("budget", "confidence", "absolute_band")}
        keys |= {} if self.rarest is None else {"rarest": self.rarest, "rarest_is_given": True}
        if isinstance(asked := self.statistics, Mapping):
            for each in asked.values():
                replace(self, statistics=each).goal(band)
            asked = tuple(dict.fromkeys(label for each in asked.values() for label in each))
        return build(Goal, keys | {"band": band, "statistics": asked}, "estimate")
