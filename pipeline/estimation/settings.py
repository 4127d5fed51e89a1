"""The keys under `estimate`. Importing this loads nothing that is heavy."""

from dataclasses import dataclass
from typing import Any

from functions.settling import BAND
from functions.statistics import USUAL, Statistic
from samplers.errors import BadInput
from samplers.options import build, require

MAX_BUDGET = 20_000_000


@dataclass(frozen=True)
class Goal:
    """When to stop.

    Attributes
    ----------
    band, absolute_band
        How far an interval may reach from its estimate: as a share of the true value, or in the
        statistic's own units. Meeting either is enough.
    budget
        The most evaluations that may be spent.
    rarest
        An output counts as constant once an event of this probability would have been seen.
    rarest_is_given
        Whether the user chose `rarest`. No answer from a surrogate then settles before that.
    """

    statistics: tuple[str, ...] = USUAL
    band: float = BAND
    absolute_band: float = 0.0
    confidence: float = 0.95
    budget: int = 100_000
    rarest: float = 0.001
    rarest_is_given: bool = False

    def __post_init__(self) -> None:
        require("band", self.band, 0, 1)
        require("absolute_band", self.absolute_band, 0)
        require("confidence", self.confidence, 0.5, 0.9999)
        require("budget", self.budget, 2, MAX_BUDGET)
        require("rarest", self.rarest, 0, 1)
        if not self.statistics:
            raise BadInput("statistics: give at least one, such as mean.")
        if len(set(self.statistics)) < len(self.statistics):
            raise BadInput(f"statistics: got {list(self.statistics)}; give each only once.")
        try:
            for label in self.statistics:
                Statistic(label)
        except ValueError as error:
            raise BadInput(f"statistics: {error}") from None


@dataclass(frozen=True)
class EstimateSettings:
    """The ranges are checked by the `Goal` that these become."""

    statistics: tuple[str, ...] = Goal.statistics
    budget: int = Goal.budget
    confidence: float = Goal.confidence
    absolute_band: float = Goal.absolute_band
    rarest: float = Goal.rarest
    sampler: Any = "scrambled_sobol"
    seed: int = 0
    rule: str | None = None

    def __post_init__(self) -> None:
        require("seed", self.seed, 0)

    def goal(self, band: float) -> Goal:
        keys = ("statistics", "budget", "confidence", "absolute_band", "rarest")
        return build(Goal, {"band": band} | {key: getattr(self, key) for key in keys}, "estimate")
