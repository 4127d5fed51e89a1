"""The design variables, and how a design and a draw from the inputs make a point of the model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.marginals import Marginal, lognormal, marginal, normal
from samplers.options import build, convert

MAX_VARIABLES, MAX_INPUTS, MAX_VALUES = 30, 100, 200

_EXAMPLE = "[1, 4], {low: 2, high: 9, whole: true} or {values: [4, 6, 8]}"
#: An input can be seen through its logarithm if so many sds below its mean it keeps this share.
_FAR, _LEAST_SHARE = 6.0, 1e-3


@dataclass(frozen=True)
class _Keys:
    low: float | None = None
    high: float | None = None
    values: tuple[Any, ...] = ()
    whole: bool = False
    spread: Literal["fixed", "relative"] | None = None


@dataclass(frozen=True)
class Variable:
    """
    Attributes
    ----------
    range
        Uniform over what may be chosen. A category's value is its position.
    scatter
        The uncertain input whose mean this is, if any. Its spread may be `is_relative` to that.
    """

    name: str
    range: Marginal
    scatter: Marginal | None = None
    is_relative: bool = False

    @classmethod
    def of(cls, name: str, given: Any, own: Marginal | None) -> "Variable":
        """From its entry in `vary`, and the input of its name."""
        where = f"optimise.vary.{name}"
        if isinstance(given, Sequence) and not isinstance(given, str) and len(given) == 2:
            given = dict(zip(("low", "high"), given, strict=True))
        if not isinstance(given, Mapping):
            raise BadInput(f"{where}: got {given!r}, but it must be like {_EXAMPLE}.")
        keys = build(_Keys, given, where)
        scatter = own if own and np.ptp(own.support()) else None
        found = cls(name, _range(keys, where), scatter, keys.spread == "relative")
        if keys.spread and not scatter:
            raise BadInput(f"{where}: spread is for an uncertain input, and {name} is none.")
        if scatter and (scatter.is_whole or found.range.categories):
            raise BadInput(
                f"{where}: the inputs make {name} uncertain, so its mean would be chosen, and "
                "whole numbers and categories have none that can move. Take it out of the inputs."
            )
        if scatter and not all(map(math.isfinite, scatter.moments())):
            raise BadInput(f"{where}: its distribution has no finite mean and sd to choose.")
        if scatter and found.is_relative and min(np.sign(found.bounds) * found.mean) <= 0:
            raise BadInput(
                f"{where}: a relative spread needs a range with the sign of the input's mean, "
                f"which is {found.mean:g}."
            )
        return found

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return self.range.support()

    @cached_property
    def mean(self) -> float:
        return self.scatter.moments()[0] if self.scatter else 0.0

    @cached_property
    def values(self) -> Array:
        """Those that are listed; none for a continuous or a whole number."""
        if self.range.categories:
            return np.arange(float(len(self.range.categories)))
        return np.sort(np.array(dict(self.range.parameters).get("values", ()), np.float64))

    def around(self, value: float) -> list[float]:
        """What may be chosen next below and next above `value`."""
        if len(values := self.values):
            if value in values:
                return [value]
            k = int(values.searchsorted(value))
            return sorted({float(values[max(k - 1, 0)]), float(values[min(k, len(values) - 1)])})
        return sorted({math.floor(value), math.ceil(value)}) if self.range.is_whole else [value]

    def shown(self, value: float) -> float | str:
        if self.range.categories:
            return self.range.categories[round(value)]
        return round(value) if self.range.is_whole else float(value)

    @property
    def over_all_designs(self) -> Marginal:
        """About the distribution of what the model is given."""
        if not self.scatter:
            return self.range
        (middle, width), sd = self.range.moments(), self.scatter.moments()[1]
        return normal(
            middle, math.hypot(width, sd * (middle / self.mean if self.is_relative else 1))
        )


def _range(keys: _Keys, where: str) -> Marginal:
    if keys.values and keys.low is None and keys.high is None and not keys.whole:
        if not 2 <= len(set(map(str, keys.values))) == len(keys.values) <= MAX_VALUES:
            raise BadInput(f"{where}: give from 2 to {MAX_VALUES} values, each only once.")
        is_text = any(isinstance(value, str) for value in keys.values)
        values = convert(keys.values, tuple[str if is_text else float, ...], where)  # type: ignore[misc]
        kind = "categorical" if is_text else "discrete"
        return marginal({"distribution": kind, "values": list(values)}, where)
    if keys.values or keys.low is None or keys.high is None:
        raise BadInput(f"{where}: give either both its bounds or its values, as in {_EXAMPLE}.")
    if not keys.low < keys.high:
        raise BadInput(
            f"{where}: got {keys.low:g} to {keys.high:g}, but the lower bound must come first "
            "and lie below the upper one."
        )
    kind = "integer" if keys.whole else "uniform"
    return marginal({"distribution": kind, "low": keys.low, "high": keys.high}, where)


class DesignSpace:
    """A design is a row with a value for each variable.

    Attributes
    ----------
    uncertain
        The inputs as the user gave them.
    inputs
        All that the model takes, over all designs: those inputs, and then the new variables.
    columns
        Each variable's place among them.
    """

    def __init__(self, uncertain: Inputs, vary: Mapping[str, Any]) -> None:
        if not 0 < len(vary) <= MAX_VARIABLES:
            raise BadInput(
                f"optimise.vary: got {len(vary):,} design variables, but it takes from 1 to "
                f"{MAX_VARIABLES}. Give each with its bounds, as in {{width: [1, 4]}}."
            )
        if len(uncertain) > MAX_INPUTS:
            raise BadInput(
                f"model.inputs: got {len(uncertain):,}, but an optimisation takes at most "
                f"{MAX_INPUTS}."
            )
        own = dict(zip(uncertain.names, uncertain.marginals, strict=True))
        self.uncertain = uncertain
        self.variables = [Variable.of(name, given, own.get(name)) for name, given in vary.items()]
        every = own | {each.name: each.over_all_designs for each in self.variables}
        self.inputs = Inputs.independent(every)
        self.columns = [self.inputs.names.index(name) for name in vary]
        self.low, self.high = np.array([each.bounds for each in self.variables]).T
        self.is_discrete = np.array([each.range.is_discrete for each in self.variables])
        self.is_category = np.array([bool(each.range.categories) for each in self.variables])

    def __len__(self) -> int:
        return len(self.variables)

    def points(self, designs: Array, draws: Array) -> Array:
        """The model's points for designs and draws from `uncertain`, whose rows broadcast."""
        rows = np.broadcast_shapes(designs.shape[:-1], draws.shape[:-1])
        x = np.empty((*rows, len(self.inputs)))
        x[..., : draws.shape[-1]] = draws
        for k, (j, variable) in enumerate(zip(self.columns, self.variables, strict=True)):
            if not variable.scatter:
                x[..., j] = designs[..., k]
            elif variable.is_relative:
                x[..., j] *= designs[..., k] / variable.mean
            else:
                x[..., j] += designs[..., k] - variable.mean
        return x

    def spread_over(self, u: Array) -> Array:
        """The designs for points in the unit cube, with every listed value equally often."""
        return np.column_stack([each.range.ppf(u[:, k]) for k, each in enumerate(self.variables)])

    def nearest(self, design: Array) -> Array:
        """The design that may be chosen nearest to this one."""
        pairs = zip(self.variables, np.clip(design, self.low, self.high).tolist(), strict=True)
        return np.array([min(each.around(v), key=lambda a: abs(a - v)) for each, v in pairs], float)

    def box(self, design: Array, radius: float) -> tuple[Array, Array]:
        """Within that share of each range, or the next value beyond it. It spans all categories."""
        reach = np.where(self.is_category, 1, radius) * (self.high - self.low)
        low, high = (np.clip(design + side * reach, self.low, self.high) for side in (-1, 1))
        return (
            np.array([v.around(end)[0] for v, end in zip(self.variables, low, strict=True)], float),
            np.array(
                [v.around(end)[-1] for v, end in zip(self.variables, high, strict=True)], float
            ),
        )

    def distance(self, designs: Array, design: Array) -> Array:
        """The largest difference, as a share of that variable's range. Categories are all apart."""
        gaps = abs(designs - design) / (self.high - self.low)
        return np.asarray(np.where(self.is_category, gaps > 0, gaps).max(axis=-1))

    def named(self, design: Array) -> dict[str, float | str]:
        return {each.name: each.shown(v) for each, v in zip(self.variables, design, strict=True)}

    @cached_property
    def first(self) -> Array:
        """The design that the inputs state, with the middle of its range for any other variable."""
        stated = dict(zip(self.uncertain.names, self.uncertain.marginals, strict=True))
        means = [stated.get(each.name, each.range).moments()[0] for each in self.variables]
        return self.nearest(np.array(means))

    @cached_property
    def in_logarithms(self) -> Inputs:
        """`inputs`, for a surrogate that takes the logarithm of each that stays positive."""
        marginals, variables = [], {each.name: each for each in self.variables}
        for name, each in zip(self.inputs.names, self.inputs.marginals, strict=True):
            (mean, sd), least = each.moments(), each.from_normal(np.array(-_FAR))
            if (variable := variables.get(name)) and variable.scatter:
                drop = variable.scatter.from_normal(np.array(-_FAR)) - variable.mean
                least = variable.bounds[0] + drop * (
                    variable.bounds[0] / variable.mean if variable.is_relative else 1
                )
            is_positive = (
                least > _LEAST_SHARE * abs(mean) and 0 < sd < math.inf and not each.categories
            )
            marginals.append(lognormal(mean, sd) if is_positive else each)
        return Inputs(self.inputs.names, tuple(marginals))
