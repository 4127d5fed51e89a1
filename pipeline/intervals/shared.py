"""The estimates of outputs that share a surrogate."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from functions.statistics import Statistic
from pipeline.intervals.goal import Goal
from pipeline.intervals.multivariate import MultivariateControlVariate, OneOutput
from pipeline.intervals.verdicts import (
    Estimate,
    along_curves,
    estimate_of,
    excess_width,
    unanswered,
)
from pipeline.surrogates.archive import Data
from pipeline.surrogates.components import PrincipalComponents, sharing
from pipeline.surrogates.fit import Mask, one_thread
from pipeline.surrogates.part import of_components
from pipeline.surrogates.quality import Fit
from samplers.base import Array
from samplers.inputs import Inputs


class Shared(NamedTuple):
    """`hardest` stands for the estimate that is furthest from the band, with its sample."""

    columns: list[int]
    fit: Fit
    part: Data
    estimates: list[Estimate]
    hardest: list[tuple[Estimate, OneOutput]]


def shared(
    inputs: Inputs, x: Array, y: Array, is_draw: Mask | None, goal: Goal, seed: int
) -> Iterator[Shared]:
    """The estimates along curves, and of single outputs if they are very many."""
    is_draw = np.ones(len(x), bool) if is_draw is None else is_draw
    wanted = [k for k in range(y.shape[1]) if goal.of(k)]
    for columns, components in sharing(np.isfinite(y), is_draw, wanted, goal.curves):
        with one_thread():
            own = y[:, columns]
            surrogate = PrincipalComponents(inputs, x, own, is_draw, seed, components)
            joint = MultivariateControlVariate(surrogate, own, is_draw, goal.confidence, seed)
            fit = Fit(surrogate.name, surrogate.error, joint.unseen)
            estimates, hardest = _estimates(joint, columns, goal)
            part = of_components(columns, surrogate)
        yield Shared(columns, fit, part, estimates, hardest)


def _estimates(
    joint: MultivariateControlVariate, columns: list[int], goal: Goal
) -> tuple[list[Estimate], list[tuple[Estimate, OneOutput]]]:
    samples = {k: OneOutput(joint, place) for place, k in enumerate(columns)}
    statistics = {label: Statistic(label) for label in goal.statistics}
    estimates = along_curves(
        [
            estimate_of(k, sample, statistics[label], goal)
            for k, sample in samples.items()
            for label in goal.of(k)
        ],
        goal,
    )
    hardest = []
    for label in statistics:
        own = [e for e in estimates if e.statistic == label]
        if undecided := [e for e in unanswered(own) if e.undecided]:
            e = max(undecided, key=lambda e: excess_width(e, goal))
            hardest.append((replace(e, needs_band=False), samples[e.output]))
        if unmet := [e for e in own if e.needs_band and not e.settled]:
            e = replace(max(unmet, key=lambda e: e.high - e.low), by_interval=())
            if any(e.output in curve for curve in goal.curves):
                shift = max(abs(each.value) for each in own) - e.value
                e = replace(
                    e, value=e.value + shift, low=e.low + shift, high=e.high + shift, note=""
                )
            hardest.append((e, samples[e.output]))
    if goal.rarest_is_given and joint.unseen > goal.rarest:
        note = f"there are too few runs to have met an event with a probability of {goal.rarest:g}"
        estimates = tuple(e.doubted(note) for e in estimates)
    return list(estimates), hardest
