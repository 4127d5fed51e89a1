"""Estimates of a plain function, with no cluster or store. The tests use these too."""

from dataclasses import replace

import numpy as np

from pipeline.estimation.replicates import Replicates
from pipeline.estimation.with_surrogate import WithSurrogate
from pipeline.loop import drive, plainly
from pipeline.runs.run_set import Origin, RunSet, distribution_key


def known(inputs, x, y, is_draw=None):
    """Imported runs, which are all draws from the inputs unless `is_draw` says otherwise."""
    runs = plainly(lambda _: y)(RunSet.at(x, Origin.IMPORTED, distribution_key(inputs)), 0)
    return runs if is_draw is None else replace(runs, distribution=runs.distribution * is_draw)


def estimate(function, inputs, goal, sampler=None, seed=0):
    """The rounds of an estimate by replicates."""
    return drive(Replicates(inputs, goal, seed, sampler), plainly(function), goal.budget).rounds


def rounds(function, inputs, goal, seed=0, reserve=0, imported=None):
    """The rounds of an estimate with a surrogate. `imported` has the arguments of `known`."""
    strategy, first = WithSurrogate(inputs, goal, seed), imported and known(inputs, *imported)
    return drive(strategy, plainly(function), goal.budget - reserve, first).rounds


def estimate_from(inputs, x, y, is_draw, goal, seed=0):
    """The one round of an estimate with a surrogate from these runs."""
    runs = known(inputs, x, np.asarray(y), is_draw)
    return drive(WithSurrogate(inputs, goal, seed), None, 0, runs).rounds[0]
