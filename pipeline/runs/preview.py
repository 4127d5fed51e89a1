"""What the user is told of the inputs and the design, before any run is paid for."""

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from pipeline.progress import notice
from pipeline.terminal import counted, in_words, table
from samplers import flaws
from samplers.inputs import Inputs
from samplers.marginals import Marginal

if TYPE_CHECKING:  # A design has no model, and is spared the imports.
    from pipeline.models.user_model import UserModel

MOST_ROWS = 30

_EVERYDAY = {
    "weibull_min": "weibull",
    "gumbel_r": "gumbel",
    "gumbel_l": "gumbel_min",
    "expon": "exponential",
}


class Preview:
    """Shows the inputs of a user's model, the first time that it is called."""

    def __init__(self, model: "UserModel", inputs: Inputs | None = None) -> None:
        self._inputs = None if model.is_built_in else inputs or model.inputs

    def __call__(self) -> None:
        if self._inputs:
            show(self._inputs)
        self._inputs = None


def show(inputs: Inputs, most: int | None = MOST_ROWS) -> None:
    notice(understood(inputs, most))
    warn("", flaws.of_ties(inputs))


def warn(design: str, sentences: Iterable[str]) -> None:
    for sentence in sentences:
        warnings.warn(f"in {design}, {sentence}" if design else sentence, stacklevel=1)


def understood(inputs: Inputs, most: int | None = MOST_ROWS) -> str:
    """A row for each input. Where they are more than `most`, those that are alike share one.

    >>> from samplers.marginals import normal
    >>> print(understood(Inputs.independent({"load": normal(100, 20)})))
    The inputs, as they were understood:
    input  distribution  mean  sd      5%    95%
    load   normal         100  20  67.103  132.9
    """
    groups = [(m, [name]) for name, m in zip(inputs.names, inputs.marginals, strict=True)]
    if most is not None and len(groups) > most:
        alike: dict[Marginal, list[str]] = {}
        for marginal, names in groups:
            alike.setdefault(marginal, []).extend(names)
        groups = list(alike.items())
    shown = groups[:most]
    rows = [[in_words(names, 2), *described(m)] for m, names in shown]
    lines = [
        "The inputs, as they were understood:",
        table([["input", "distribution", "mean", "sd", "5%", "95%"], *rows], left=2),
        *(f"{in_words(names, 2)}: {_shares(m)}" for m, names in shown if m.categories),
    ]
    if rest := sum(len(names) for _, names in groups[len(shown) :]):
        lines.append(f"and {counted(rest, 'more input')}, which command=plan lists.")
    return "\n".join(lines)


def described(marginal: Marginal) -> list[str]:
    """Its distribution, mean, sd, and 5% and 95% points."""
    return [_kind(marginal), *_numbers(marginal)]


def _kind(marginal: Marginal) -> str:
    name, keys = marginal.distribution, dict(marginal.parameters).keys()
    bounds = {"low", "high"} if name.endswith("normal") else {"truncate_low", "truncate_high"}
    return "truncated " * bool(keys & bounds) + _EVERYDAY.get(name, name)


def _numbers(marginal: Marginal) -> list[str]:
    """With enough digits to tell the two points apart."""
    if marginal.categories:
        return [""] * 4
    with np.errstate(all="ignore"):
        (mean, sd), (low, high) = marginal.moments(), marginal.ppf(np.array([0.05, 0.95])).tolist()
    size = max(abs(low), abs(high)) / (high - low) if 0 < high - low < math.inf else 1
    digits = min(max(5, math.floor(math.log10(size)) + 4), 15)
    numbers = zip((mean, sd, low, high), (digits, 5, digits, digits), strict=True)
    return [f"{number:z.{k}g}" if math.isfinite(number) else "none" for number, k in numbers]


def _shares(marginal: Marginal) -> str:
    shares = np.diff(marginal.cdf(np.arange(-1.0, len(marginal.categories))))
    pairs = zip(marginal.categories, shares, strict=True)
    return in_words([f"{name!r} {100 * share:.3g}%" for name, share in pairs], 8)
