"""What is asked of the intervals. Importing this loads nothing that is heavy."""

from dataclasses import dataclass
from functools import cached_property

from functions.settling import BAND
from functions.statistics import USUAL, Statistic
from pipeline.intervals.requirements import Requirement
from samplers.errors import BadInput
from samplers.options import require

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
    by_output
        Which of the statistics each output gets, if not all get all.
    curves
        For each curve, the outputs that are its values.
    required
        Each requirement, with the outputs that it is asked of.
    only_required
        The outputs and statistics that need to decide a requirement, but not to meet the band.
    """

    statistics: tuple[str, ...] = USUAL
    band: float = BAND
    absolute_band: float = 0.0
    confidence: float = 0.95
    budget: int = 100_000
    rarest: float = 0.001
    rarest_is_given: bool = False
    by_output: tuple[tuple[str, ...], ...] = ()
    curves: tuple[tuple[int, ...], ...] = ()
    required: tuple[tuple[Requirement, tuple[int, ...]], ...] = ()
    only_required: frozenset[tuple[int, str]] = frozenset()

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

    @property
    def given_rarest(self) -> float | None:
        return self.rarest if self.rarest_is_given else None

    def of(self, output: int) -> tuple[str, ...]:
        return self.by_output[output] if self.by_output else self.statistics

    @cached_property
    def requirements_on(self) -> dict[tuple[int, str], list[Requirement]]:
        """By output and statistic."""
        found: dict[tuple[int, str], list[Requirement]] = {}
        for requirement, columns in self.required:
            for k in columns:
                found.setdefault((k, requirement.measure.statistic.label), []).append(requirement)
        return found
