"""Estimates from imported runs alone, with the intervals that their design allows."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.estimation.answer import Answer
from pipeline.estimation.estimator import Estimator
from pipeline.estimation.problem import EstimationProblem
from pipeline.estimation.rounds import Round
from pipeline.external.designs.found import Design
from pipeline.external.designs.recognition import Recognised
from pipeline.external.designs.strata import is_latin
from pipeline.external.imported import CONSEQUENCE, ImportedRuns, PointsDoNotFit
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
from pipeline.loop import drive
from pipeline.runs.run_set import RunSet, keys_of
from pipeline.terminal import counted
from samplers.errors import BadInput
from samplers.inputs import Inputs

MISFIT_NOTE = "the points do not follow the inputs, so the interval may miss the true value"

_ONLY_TRAIN = "Those runs train the surrogate, but cannot correct it or show its error."
_ONLY_THESE = "The estimates describe these points, and may be wrong for the inputs."
_AS_INDEPENDENT = "The intervals are those of independent draws."
_BY_BLOCKS = "The intervals come from the differences between consecutive blocks of the sequence."
_BY_RESIDUALS = (
    "The intervals come from what the inputs' separate effects leave unexplained, "
    "since a Latin hypercube averages those effects almost exactly."
)


def estimate_imported(problem: EstimationProblem, imported: ImportedRuns, method: str) -> Answer:
    """The answer without any further run. Warns with `PointsDoNotFit`."""
    runs = imported.runs
    # A model's outputs may be more than the file's.
    goal = problem.goal(runs.labels, is_partial=problem.model is not None)
    # A weighted run cannot correct a surrogate.
    if method == "surrogate" and not (problem.settings.method == "auto" and imported.is_weighted):
        found = _by_surrogate(imported, goal, problem.settings.seed)
    else:
        found = drive(FromDesigns(imported, goal), None, 0, runs)
    if failures := found.rounds[-1].failures:
        warnings.warn(
            f"{counted(failures, 'run')} in {runs.label} failed, the first with "
            f"{runs.reasons[min(runs.reasons)]!r}. Failed runs are left out, so the "
            "results describe only the inputs at which the model works, and may be biased.",
            stacklevel=2,
        )
    return replace(found, is_imported=True)


def remark_beside(found: Answer, imported: ImportedRuns) -> str:
    """What became of them in an estimate that also ran the model."""
    used = np.isin(imported.runs.keys, keys_of(found.runs.x)).sum()
    runs = f"{counted(len(imported.runs), 'run')} in {imported.runs.label}"
    if used == len(imported.runs):
        return f"The {runs} were used too."
    why = " Replicates can use only their own points." * (found.method == "replicates")
    return f"{used:,} of the {runs} were used.{why}"


class FromDesigns(Estimator):
    """Plain estimates from the runs of a file. If those are in doubt, none counts as settled."""

    method, takes_any_runs = "replicates", True

    def __init__(self, imported: ImportedRuns, goal: Goal) -> None:
        super().__init__(imported.inputs, goal)
        self._imported = imported
        self._spreads, self._methods = _spreads(imported.recognised.designs, imported.inputs)
        if not imported.weights.any():
            raise BadInput(
                f"{imported.written.label}: all its runs were placed on purpose, so they are no "
                "sample of the inputs. Only estimate.method=surrogate can use them."
            )

    def ask(self, room: int) -> None:
        """More points come from `command=design`."""

    def result(self) -> Answer:
        recognised = self._imported.recognised
        assumed = _assumptions(self._imported.written, recognised)
        remarks = [recognised.description, *self._methods, *assumed]
        return replace(super().result(), remarks=remarks)

    def _round(self, new: RunSet) -> Round:
        imported, goal = self._imported, self._goal
        recognised, weights = imported.recognised, imported.weights
        doubtful = [d for d in recognised.designs if not d.is_unbiased]
        uneven = sum(weights[d.present].sum() for d in doubtful) / weights.sum()
        sample_of = partial(DesignedSample, spreads=self._spreads, uneven=uneven)
        w = weights[:, None]
        columns = enumerate(np.where(w > 0, new.y, np.nan).T)
        estimates = along_curves(
            [e for k, y in columns for e in estimates_of(k, y[:, None], w, goal, sample_of)], goal
        )
        for doubt, _ in imported.doubts[:1]:
            _warn(new, doubt, _ONLY_THESE)
            estimates = tuple(map(_doubted, estimates))
        is_used = ~new.is_chosen
        is_used[recognised.repeats] = False
        failures = int((~np.isfinite(new.y[is_used])).any(axis=1).sum())
        found = Round(int(is_used.sum()), max(len(recognised.designs), 1), failures, estimates)
        return found.lacking(unmet(levels_of(self._inputs, goal.given_rarest), new.x[is_used]))


def _by_surrogate(imported: ImportedRuns, goal: Goal, seed: int) -> Answer:
    from pipeline.estimation.with_surrogate import WithSurrogate

    runs, remarks = imported.runs, [imported.recognised.description]
    for doubt, _ in imported.doubts:
        _warn(runs, doubt, _ONLY_TRAIN)
    if runs.distribution[imported.recognised.others].any():
        remarks.append(
            "Points of no known design are assumed to be independent draws from the inputs."
        )
    found = drive(WithSurrogate(imported.inputs, goal, seed), None, 0, runs)
    (last,) = found.rounds
    if not runs.distribution.any():
        last = replace(last, estimates=tuple(map(_doubted, last.estimates)))
    return replace(found, rounds=[last], remarks=remarks)


def _warn(runs: RunSet, doubt: str, consequence: str) -> None:
    text = f"{runs.label}: {doubt.replace(CONSEQUENCE, consequence)}"
    warnings.warn(text, PointsDoNotFit, stacklevel=2)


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


def _assumptions(results: RunSet, recognised: Recognised) -> list[str]:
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
    if results.is_chosen.any():
        said.append("Runs that were placed on purpose are no draws, and are left out.")
    if count := len(recognised.repeats):
        said.append(f"A point counts only once, which leaves out {counted(count, 'repeated row')}.")
    return list(dict.fromkeys(said))


def _doubted(estimate: Estimate) -> Estimate:
    if estimate.verdict is Verdict.FAILED:
        return estimate
    return replace(estimate, verdict=Verdict.IN_DOUBT, note=MISFIT_NOTE)
