"""Find the member of a family that has a stated mean, sd, mode, ends or percentiles."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from samplers.base import Array
from samplers.distributions.checked import family, positive
from samplers.distributions.spellings import level
from samplers.errors import BadInput

T = TypeVar("T")


@dataclass(frozen=True)
class Family:
    """A family of `scipy.stats` with a scale, and perhaps a location and one free shape.

    Attributes
    ----------
    grid
        Values of the free shape, between which it is searched for.
    shapes
        SciPy's shapes for a value of the free one. Where there is a mode, it is that value.
    """

    name: str
    has_location: bool = True
    grid: Array | None = None
    shapes: Callable[[Any], tuple[Any, ...]] = lambda shape: (shape,)

    def fit(self, stated: Mapping[str, float]) -> tuple[float, float, float]:
        """The free shape, the location and the scale, from one statement for each that it has.

        >>> Family("uniform").fit({"p10": 2, "high": 11})[1:]
        (1.0, 10.0)
        """
        check_order(stated)
        keys = sorted(stated, key=lambda key: key == "sd")
        values = np.array([stated[key] for key in keys])
        moves = np.array([key != "sd" and self.has_location for key in keys])
        # Counted from the first, each statement is the scale times that of the standard member.
        spans = values - moves * values[0]

        def standard(shape: Any) -> Array:
            rows = np.array([self._standard(key, shape) + 0 * shape for key in keys])
            return np.asarray(rows - np.multiply.outer(moves, rows[0]))

        def mismatch(shape: Any) -> Any:
            rows = standard(shape)
            return rows[-2] * spans[-1] - rows[-1] * spans[-2]

        found = []
        with np.errstate(all="ignore"):
            for shape in [0.0] if self.grid is None else roots(mismatch, self.grid):
                unit = standard(shape)
                scale = float(unit @ spans / (unit @ unit))
                loc = values[0] - scale * self._standard(keys[0], shape) if moves[0] else 0.0
                if 0 < scale < np.inf and np.allclose(scale * unit, spans, 1e-8, 1e-12 * scale):
                    found.append((rounded(shape), rounded(loc, scale), rounded(scale)))
        return only(found, stated)

    def _standard(self, key: str, shape: Any) -> Any:
        member, shapes = family(self.name), () if self.grid is None else self.shapes(shape)
        if key in ("mean", "sd"):
            return (member.mean if key == "mean" else member.std)(*shapes)
        return shape if key == "mode" else member.ppf(_level(key), *shapes)


def beta_shapes(stated: Mapping[str, float], low: float, high: float) -> tuple[float, float]:
    """From a mean and an sd, or from two percentiles, between these ends."""
    from scipy.special import betainc, btdtrib

    check_order({**stated, "low": low, "high": high})
    if "mean" in stated:
        mean, sd = (stated["mean"] - low) / (high - low), stated["sd"] / (high - low)
        size = mean * (1 - mean) / sd / sd - 1
        found = [(mean * size, (1 - mean) * size)] if size > 0 else []
    else:
        (p, x), (q, y) = ((level(key), (v - low) / (high - low)) for key, v in stated.items())
        shapes = roots(lambda a: betainc(a, btdtrib(a, p, x), y) - q, np.geomspace(0.02, 1e6, 60))
        found = [(a, btdtrib(a, p, x)) for a in shapes]
    a, b = only(found, stated)
    return rounded(a), rounded(b)


def roots(function: Callable[[Any], Any], grid: Array) -> list[float]:
    from scipy.optimize import brentq

    values = function(grid)
    signs = np.where(np.isfinite(values), np.sign(values), np.nan)
    crossings = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    between = [brentq(function, grid[k], grid[k + 1], xtol=1e-16, disp=False) for k in crossings]
    return [*grid[signs == 0].tolist(), *between]


def only(found: list[T], stated: Mapping[str, float]) -> T:
    if len(found) == 1:
        return found[0]
    said = ", ".join(f"{key} = {value:g}" for key, value in stated.items())
    if found:
        raise BadInput(f"more than one distribution of this kind has {said}. Give its parameters.")
    raise BadInput(f"no distribution of this kind has {said}.")


def check_order(stated: Mapping[str, float]) -> None:
    positive(sd=stated.get("sd"))
    ranked = sorted(
        (key for key in stated if _level(key) is not None), key=lambda k: _level(k) or 0
    )
    for a, b in itertools.pairwise(ranked):
        if not stated[a] < stated[b]:
            raise BadInput(
                f"{a} is {stated[a]:g}, but it must be below {b}, {stated[b]:g}. "
                "A percentile counts from below: 10% of the values are less than P10."
            )


def rounded(value: float, scale: float = 0.0) -> float:
    """Without the last digits, which differ between machines and would name another store."""
    return float(f"{value:.13g}") if abs(value) > 1e-13 * scale else 0.0


def _level(key: str) -> float | None:
    return {"low": 0.0, "high": 1.0}.get(key, level(key))
