"""What an interval adds for those errors that the spread of the runs or residuals does not show."""

from typing import Any

import numpy as np

from samplers.base import Array

#: So many of the outermost runs stand in for a tail that holds fewer.
_OUTERMOST = 10


def extrapolation_allowance(error: Array | float) -> Any:
    """The share of a surrogate's reach beyond all runs that may be wrong, from its held-out error.

    Extrapolation keeps only about a third of the digits that a fit has between its runs.
    """
    return np.minimum(2 * np.cbrt(error), 1.0)


def correction_bias(error: Array | float) -> Any:
    """The share of a control variate's correction that may be bias.

    A poor surrogate predicts a run that was left out worse than it predicts a new point.
    """
    return 1 - np.maximum(1 - np.square(error), 0) ** 2


def discretisation_allowance(residuals: Array) -> Any:
    """How far a quantile may lie from a smooth surrogate's, from each column's residuals nearby.

    Those of a count, a rounded number or a small jump look like noise, but do not average out: at
    any one level of the output they are all alike. For even steps this gives half a step.
    """
    return 2 * np.median(abs(residuals), axis=0)


def tail_depth(values: Array, limit: Array | float) -> Any:
    """For each column, the level above which the sorted `values` show what lies beyond `limit`.

    It takes in enough runs to give a scale, and at least one step of an output with ties.
    """
    inside = np.where(values < limit, values, values[0]).max(axis=0)
    return np.minimum(inside, values[-_OUTERMOST:][0])


def tail_residual(real: Array, held: Array, limit: Array | float) -> Any:
    """For each column, the largest error of a prediction in the upper tail beyond `limit`."""
    depth = tail_depth(np.sort(real, axis=0), limit)
    return abs(np.maximum(real, depth) - np.maximum(held, depth)).max(axis=0)


def crosses_from_afar(real: Array, held: Array, level: Array | float, sd: Array | float) -> Any:
    """Whether, in each column, a run was predicted on one side of `level` and lay on the other.

    Only one that was predicted too far off to be explained by the `sd` of the runs nearby counts.
    """
    return (((real > level) != (held > level)) & (abs(held - level) > 4 * sd)).any(axis=0)
