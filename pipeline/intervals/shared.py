"""Which outputs share their surrogates, and the estimates of those."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from functions.statistics import Statistic
from pipeline.intervals.goal import Goal
from pipeline.intervals.multivariate import MultivariateControlVariate, OneOutput
from pipeline.intervals.verdicts import Estimate, Verdict, along_curves, judged
from pipeline.surrogates.components import COMPONENTS, PrincipalComponents
from pipeline.surrogates.fit import Mask, one_thread
from pipeline.surrogates.quality import Fit
from samplers.base import Array
from samplers.inputs import Inputs

#: Up to this many single outputs each get a surrogate of their own.
MOST_ALONE = 24
#: Outputs that fail in different runs cannot share. Past this many such groups, the rest get none.
MOST_GROUPS = 8


class Shared(NamedTuple):
    """`hardest` stands for the estimate that is furthest from the band, with its sample."""

    columns: list[int]
    fit: Fit
    estimates: list[Estimate]
    hardest: list[tuple[Estimate, OneOutput]]


def shared(
    inputs: Inputs, x: Array, y: Array, is_draw: Mask | None, goal: Goal, seed: int
) -> Iterator[Shared]:
    """The estimates along curves, and of single outputs if they are very many."""
    is_draw = np.ones(len(x), bool) if is_draw is None else is_draw
    inside = {k for curve in goal.curves for k in curve}
    singles = [k for k in range(y.shape[1]) if k not in inside and goal.of(k)]
    worked = np.isfinite(y)
    is_enough = worked[is_draw].sum(axis=0) >= 2
    for family in [*goal.curves, *[singles] * (len(singles) > MOST_ALONE)]:
        groups = defaultdict(list)
        for k in (k for k in family if is_enough[k] and goal.of(k)):
            groups[worked[:, k].tobytes()].append(k)
        for rank, columns in enumerate(sorted(groups.values(), key=len, reverse=True)):
            components = COMPONENTS * (rank < MOST_GROUPS)
            with one_thread():
                own = y[:, columns]
                surrogate = PrincipalComponents(inputs, x, own, is_draw, seed, components)
                joint = MultivariateControlVariate(surrogate, own, is_draw, goal.confidence, seed)
                fit = Fit(surrogate.name, surrogate.error, joint.unseen)
                found = _estimates(joint, fit, columns, goal)
            yield found


def _estimates(
    joint: MultivariateControlVariate, fit: Fit, columns: list[int], goal: Goal
) -> Shared:
    samples = {k: OneOutput(joint, place) for place, k in enumerate(columns)}
    statistics = {label: Statistic(label) for label in goal.statistics}
    estimates = along_curves(
        [
            Estimate(k, label, *judged(sample, statistics[label], goal))
            for k, sample in samples.items()
            for label in goal.of(k)
        ],
        goal,
    )
    hardest = []
    for label in statistics:
        own = [e for e in estimates if e.statistic == label]
        if unmet := [e for e in own if not e.settled]:
            e = max(unmet, key=lambda e: e.high - e.low)
            if any(e.output in curve for curve in goal.curves):
                shift = max(abs(each.value) for each in own) - e.value
                e = replace(
                    e, value=e.value + shift, low=e.low + shift, high=e.high + shift, note=""
                )
            hardest.append((e, samples[e.output]))
    if goal.rarest_is_given and joint.unseen > goal.rarest:
        note = f"there are too few runs to have met an event with a probability of {goal.rarest:g}"
        doubted = (replace(e, verdict=Verdict.IN_DOUBT, note=note) for e in estimates)
        estimates = tuple(d if e.settled else e for e, d in zip(estimates, doubted, strict=True))
    return Shared(columns, fit, list(estimates), hardest)
