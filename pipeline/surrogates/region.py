"""Where the runs lie, so that a point outside them can be told."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.surrogates.archive import Data, indices, numbers
from pipeline.surrogates.coordinates import Coordinates
from pipeline.surrogates.fit import Mask
from pipeline.surrogates.stack import BLOCK, one_thread
from pipeline.terminal import in_words
from samplers.base import Array
from samplers.inputs import Inputs

#: A point may pass the runs by this share of their range. No run lies on an input's very end.
MARGIN = 0.05


@dataclass(frozen=True, eq=False)
class Region:
    """
    Attributes
    ----------
    ends
        The runs' least and largest value of each input, as two rows.
    met
        For each categorical input, the categories that a run has had.
    axes, axis_ends
        For correlated inputs, the runs' principal axes in `coordinates`, and their ends on each.
        Such runs leave whole corners of their box empty.
    """

    inputs: Inputs
    ends: Array
    met: list[Array]
    coordinates: Coordinates
    axes: Array
    axis_ends: Array

    @classmethod
    def of(cls, inputs: Inputs, x: Array) -> "Region":
        coordinates = Coordinates(inputs)
        axes, along = np.empty((len(coordinates), 0)), np.empty((1, 0))
        if inputs.correlation is not None:
            z = coordinates(x)
            centred = z - z.mean(axis=0)
            with one_thread():
                axes = np.linalg.eigh(centred.T @ centred)[1]
                along = z @ axes
        met = [np.unique(x[:, j]) for j, _ in inputs.categories]
        return cls(inputs, _ends(x), met, coordinates, axes, _ends(along))

    def describe(self) -> Data:
        arrays = {key: getattr(self, key) for key in ("ends", "met", "axes", "axis_ends")}
        return {**arrays, "coordinates": self.coordinates.describe()}

    @classmethod
    def restore(cls, data: Data, inputs: Inputs) -> "Region":
        coordinates = Coordinates.restore(data["coordinates"], inputs)
        pairs = zip(data["met"], inputs.categories, strict=True)
        met = [indices(each, len(names), None).astype(float) for each, (_, names) in pairs]
        axes = numbers(data["axes"], len(coordinates), None)
        ends = numbers(data["ends"], 2, len(inputs))
        return cls(inputs, ends, met, coordinates, axes, numbers(data["axis_ends"], 2, len(axes.T)))

    def outside(self, x: Array) -> tuple[Mask, list[str]]:
        """Which points lie outside the runs, and in what ways."""
        is_outside, ways = np.zeros(len(x), bool), []
        for found, way in self._by_input(x):
            is_outside |= found
            ways.append(way)
        is_apart = np.zeros(len(x), bool)
        low, high = _widened(self.axis_ends)
        for i in range(0, len(x) if self.axes.size else 0, BLOCK):
            along = self.coordinates(x[i : i + BLOCK]) @ self.axes
            is_apart[i : i + BLOCK] = ((along < low) | (along > high)).any(axis=1)
        if (is_apart & ~is_outside).any():
            ways.append("the inputs are correlated, and no run has combined their values like that")
        return is_outside | is_apart, ways

    def _by_input(self, x: Array) -> Iterator[tuple[Mask, str]]:
        met = dict(zip(dict(self.inputs.categories), self.met, strict=True))
        lows, highs = _widened(self.ends)
        for j, marginal in enumerate(self.inputs.marginals):
            name, values, (least, most) = self.inputs.names[j], x[:, j], self.ends[:, j]
            if j in met:
                if (found := ~np.isin(values, met[j])).any():
                    new = [marginal.categories[int(k)] for k in np.unique(values[found])]
                    yield found, f"no run has had {name} = {in_words(new)}"
                continue
            # Runs from a file may have been rounded to just beyond the distribution's ends.
            low, high = marginal.support()
            low, high = max(lows[j], min(low, least)), min(highs[j], max(high, most))
            if (found := (values < low) | (values > high)).any():
                furthest = values[found][abs(values[found] - (least + most) / 2).argmax()]
                yield found, f"{name} reaches {furthest:g}, and the runs span {least:g} to {most:g}"


def _ends(x: Array) -> Array:
    return np.array([x.min(axis=0), x.max(axis=0)])


def _widened(ends: Array) -> Array:
    return np.asarray(ends + np.outer([-MARGIN, MARGIN], ends[1] - ends[0]))
