"""The keys under `optimise`. Importing this loads nothing that is heavy."""

from dataclasses import dataclass
from typing import Any

from pipeline.intervals.goal import Goal
from pipeline.intervals.requirements import Measure, Requirement, requirements_in
from samplers.errors import BadInput
from samplers.options import require

#: A surrogate needs some runs, and so does its confirmation. One is fitted to at most the last.
FEWEST_RUNS, MOST_RUNS = 40, 2_000
#: The rarest event that a requirement or an objective may be about.
RAREST = 1e-7


@dataclass(frozen=True)
class OptimiseSettings:
    """docs/optimise.md describes every field."""

    vary: dict[str, Any] | None = None
    minimise: str | None = None
    maximise: str | None = None
    require: tuple[str, ...] = ()
    budget: int = 200
    round_size: int = 16
    confidence: float = Goal.confidence
    absolute_band: float = Goal.absolute_band
    seed: int = 0

    def __post_init__(self) -> None:
        require("budget", self.budget, FEWEST_RUNS, MOST_RUNS)
        require("round_size", self.round_size, 4, 512)
        require("confidence", self.confidence, 0.5, 0.9999)
        require("absolute_band", self.absolute_band, 0)
        require("seed", self.seed, 0)

    @property
    def is_given(self) -> bool:
        return bool(self.vary or self.minimise or self.maximise or self.require)

    def objective(self) -> tuple[Measure, float]:
        """What to make least, once it is multiplied by the sign."""
        if (self.minimise is None) == (self.maximise is None):
            raise BadInput(
                "optimise: give one of optimise.minimise and optimise.maximise, such as "
                "'mean of cost'."
            )
        if self.minimise is not None:
            return Measure.parse(self.minimise, "optimise.minimise"), 1.0
        return Measure.parse(str(self.maximise), "optimise.maximise"), -1.0

    def requirements(self) -> tuple[Requirement, ...]:
        return requirements_in(self.require, "optimise.require", self.absolute_band)
