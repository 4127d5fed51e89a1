"""The probability of passing a limit."""

import math
import re
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from functions.statistics.base import Ends, Estimator, Statistic
from functions.statistics.distribution import Distribution
from functions.statistics.sample import Array, LogSample, WeightedSample, log_of

_LABEL = re.compile(r"p_(?:above|below)_([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)", re.ASCII)


class Probability(Statistic):
    """`p_above_1.3` or `p_below_-2`. A value that equals the limit does not pass it."""

    kind, is_probability = "probability", True
    forms = ("a probability such as p_above_1.3 or p_below_-2",)

    @classmethod
    def accepts(cls, label: str) -> bool:
        return (found := _LABEL.fullmatch(label)) is not None and math.isfinite(float(found[1]))

    @cached_property
    def limit(self) -> float:
        return float(self.label.rpartition("_")[2])

    @property
    def is_above(self) -> bool:
        return self.label.startswith("p_above")

    def passes(self, y: Array, in_logs: bool = False) -> NDArray[np.bool_]:
        """Which values, or logarithms of values, lie beyond the limit."""
        limit = log_of(max(self.limit, 0)) if in_logs else self.limit
        return y > limit if self.is_above else y < limit

    def value(self, sample: WeightedSample) -> float:
        return float(np.average(self.passes(sample.y), weights=sample.weights))

    def log_value(self, sample: LogSample) -> float:
        return log_of(float(np.average(self.passes(sample.y, True), weights=sample.weights)))

    def exact(self, distribution: Distribution) -> float | None:
        return distribution.probability(self.limit, self.is_above)

    def log_exact(self, logs: Distribution) -> float | None:
        return logs.probability(self.limit, self.is_above)

    def interval(self, estimator: Estimator) -> Ends:
        return estimator.probability(self.limit, self.is_above)

    def of_constant(self, values: Array, unseen: float) -> Ends:
        return (1.0, 1 - unseen, 1.0) if self.passes(values[:1])[0] else (0.0, 0.0, unseen)

    @property
    def words(self) -> str:
        return "probability" + self.label[1:].replace("_", " ")

    def why_wide(self, values: Array, low: float, high: float) -> str:
        return "" if self.passes(values).any() else "no run has passed the limit"

    def mark(self, estimate: float) -> tuple[float, str]:
        return self.limit, f"limit {self.limit:.15g}"
