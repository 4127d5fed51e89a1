"""The keys under `grid`, and how they become a `Grid`."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from cases.registry import problem
from functions.statistics import USUAL, Statistic
from pipeline.models.recipes import NamedSampler, recipe_of, sampler_from
from pipeline.store.layout import MAX_CELLS
from pipeline.sweep.grid import OWN, Function, Grid, ReferenceSettings, outputs_of
from samplers.base import MAX_D, MAX_N
from samplers.correlation import Scores
from samplers.errors import BadInput, unknown
from samplers.inputs import Inputs
from samplers.marginals import UNIT, Marginal, marginal
from samplers.options import convert, require

MAX_SIZES = 100_000
MAX_STATISTICS = 200
#: The last two have 0.1 and 1 as their 0.001 and 0.999 quantiles, and are cut off there.
DISTRIBUTIONS: dict[str, dict[str, Any]] = {
    "uniform": {"distribution": "uniform", "low": 0, "high": 1},
    "normal": {"distribution": "normal", "mean": 0.55, "sd": 0.1456201202, "low": 0.1, "high": 1},
    "lognormal": {"distribution": "lognormal", "log_mean": -1.1512925465, "log_sd": 0.3725585757}
    | {"low": 0.1, "high": 1},
}


@dataclass(frozen=True)
class GridSettings:
    """A sampler is a name, or a mapping with `name` or `_target_`, options and a `label`."""

    samplers: tuple[Any, ...] = ()
    functions: tuple[str, ...] = ()
    dimensions: tuple[int, ...] = ()
    sizes: tuple[int, ...] = ()
    statistics: tuple[str, ...] = USUAL
    marginals: tuple[str, ...] = ("uniform",)
    correlations: tuple[float, ...] = (0.0,)
    replicates: int = 1
    seed: int = 0
    ddof: Literal[0, 1] = 0
    scores: Scores = "normal"
    distributions: dict[str, dict[str, Any]] = field(default_factory=lambda: dict(DISTRIBUTIONS))
    reference: ReferenceSettings = field(default_factory=ReferenceSettings)
    recommend: bool = False

    def __post_init__(self) -> None:
        if 0 in self.sizes[1:]:
            raise BadInput("sizes: got 0, but sizes start at 1. Write 10000 or 1e4, not 10,000.")
        for n in self.sizes:
            require("sizes", n, 1 + self.ddof, MAX_N)
        for d in self.dimensions:
            require("dimensions", d, 1, MAX_D)
        for rho in self.correlations:
            require("correlations", rho, -1, 1)
        require("sizes (their number)", len(self.sizes), 0, MAX_SIZES)
        require("statistics (their number)", len(self.statistics), 0, MAX_STATISTICS)
        require("replicates", self.replicates, 1, MAX_CELLS)
        require("seed", self.seed, 0)

    def to_grid(self, models: Mapping[str, Function] | None = None) -> Grid:
        """The grid, with a user's `models` beside the functions that it names."""
        for key in ("samplers", "sizes", "statistics", "marginals", "correlations"):
            _not_empty(key, getattr(self, key))
        for key in ("functions", "dimensions", "sizes", "statistics", "marginals", "correlations"):
            _distinct(key, getattr(self, key))
        functions = self._functions(models or {})
        marginals = {label: self._marginal(label) for label in self.marginals}
        if any(function.problem.inputs is None for function in functions.values()):
            _not_empty("dimensions", self.dimensions)
            self._check_correlations()
        return Grid(
            samplers=self._samplers(),
            functions=functions,
            dimensions=self.dimensions,
            marginals=marginals,
            correlations=self.correlations,
            replicates=self.replicates,
            statistics=tuple(map(_statistic, self.statistics)),
            sizes=self.sizes,
            seed=self.seed,
            ddof=self.ddof,
            scores=self.scores,
            reference=self.reference,
        )

    def _samplers(self) -> dict[str, NamedSampler]:
        labels, samplers = [], []
        for entry in self.samplers:
            recipe = recipe_of(entry)
            label = recipe.pop("label", None)
            samplers.append(sampler_from(recipe, "grid.samplers"))
            label = _default_label(recipe) if label is None else label
            labels.append(convert(label, str, "grid.samplers: label"))
        _distinct("samplers", labels, " Give a sampler with options a `label` of its own.")
        return dict(zip(labels, samplers, strict=True))

    def _functions(self, models: Mapping[str, Function]) -> dict[str, Function]:
        functions: dict[str, Function] = {}
        for name in self.functions:
            functions |= outputs_of(name, problem(name, "grid.functions"), {"name": name})
        _distinct("functions", [*functions, *models])
        functions |= models
        if not functions:
            raise BadInput(
                "grid.functions is empty; give at least one, as in grid.functions=[cstr], "
                "or your own model with model.target=file.py:name model.inputs=inputs.csv."
            )
        return functions

    def _marginal(self, label: str) -> Marginal:
        if label in self.distributions and label != OWN:
            return marginal(self.distributions[label], f"grid.distributions.{label}")
        if label == "uniform":
            return UNIT
        # The nearest name, such as uniform for loguniform, may be another distribution.
        known = self.distributions.keys() - {OWN}
        raise unknown("marginal", label, known, "grid.marginals", guess=False)

    def _check_correlations(self) -> None:
        for rho in (min(self.correlations), max(self.correlations)):
            try:
                Inputs.identical(UNIT, max(self.dimensions), rho, self.scores)
            except BadInput as error:
                raise BadInput(f"grid.correlations: {error}") from None


def linear_sizes(largest: float, count: float) -> list[int]:
    """`count` evenly spaced sizes, up to `largest`.

    >>> linear_sizes(100, 3)
    [33, 67, 100]
    """
    _, top, steps = _spacing(1, largest, count)
    return sorted({max(1, round(k * top / steps)) for k in range(1, steps + 1)})


def log_sizes(smallest: float, largest: float, count: float) -> list[int]:
    """`count` sizes evenly spaced in their logarithm, or fewer where whole numbers coincide.

    >>> log_sizes(10, 1000, 5)
    [10, 32, 100, 316, 1000]
    """
    bottom, top, steps = _spacing(smallest, largest, count)
    ratio = math.log(top / bottom) / max(1, steps - 1)
    return sorted({round(top * math.exp(-k * ratio)) for k in range(steps)})


#: What `${name:...}` may call for `grid.sizes`.
SPACINGS: dict[str, Callable[..., list[int]]] = {f.__name__: f for f in (linear_sizes, log_sizes)}


def _spacing(smallest: float, largest: float, count: float) -> tuple[int, int, int]:
    bottom, top, steps = convert([smallest, largest, count], tuple[int, ...], "grid.sizes")
    require("grid.sizes (the smallest)", bottom, 1, MAX_N)
    require("grid.sizes (the largest)", top, bottom, MAX_N)
    require("grid.sizes (their number)", steps, 1, MAX_SIZES)
    return bottom, top, steps


def _default_label(recipe: Mapping[str, Any]) -> str:
    target = recipe.get("name") or recipe["_target_"]
    return str(getattr(target, "__name__", target)).replace(":", ".").rpartition(".")[2]


def _statistic(label: str) -> Statistic:
    try:
        return Statistic(label)
    except ValueError:
        raise unknown("statistic", label, Statistic.allowed(), "grid.statistics") from None


def _not_empty(key: str, values: Iterable[Any]) -> None:
    if not values:
        raise BadInput(f"grid.{key} is empty; give at least one, as in grid.{key}=[...].")


def _distinct(key: str, values: Iterable[Any], advice: str = "") -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise BadInput(f"grid.{key}: {value!r} is given {count} times; give it once.{advice}")
