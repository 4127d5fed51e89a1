"""The form in which each output is fitted: the coordinates of its inputs, and its link."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.optimisation.space import DesignSpace
from pipeline.surrogates.fit import FEWEST_RUNS
from pipeline.surrogates.learner import rms
from pipeline.surrogates.link import IDENTITY, Link, fit_latent
from samplers.base import Array
from samplers.inputs import Inputs


class Form(NamedTuple):
    coordinates: Inputs
    link: Link = IDENTITY


def best_form(space: DesignSpace, x: Array, y: Array) -> Form:
    """By held-out error. Many models are nearly products of powers, and linear in logarithms."""
    x, y = x[np.isfinite(y)], y[np.isfinite(y)]
    forms = [Form(each) for each in dict.fromkeys((space.inputs, space.in_logarithms))]
    if len(y) < FEWEST_RUNS:
        return forms[0]
    if 0 < 10 * y.min() < y.max():
        forms += [Form(each.coordinates, Link(is_log=True)) for each in forms]
    elif y.any() and abs(y).max() > 5 * (knee := float(np.median(abs(y[y != 0])))):
        forms += [Form(each.coordinates, Link(knee=knee)) for each in forms]

    def error(form: Form) -> float:
        """In the output's own unit, as Box and Cox (1964) compare transforms."""
        link = link_of(space, form, x, y)
        is_seen = link.shows(y)
        found, rows = fit_latent(link, form.coordinates, x, y, is_seen, 0)
        unit = math.exp(np.log(link.slope(y[is_seen])).mean())
        return unit * rms((found.held_out - found.y)[is_seen[rows]])

    return min(forms, key=error) if len(forms) > 1 else forms[0]


def link_of(space: DesignSpace, form: Form, x: Array, y: Array) -> Link:
    """An output is censored at its least or greatest value if it rests only there."""
    ends = [
        float(end) if is_plateau(space, x, y, end) else beyond
        for end, beyond in ((y.min(), -math.inf), (y.max(), math.inf))
    ]
    inside = y[(ends[0] < y) & (y < ends[1])]
    link = form.link if np.isfinite(form.link.latent(y)).all() else IDENTITY
    is_continuous = len(np.unique(inside)) > max(len(inside) / 2, 1)
    return replace(link, floor=ends[0], ceiling=ends[1]) if is_continuous else link


def is_plateau(space: DesignSpace, x: Array, y: Array, value: float) -> bool:
    """Whether runs of unlike designs give this very value, as a flag or an overflow gives zero.

    It is none if the design alone explains that, as when a cost follows from a number of bolts.
    """
    is_discrete = np.array([space.inputs.marginals[j].is_discrete for j in space.columns])
    designs, is_tied = x[:, space.columns], y == value
    if is_tied.sum() < 3 or any(len(set(each)) < 3 for each in designs[is_tied].T[~is_discrete]):
        return False
    groups = np.column_stack([np.zeros(len(y)), designs[:, is_discrete]])
    with_values = np.column_stack([groups, y])
    return bool(is_tied.all()) or len(np.unique(with_values, axis=0)) > len(
        np.unique(groups, axis=0)
    )
