"""Curves among a model's outputs.

Each value of a curve is an output of its own, labelled `level[3]` or `level[time=0.5]`. The labels
alone say which belong together, so that tables of runs, exports and results files need no more.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from functions.statistics import Array

#: The most values in one run, all curves together.
MAX_VALUES = 100_000
#: More outputs than this without names, y1, y2 and so on, are shown as one curve.
MOST_APART = 12

_PLAIN = str.maketrans("[]=", "():")
_LABEL = re.compile(r"(.+)\[(?:([^\[\]=]*)=)?([^\[\]=]+)\]", re.DOTALL)


class Trace(NamedTuple):
    """What a run gave for one curve. Without `at`, its values are numbered from 0."""

    values: Any
    axis: str = ""
    at: Sequence[Any] | None = None


class Curve(NamedTuple):
    """`columns` are its places among the outputs, and `at` is its axis as the labels write it."""

    name: str
    axis: str
    columns: tuple[int, ...]
    at: tuple[str, ...]

    @property
    def is_numeric(self) -> bool:
        return all(re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", at) for at in self.at)

    @property
    def positions(self) -> Array:
        """The axis as numbers. Dates and other text are counted from 0."""
        return np.array(self.at if self.is_numeric else range(len(self.at)), np.float64)

    def place(self, k: int) -> str:
        return f"{self.axis or 'position'} {self.at[k]}"


def is_axis(values: Array) -> bool:
    """Whether they rise or fall throughout."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
    return bool(np.isfinite(values).all() and ((steps > 0).all() or (steps < 0).all()))


def written_axis(text: str) -> str:
    """An axis, or a place on it, as it stands in a label."""
    return text.translate(_PLAIN)


def labels_of(name: str, trace: Trace, count: int) -> tuple[str, ...]:
    """
    >>> labels_of("v", Trace(None, "t [s]", [0.1 + 0.2, 1.0]), 2), labels_of("v", Trace(None), 1)
    (('v[t (s)=0.3]', 'v[t (s)=1]'), ('v[0]',))
    """
    return _labels(name, trace.axis, range(count) if trace.at is None else tuple(trace.at))


@lru_cache(maxsize=64)  # Every run has the same.
def _labels(name: str, axis: str, at: Sequence[Any]) -> tuple[str, ...]:
    start = f"{name}[{written_axis(axis)}{'=' * bool(axis)}"
    # Twelve digits, so that an axis which differs by rounding alone is the same axis.
    texts = (f"{v + 0:.12g}" if isinstance(v, float) else written_axis(str(v)) for v in at)
    return tuple(f"{start}{text or ' '}]" for text in texts)


@lru_cache(maxsize=8)
def curves_in(labels: tuple[str, ...]) -> tuple[Curve, ...]:
    """
    >>> curves_in(("peak [mm]", "v[t=0]", "v[t=0.5]"))
    (Curve(name='v', axis='t', columns=(1, 2), at=('0', '0.5')),)
    """
    found = defaultdict(list)
    for k, label in enumerate(labels):
        # In "stress [MPa]" the brackets hold a unit.
        if (match := _LABEL.fullmatch(label)) and (match[2] or match[3].isdecimal()):
            found[match[1], match[2] or ""].append((k, match[3]))
    return tuple(
        Curve(*key, *zip(*each, strict=True)) for key, each in found.items() if len(each) > 1
    )


def shown_as_curves(labels: Sequence[str]) -> tuple[Curve, ...]:
    """The curves, or else one for a long array whose values have no names."""
    places = range(len(labels))
    if len(labels) > MOST_APART and all(labels[k] == f"y{k + 1}" for k in places):
        return (Curve("y", "", tuple(places), tuple(str(k + 1) for k in places)),)
    return curves_in(tuple(labels))


@lru_cache(maxsize=8)
def owners(labels: tuple[str, ...]) -> tuple[str, ...]:
    """For each label, the name of its curve or else itself."""
    names = list(labels)
    for curve in curves_in(labels):
        for k in curve.columns:
            names[k] = curve.name
    return tuple(names)


@lru_cache(maxsize=8)
def names_in(labels: tuple[str, ...]) -> tuple[str, ...]:
    """The outputs as the model names them, with each curve once."""
    return tuple(dict.fromkeys(owners(labels)))


def expanded(wanted: Iterable[str], labels: tuple[str, ...]) -> tuple[str, ...]:
    """`wanted`, with the labels of each curve in place of its name."""
    parts = {curve.name: [labels[k] for k in curve.columns] for curve in curves_in(labels)}
    return tuple(dict.fromkeys(label for name in wanted for label in parts.get(name, [name])))
