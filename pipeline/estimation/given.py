"""Estimates from runs that were made elsewhere, with the intervals that their design allows."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.estimation.sequential import Round
from pipeline.external.designs.boxes import ABSENT, Indices
from pipeline.external.designs.found import Design
from pipeline.external.designs.recognition import Recognised
from pipeline.external.designs.strata import is_latin
from pipeline.external.misfit import FALSE_ALARM, misfit
from pipeline.intervals.designed import (
    FEWEST_GROUPS,
    DesignedSample,
    Spread,
    by_blocks,
    by_groups,
    by_residuals,
)
from pipeline.intervals.goal import Goal
from pipeline.intervals.levels import levels_of, unmet
from pipeline.intervals.verdicts import Estimate, Verdict, along_curves, estimates_of
from pipeline.runs.results import Results
from pipeline.terminal import counted
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs

MISFIT_NOTE = "the points do not follow the inputs, so the interval may miss the true value"

_AS_INDEPENDENT = "The intervals are those of independent draws."
_BY_BLOCKS = "The intervals come from the differences between consecutive blocks of the sequence."
_BY_RESIDUALS = (
    "The intervals come from what the inputs' separate effects leave unexplained, "
    "since a Latin hypercube averages those effects almost exactly."
)


class PointsDoNotFit(UserWarning):
    """The points of a results file are plainly not draws from the inputs' distribution."""


def estimate_given(
    results: Results, inputs: Inputs, recognised: Recognised, goal: Goal
) -> tuple[Round, list[str]]:
    """The estimates, and sentences that say what was recognised and what was assumed.

    Warns with `PointsDoNotFit`, and then no estimate counts as settled. `goal.budget` is not used.
    """
    weights = _weights(results, recognised)
    spreads, methods = _spreads(recognised.designs, inputs)
    sentences = [recognised.description, *methods, *_assumptions(results, recognised)]
    doubtful = [d for d in recognised.designs if not d.is_unbiased]
    uneven = sum(weights[d.present].sum() for d in doubtful) / (weights.sum() or 1)
    sample_of = partial(DesignedSample, spreads=spreads, uneven=uneven)
    w = weights[:, None]
    columns = enumerate(np.where(w > 0, results.y, np.nan).T)
    estimates = [e for k, y in columns for e in estimates_of(k, y[:, None], w, goal, sample_of)]
    estimates = list(along_curves(estimates, goal))
    result = "The estimates describe these points, and may be wrong for the inputs."
    if doubt := next(doubts(results, inputs, recognised, result), None):
        warnings.warn(f"{results.where}: {doubt[0]}", PointsDoNotFit, stacklevel=2)
        estimates = [doubted(estimate) for estimate in estimates]
    y = np.delete(results.y, recognised.repeats, axis=0)
    failures = int((~np.isfinite(y)).any(axis=1).sum())
    found = Round(len(y), max(len(recognised.designs), 1), failures, tuple(estimates))
    return found.lacking(unmet(levels_of(inputs, goal.given_rarest), results.x)), sentences


def _weights(results: Results, recognised: Recognised) -> Array:
    """Each design counts in proportion to its size. A repeat has no weight."""
    weights = np.ones(len(results.x))
    weights[recognised.repeats] = 0
    for design in recognised.designs:
        if design.weights is not None:
            weights[design.present] = design.weights[design.rows != ABSENT] * len(design.u)
    if results.weights is not None and len(rows := recognised.others):
        given = results.weights[rows]
        is_given = ~np.isnan(given)
        if (given < 0).any() or np.isinf(given).any() or (is_given.all() and not given.any()):
            raise BadInput(f"{results.where}: weights must be finite, not negative, and not all 0.")
        if given[is_given].any():
            weights[rows[is_given]] = given[is_given] / given[is_given].mean()
    return weights


def _spreads(designs: tuple[Design, ...], inputs: Inputs) -> tuple[list[Spread], list[str]]:
    spreads, methods = [], []
    replicates = [design for design in designs if design.is_unbiased]
    sizes = [len(design.present) for design in replicates]
    # One large design among small ones leaves as good as no replicates.
    if sizes and sum(sizes) >= FEWEST_GROUPS * max(sizes) * 0.9:
        rows = np.concatenate([design.present for design in replicates])
        spreads.append(by_groups(rows, np.repeat(np.arange(len(sizes)), sizes)))
        methods.append("The intervals come from the differences between the replicates.")
        designs = tuple(design for design in designs if not design.is_unbiased)
    varying = np.array([marginal.distribution != "constant" for marginal in inputs.marginals])
    for design in designs:
        sampler, method = design.sampler, _AS_INDEPENDENT
        if len(design.present) < FEWEST_GROUPS or design.weights is not None:
            pass
        elif sampler and sampler.extends_with_n:
            if sampler.unbiased and not sampler.independent:
                spreads.append(by_blocks(design))
                method = _BY_BLOCKS
        elif (sampler is None or sampler.randomised) and is_latin(design.u):
            spreads.append(by_residuals(design, varying))
            method = _BY_RESIDUALS
        methods.append(method.replace("The intervals", _whose(design, designs), 1))
    return spreads, list(dict.fromkeys(methods))


def _whose(design: Design, designs: tuple[Design, ...]) -> str:
    if all(other.name == design.name for other in designs):
        return "The intervals"
    return f"For {design.name or 'the Latin hypercube'}, the intervals"


def _assumptions(results: Results, recognised: Recognised) -> list[str]:
    said = []
    for design in recognised.designs:
        if design.sampler is None:
            said.append(
                "The Latin hypercube's sampler and seed were not found, so its inputs are assumed "
                "to be paired at random. If it is one of ours, give design.sampler and design.seed."
            )
        elif not design.sampler.unbiased:
            why = "partly fixed or selected" if design.sampler.randomised else "fixed"
            said.append(
                f"The points of {design.name} are {why}, which can bias an estimate in a way that "
                "no interval shows, so take the intervals as a guide."
            )
        if design.weights is not None:
            said.append(f"The runs of {design.name} carry that design's weights.")
        elif results.weights is not None and np.ptp(results.weights[design.present]) > 0:
            said.append("The file's weights are not used for a design whose weights are equal.")
        if design.absent:
            said.append(
                "Points that the file lacks are assumed to be missing by chance. If they were "
                "removed because of their results, the estimates are biased."
            )
    if len(recognised.others):
        weighted = "" if results.weights is None else ", with the file's weights"
        subject = "Points of no known design are" if recognised.designs else "The points are"
        said.append(f"{subject} assumed to be independent draws from the inputs{weighted}.")
    if count := len(recognised.repeats):
        said.append(f"A point counts only once, which leaves out {counted(count, 'repeated row')}.")
    return list(dict.fromkeys(said))


def doubts(
    results: Results, inputs: Inputs, recognised: Recognised, result: str
) -> Iterator[tuple[str, Indices]]:
    """Why some runs plainly do not stand for the inputs, and which. `result` says what follows."""
    designs, alarm, weights = recognised.designs, FALSE_ALARM / 3, _weights(results, recognised)
    for design in designs:
        if design.sampler and design.sampler.for_metamodels:
            doubt = (
                f"{design.name} is a design for metamodels, whose estimates can lie far outside "
                "their intervals. Make a design with lhs or scrambled_sobol instead."
            )
            yield doubt, design.present

    def evidence(rows: Indices) -> str:
        return misfit(results.x[rows], results.rounding[rows], weights[rows], inputs, alarm)

    check = f"{result} Check the inputs' table, or make a design from it."
    if found := evidence(others := recognised.others[weights[recognised.others] > 0]):
        yield (
            (
                f"the runs outside the design ({len(others):,} of them) do not follow the inputs: "
                f"{found}. {result} Remove those runs from the file to use the design alone."
                if designs
                else f"the points do not follow the inputs: {found}. {check}"
            ),
            others,
        )
    # A gap, such as every eighth run of a sequence, shows far better in what is absent.
    # Strata alone do not say how the absent values were paired, which a correlation asks.
    gaps = [d.u[d.rows == ABSENT] for d in designs if d.sampler or inputs.correlation is None]
    x = inputs.ppf(np.vstack([np.empty((0, len(inputs))), *gaps]))
    if found := misfit(x, np.zeros_like(x), np.ones(len(x)), inputs, alarm):
        yield (
            (
                f"the {counted(len(x), 'point')} that the file lacks cannot be missing by chance: "
                f"among them, {found}. {result} Run those points too."
            ),
            np.concatenate([d.present for d in designs if d.absent]),
        )
    # An unbiased design that was drawn again from these very inputs needs no test.
    unproven = [design.present for design in designs if not design.is_unbiased]
    if unproven and (found := evidence(np.concatenate(unproven))):
        yield f"the points do not follow the inputs: {found}. {check}", np.concatenate(unproven)


def doubted(estimate: Estimate) -> Estimate:
    if estimate.verdict is Verdict.FAILED:
        return estimate
    return replace(estimate, verdict=Verdict.IN_DOUBT, note=MISFIT_NOTE)
