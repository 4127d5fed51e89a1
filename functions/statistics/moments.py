"""The mean, the variance and the standard deviation."""

import math
from collections.abc import Callable

from functions.statistics.base import Ends, Estimator, Statistic
from functions.statistics.distribution import Distribution
from functions.statistics.sample import LogSample, WeightedSample, log_of


class _Moment(Statistic):
    @property
    def averaged(self) -> tuple[float, float]:
        return 0.0, 1.0


class Mean(_Moment):
    kind, forms, is_location = "mean", ("mean",), True

    def value(self, sample: WeightedSample) -> float:
        return sample.mean

    def log_value(self, sample: LogSample) -> float:
        return log_of(sample.mean, sample.top)

    def exact(self, distribution: Distribution) -> float:
        return distribution.mean

    def log_exact(self, logs: Distribution) -> float:
        return logs.mean

    def interval(self, estimator: Estimator) -> Ends:
        return estimator.mean()

    def of_event(self, probability: Callable[[], Ends]) -> Ends:
        return probability()


class Variance(_Moment):
    kind, forms = "variance", ("variance",)

    def value(self, sample: WeightedSample) -> float:
        return sample.variance

    def log_value(self, sample: LogSample) -> float:
        return log_of(sample.variance, 2 * sample.top)

    def exact(self, distribution: Distribution) -> float:
        return distribution.variance

    def log_exact(self, logs: Distribution) -> float:
        return logs.variance

    def interval(self, estimator: Estimator) -> Ends:
        return estimator.variance()

    def of_event(self, probability: Callable[[], Ends]) -> Ends:
        return _event_variance(*probability())


class StandardDeviation(_Moment):
    kind, forms = "sd", ("sd",)

    def value(self, sample: WeightedSample) -> float:
        return math.sqrt(sample.variance)

    def log_value(self, sample: LogSample) -> float:
        return log_of(sample.variance**0.5, sample.top)

    def exact(self, distribution: Distribution) -> float:
        return distribution.sd

    def log_exact(self, logs: Distribution) -> float:
        return logs.variance / 2

    def interval(self, estimator: Estimator) -> Ends:
        return estimator.sd()

    def of_event(self, probability: Callable[[], Ends]) -> Ends:
        value, low, high = _event_variance(*probability())
        return value**0.5, low**0.5, high**0.5

    @property
    def words(self) -> str:
        return "standard deviation"


def _event_variance(p: float, low: float, high: float) -> tuple[float, float, float]:
    least, most = low if low < 1 - high else high, min(max(low, 0.5), high)
    return p * (1 - p), least * (1 - least), most * (1 - most)
