"""Axes for values of any size and spread."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cases.chart import Axis
from samplers.base import Array

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Ruler:
    """Takes off an `origin` and a `power` of ten, so that short labels and float32 will do.

    >>> ruler = Ruler.of([2.0e11, 2.2e11])
    >>> ruler.axis("modulus").title, ruler([2.1e11])
    ('modulus, in 10⁹', array([210.]))
    >>> Ruler.of([1000.000012, 1000.000019]).axis("length").title
    'length - 1000.00001, in 10⁻⁶'
    """

    origin: float = 0.0
    power: int = 0

    @classmethod
    def of(cls, values: ArrayLike) -> "Ruler":
        values = np.asarray(values, dtype=np.float64)
        if not (values := values[np.isfinite(values)]).any():
            return cls()
        low, high, origin = float(values.min()), float(values.max()), 0.0
        if 0 < high - low < 1e-4 * abs(low):
            step = 10.0 ** max(math.ceil(math.log10(high - low)), -300)
            origin = float(f"{math.floor(low / step) * step:.15g}")
        power = math.floor(math.log10(max(abs(low - origin), abs(high - origin)) or 1))
        return cls(origin, 0 if -3 <= power < 6 else max(3 * (power // 3), -306))

    def __call__(self, values: ArrayLike) -> Array:
        return np.asarray((np.asarray(values, dtype=np.float64) - self.origin) / 10.0**self.power)

    def axis(self, name: str, limits: tuple[float, float] | None = None) -> Axis:
        """`limits` are on the ruler's own scale."""
        if self.origin:
            name += f" {'-' if self.origin > 0 else '+'} {abs(self.origin):.15g}"
        if self.power:
            name += f", in 10{str(self.power).translate(_RAISED)}"
        return Axis(name, limits=limits)
