"""What every statistic can say of itself, and what it may ask of an interval engine."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, TypeAlias

from functions.statistics.distribution import Distribution
from functions.statistics.sample import Array, LogSample, WeightedSample

#: An estimate and the low and high end of its interval: numbers, or a row each for many outputs.
Ends: TypeAlias = tuple[float, float, float] | Array


class Estimator(Protocol):
    """The intervals, in the output's own units, from which a statistic composes its own."""

    def mean(self) -> Ends: ...

    def variance(self) -> Ends: ...

    def sd(self) -> Ends: ...

    def quantile(self, level: float) -> Ends: ...

    def probability(self, limit: Any, above: bool) -> Ends:
        """Of lying strictly above `limit`, or strictly below. Each output may have its own."""

    def excess(self, limit: Any, above: bool) -> Ends:
        """The mean of max(y - `limit`, 0), or of max(`limit` - y, 0)."""


@dataclass(frozen=True)
class Statistic:
    """`Statistic(label)` gives the statistic of that label, as an instance of its own kind.

    A kind must define `value`, `log_value` and `interval`. None inherits another's estimator.

    >>> Statistic("q95").probability, Statistic("p_below_-2").limit, Statistic("cvar5").words
    (0.95, -2.0, 'mean of the lowest 5%')
    """

    label: str

    #: Every kind. The package's `__init__` lists them.
    kinds: ClassVar[tuple[type["Statistic"], ...]]
    #: The kind's name, and its labels as a message lists them.
    kind: ClassVar[str]
    forms: ClassVar[tuple[str, ...]]
    #: Whether it moves with the output when a constant is added, and so may have either sign.
    is_location: ClassVar[bool] = False
    #: Whether it is a share of the runs, which moves in steps and is shown in per cent.
    is_probability: ClassVar[bool] = False
    #: Whether its value has kinks where two points of a sample change places.
    is_kinked: ClassVar[bool] = False

    def __new__(cls, label: str) -> "Statistic":
        for kind in cls.kinds:
            if kind.accepts(label):
                return object.__new__(kind)
        raise ValueError(f"unknown statistic {label!r}. Allowed: {', '.join(cls.allowed())}.")

    def __getnewargs__(self) -> tuple[str]:
        return (self.label,)

    @classmethod
    def allowed(cls) -> list[str]:
        return [form for kind in cls.kinds for form in kind.forms]

    @classmethod
    def accepts(cls, label: str) -> bool:
        return label in cls.forms

    # A model's `exact` may read these three of any statistic.

    @property
    def probability(self) -> float | None:
        """A quantile's level, and None for any other kind."""
        return None

    @property
    def limit(self) -> float:
        """The value that the output must pass, for a probability."""
        return math.nan

    @property
    def is_above(self) -> bool:
        return False

    # On a sample.

    def value(self, sample: WeightedSample) -> float:
        raise NotImplementedError(self.label)

    def log_value(self, sample: LogSample) -> float:
        raise NotImplementedError(self.label)

    def smooth_value(self, sample: WeightedSample) -> float:
        """An estimate that a search by gradients can follow."""
        return self.value(sample)

    @property
    def averaged(self) -> tuple[float, float] | None:
        """The levels between which it averages over the values, so that a jump there moves it."""
        return None

    # Exactly.

    def exact(self, distribution: Distribution) -> float | None:
        """None if it does not follow from what is known."""
        return None

    def log_exact(self, logs: Distribution) -> float | None:
        """The logarithm of `exact`, where all that `logs` holds and gives are logarithms."""
        return None

    @property
    def is_moment(self) -> bool:
        """Whether it follows from the mean and the variance alone, which is all a rule gives."""
        return self.exact(Distribution(1.0, 1.0)) is not None

    # With an interval.

    def interval(self, estimator: Estimator) -> Ends:
        raise NotImplementedError(self.label)

    def of_event(self, probability: Callable[[], Ends]) -> Ends | None:
        """Its interval for an output of only 0 and 1, if that follows from the chance of a 1."""
        return None

    def of_constant(self, values: Array, unseen: float) -> Ends:
        """Its interval if the sorted `values` agree, but may have missed a share `unseen`."""
        middle = values[len(values) // 2, None]
        value = float(middle[0]) if self.is_location else self.value(WeightedSample(middle))
        return value, value, value

    # In words.

    @property
    def words(self) -> str:
        return self.label

    def why_wide(self, values: Array, low: float, high: float) -> str:
        """What a reader should know if the runs' `values` leave its interval too wide."""
        return ""

    def mark(self, estimate: float) -> tuple[float, str] | None:
        """Where a chart of the output's distribution shows it, and under which name."""
        return None


def has_percent(prefix: str, label: str) -> bool:
    """Whether `label` is `prefix` and a number between 0 and 100."""
    found = re.fullmatch(prefix + r"(\d\d?(\.\d+)?)", label)
    return found is not None and float(found[1]) > 0
