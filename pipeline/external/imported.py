"""Imported runs, and which of them can be taken for draws from the inputs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pipeline.external.designs.boxes import ABSENT, Indices, levels
from pipeline.external.designs.recognition import Recognised, recognise
from pipeline.external.misfit import FALSE_ALARM, misfit
from pipeline.models.user_model import points_recur
from pipeline.progress import notice
from pipeline.runs.cached_model import CachedModel
from pipeline.runs.run_set import Origin, RunSet, distribution_key, keys_of
from pipeline.runs.settings import DesignSettings
from pipeline.terminal import counted, in_words
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs

#: Stands in a doubt for the sentence on what follows from it.
CONSEQUENCE = "\0"


class PointsDoNotFit(UserWarning):
    """The points of a results file are plainly not draws from the inputs' distribution."""


class ImportedRuns:
    """The runs as they were `written`, with the designs that were `recognised` among them.

    `design` is the first guess at how their points were made.
    """

    def __init__(self, written: RunSet, inputs: Inputs, design: DesignSettings) -> None:
        self.written, self.inputs = written, inputs
        self.recognised = recognise(written, inputs, design)

    @cached_property
    def runs(self) -> RunSet:
        """At their points as designed. Only plain draws from the inputs have a distribution."""
        written, recognised = self.written, self.recognised
        is_draw = ~written.is_chosen
        for rows in (recognised.repeats, *(rows for _, rows in self.doubts)):
            is_draw[rows] = False
        if written.weights is not None:
            is_draw[~np.isnan(written.weights)] = False
        for design in recognised.designs:
            is_draw[design.present] &= design.weights is None
        distribution = is_draw * np.uint64(distribution_key(self.inputs))
        origin = np.where(written.is_chosen, written.origin, Origin.IMPORTED).astype(np.uint8)
        exact = replace(written, x=recognised.x, keys=keys_of(recognised.x))
        return replace(exact, origin=origin, distribution=distribution)

    @property
    def is_weighted(self) -> bool:
        weights = [self.written.weights, *(design.weights for design in self.recognised.designs)]
        return any(each is not None for each in weights)

    @cached_property
    def weights(self) -> Array:
        return _weights(self.written, self.recognised)

    @cached_property
    def doubts(self) -> list[tuple[str, Indices]]:
        """Why some runs plainly do not stand for the inputs, and which."""
        return list(self._doubts())

    def without(self, points: RunSet) -> RunSet:
        """Those of these points that have not been run."""
        return points[~np.isin(points.keys, self.runs.keys)]

    def as_runs_of(self, model: CachedModel) -> RunSet | None:
        """With just the model's outputs; None if they lack one."""
        runs, labels = self.runs, model.labels
        if not model.outputs and len(runs.outputs) == 1:
            labels = runs.labels
        places = {label: k for k, label in enumerate(runs.outputs)}
        if missing := [label for label in labels if label not in places]:
            notice(f"{runs.label} has no column for {in_words(missing)}, so its runs are not used.")
            return None
        y = runs.y[:, [places[label] for label in labels]]
        reasons = {k: why for k, why in runs.reasons.items() if np.isnan(y[k]).any()}
        return runs.with_results(model.labels, y, reasons=reasons)

    def _doubts(self) -> Iterator[tuple[str, Indices]]:
        written, inputs, weights = self.written, self.inputs, self.weights
        designs, alarm = self.recognised.designs, FALSE_ALARM / 3
        if self._lacks_its_repeats():
            doubt = (
                "these inputs are all discrete, so that draws repeat their points, but an export "
                f"has each point only once. {CONSEQUENCE} Use the store that it came from."
            )
            yield doubt, np.arange(len(written))
            return
        for design in designs:
            if design.sampler and design.sampler.for_metamodels:
                doubt = (
                    f"{design.name} is a design for metamodels, whose estimates can lie far "
                    "outside their intervals. Make a design with lhs or scrambled_sobol instead."
                )
                yield doubt, design.present

        def evidence(rows: Indices) -> str:
            return misfit(written.x[rows], written.rounding[rows], weights[rows], inputs, alarm)

        check = f"{CONSEQUENCE} Check the inputs' table, or make a design from it."
        others = self.recognised.others[weights[self.recognised.others] > 0]
        if found := evidence(others):
            doubt = (
                f"the runs outside the design ({len(others):,} of them) do not follow the inputs: "
                f"{found}. {CONSEQUENCE} Remove those runs from the file to use the design alone."
                if designs
                else f"the points do not follow the inputs: {found}. {check}"
            )
            yield doubt, others
        # A gap, such as every eighth run of a sequence, shows far better in what is absent.
        # Strata alone do not say how the absent values were paired, which a correlation asks.
        gaps = [d.u[d.rows == ABSENT] for d in designs if d.sampler or inputs.correlation is None]
        x = inputs.ppf(np.vstack([np.empty((0, len(inputs))), *gaps]))
        if found := misfit(x, np.zeros_like(x), np.ones(len(x)), inputs, alarm):
            doubt = (
                f"the {counted(len(x), 'point')} that the file lacks cannot be missing by chance: "
                f"among them, {found}. {CONSEQUENCE} Run those points too."
            )
            yield doubt, np.concatenate([d.present for d in designs if d.absent])
        # An unbiased design that was drawn again from these very inputs needs no test.
        unproven = [design.present for design in designs if not design.is_unbiased]
        if unproven and (found := evidence(rows := np.concatenate(unproven))):
            yield f"the points do not follow the inputs: {found}. {check}", rows

    def _lacks_its_repeats(self) -> bool:
        """Whether it is an export of distinct points, of which draws would have repeated one."""
        own = self.written[np.isin(self.written.origin, (Origin.DESIGN, Origin.UNKNOWN))]
        if not points_recur(self.inputs) or len(np.unique(own.keys)) < len(own):
            return False
        low, high = levels(own.x, own.rounding, self.inputs)
        return bool((high - low).prod(axis=1).sum() * len(own) / 2 >= 1)


def _weights(results: RunSet, recognised: Recognised) -> Array:
    """Each design counts in proportion to its size. Repeats and placed runs have no weight."""
    weights = (~results.is_chosen).astype(np.float64)
    weights[recognised.repeats] = 0
    for design in recognised.designs:
        if design.weights is not None:
            weights[design.present] = design.weights[design.rows != ABSENT] * len(design.u)
    if results.weights is not None and len(rows := recognised.others):
        given = results.weights[rows]
        is_given = ~np.isnan(given)
        if (given < 0).any() or np.isinf(given).any() or (is_given.all() and not given.any()):
            raise BadInput(f"{results.label}: weights must be finite, not negative, and not all 0.")
        if given[is_given].any():
            weights[rows[is_given]] = given[is_given] / given[is_given].mean()
    return weights
