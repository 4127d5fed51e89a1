"""An optimisation as a dataset: its rounds and runs, its answer, and the words for that."""

import json
from typing import Any

import numpy as np
import xarray as xr

from pipeline.intervals.requirements import Outcome
from pipeline.optimisation.optimum import Feasibility
from pipeline.optimisation.rounds import Purpose, Round
from pipeline.optimisation.strategy import Confirmed, Progress
from pipeline.optimisation.tradeoffs import tradeoffs
from pipeline.optimisation.views import views
from pipeline.surrogates.fit import one_thread
from pipeline.terminal import counted, in_words

_MORE = "A larger optimise.budget goes on from these runs."
#: A round's fields, with the name and the meaning of each in the store.
_ROUND = {
    "purpose": ("round_purpose", "start, search or confirm"),
    "objective": ("round_objective", "the objective at the best design so far, by the surrogate"),
    "is_feasible": ("round_feasible", "whether the surrogate found that design feasible"),
    "radius": ("round_radius", "how far from it the runs lay, as a share of each range"),
    "draws": ("round_draws", "how many of a confirmation's first runs are plain draws"),
    "is_settled": ("round_settled", "whether more search was unlikely to gain anything"),
}


def dataset(progress: Progress, checks: int, is_complete: bool) -> xr.Dataset:
    """`checks` are the runs that tested the model. Only a complete one is explained in full."""
    problem, rounds, runs = progress.problem, progress.rounds, progress.runs
    space, sizes = problem.space, [len(each.x) for each in progress.rounds]
    numbers = np.repeat(np.arange(progress.done + 1), [progress.earlier, *sizes[: progress.done]])
    waiting = np.vstack([runs.x[:0], *(each.x for each in rounds[progress.done :])])
    confirmed = progress.confirmed
    design = confirmed.found.design if confirmed else rounds[-1].design
    variables: dict[str, Any] = {
        "design": ("variable", design, "the chosen design; a category by its position"),
        "first_design": ("variable", space.first, "the design that the inputs state"),
        "design_low": ("variable", space.low, "the least that may be chosen"),
        "design_high": ("variable", space.high, "the most that may be chosen"),
        "round_design": (("round", "variable"), [r.design for r in rounds], "the best before it"),
        "round_size": ("round", sizes, "its number of runs"),
        "run_inputs": (("run", "input"), runs.x, "the point of each run"),
        "run_outputs": (("run", "output"), runs.y, "its results, NaN where it failed"),
        "run_round": ("run", numbers, "its round, or 0 for a run that was there before"),
        "next_inputs": (("next", "input"), waiting, "the points of a round that is under way"),
    }
    for field, (name, meaning) in _ROUND.items():
        values = [getattr(each, field) for each in rounds]
        variables[name] = "round", _texts(values) if field == "purpose" else values, meaning
    variables |= _figures(progress)
    margin = np.nan
    if confirmed and is_complete:
        with one_thread():
            found, margin = tradeoffs(problem, confirmed.criteria, design)
            variables |= views(confirmed.landscape, confirmed.criteria, design)
        variables |= {
            "tradeoff_what": ("tradeoff", _texts([t.what for t in found]), "what holds it back"),
            "tradeoff_change": ("tradeoff", _texts([t.change for t in found]), "a looser one"),
            "tradeoff_gain": ("tradeoff", [t.gain for t in found], "what the objective would gain"),
        }
    axes = {
        "variable": _texts([each.name for each in space.variables]),
        "input": _texts(space.inputs.names),
        "output": _texts(problem.outputs),
        "round": np.arange(1, len(rounds) + 1),
    }
    about = {
        "complete": is_complete,
        "feasibility": str(_feasibility(confirmed)),
        "named_design": json.dumps(space.named(design) if len(runs) else {}),
        "runs_spent": len(runs) - progress.earlier + checks,
        "remarks": "\n".join(_remarks(progress, margin, is_complete)),
    }
    described = {k: (on, v, {"long_name": text}) for k, (on, v, text) in variables.items()}
    return xr.Dataset(described, axes, about)


def rounds_in(stored: xr.Dataset) -> list[Round]:
    """The inverse of `dataset`, as far as the rounds go."""
    own = stored.run_inputs.values[stored.run_round.values > 0]
    points = np.split(
        np.vstack([own, stored.next_inputs.values]), stored.round_size.values.cumsum()
    )
    rounds = []
    for k, (x, design) in enumerate(zip(points, stored.round_design.values, strict=False)):
        fields = {field: stored[name].values.tolist()[k] for field, (name, _) in _ROUND.items()}
        rounds.append(Round(Purpose(fields.pop("purpose")), x, design, **fields))
    return rounds


def _texts(values: Any) -> Any:
    return np.array([str(value) for value in values], object)


def _figures(progress: Progress) -> dict[str, Any]:
    """The objective and then each requirement. Without a confirmation there are no figures."""
    problem, measures = progress.problem, progress.problem.measures
    found = progress.confirmed.found if progress.confirmed else None
    count = len(measures)
    numbers = (
        [(e.value, e.low, e.high) for e in found.estimates] if found else [[np.nan] * 3] * count
    )
    words = (
        [(e.verdict, e.note) for e in found.estimates] if found else [("no interval", "")] * count
    )
    outcomes = found.outcomes if found else [Outcome.UNDECIDED] * (count - 1)
    failures = [found.failures[e.output] for e in found.estimates] if found else [0] * count
    (value, low, high), (verdicts, notes) = np.array(numbers).T, zip(*words, strict=True)
    aim = f"{'minimise' if problem.sign > 0 else 'maximise'} {problem.objective}"
    columns = {
        "asked": (_texts([aim, *problem.requirements]), "the objective, and each requirement"),
        "figure_output": (_texts(each.output for each in measures), "its output"),
        "figure_statistic": (_texts(each.statistic.label for each in measures), "its statistic"),
        "limit": ([np.nan, *(each.limit for each in problem.requirements)], "its limit"),
        "estimate": (value, "the statistic at the chosen design"),
        "low": (low, "lower end of its confidence interval"),
        "high": (high, "upper end of its confidence interval"),
        "verdict": (_texts(verdicts), "how the interval stands to the band"),
        "note": (_texts(notes), "what the numbers cannot say"),
        "evaluations": ([found.runs if found else 0] * count, "runs that confirmed it"),
        "failures": (failures, "those that lack this output, and were left out"),
        "requirement": (_texts(["", *outcomes]), "met, not met or undecided"),
    }
    return {name: ("figure", *each) for name, each in columns.items()}


def _feasibility(confirmed: Confirmed | None) -> Feasibility:
    if confirmed and confirmed.found.is_met:
        return Feasibility.FEASIBLE
    is_refuted = confirmed and Outcome.NOT_MET in confirmed.found.outcomes
    return Feasibility.INFEASIBLE if is_refuted else Feasibility.UNDECIDED


def _remarks(progress: Progress, margin: float, is_complete: bool) -> list[str]:
    """The first sentence is the answer."""
    problem, confirmed = progress.problem, progress.confirmed
    if not confirmed:
        if not is_complete:
            return ["The search is under way, and no design has been confirmed yet."]
        return [f"The budget ran out before runs could confirm a design. {_MORE}"]
    found, chosen = confirmed.found, progress.rounds[confirmed.number - 1]
    runs = f"{counted(found.runs, 'run')} that had no part in choosing it"
    by_outcome = {
        outcome: in_words(
            [
                f"'{r}'"
                for r, o in zip(problem.requirements, found.outcomes, strict=True)
                if o is outcome
            ]
        )
        for outcome in Outcome
    }
    if found.is_met:
        what = "meets every requirement" if problem.requirements else "has these figures"
        said = [f"This design {what}, as confirmed by {runs}."]
        if is_complete and not progress.is_settled:
            said.append(f"The search had not settled, so there may be a better design. {_MORE}")
    elif by_outcome[Outcome.NOT_MET] and not chosen.is_feasible:
        said = [
            "No feasible design was found within the bounds. This is the nearest, and it does not "
            f"meet {by_outcome[Outcome.NOT_MET]}, as shown by {runs}."
        ]
        space = problem.space
        is_at_bound = (
            (found.design == space.low) | (found.design == space.high)
        ) & ~space.is_category
        if names := [
            each.name for each, at in zip(space.variables, is_at_bound, strict=True) if at
        ]:
            said.append(f"It lies on a bound of {in_words(names)}, so wider bounds may help.")
        said += [f"The search had not settled. {_MORE}"] * (not chosen.is_settled)
    elif by_outcome[Outcome.NOT_MET]:
        said = [
            f"This design does not meet {by_outcome[Outcome.NOT_MET]}, as shown by {runs}. The "
            f"budget was too small to find one that does. {_MORE}"
        ]
    elif by_outcome[Outcome.UNDECIDED]:
        said = [
            f"The runs cannot tell whether this design meets {by_outcome[Outcome.UNDECIDED]}, so "
            f"it must not be taken for feasible. {_MORE}"
        ]
    else:
        said = [f"The model failed in all of the runs that were to confirm this design. {_MORE}"]
    value = found.estimates[0].value
    if found.is_met and problem.requirements and margin > 1e-5 * abs(value):
        share = f", or {100 * margin / abs(value):.2g}%" if value else ""
        said.append(
            "It keeps a margin from its limits, so that the runs could confirm it. That costs "
            f"about {float(f'{margin:.2g}'):,g} in the {problem.objective}{share}."
        )
    if failures := max(found.failures):
        said.append(
            f"{failures:,} of those {found.runs:,} runs failed. The figures describe only the "
            "inputs at which the model works, and may be biased."
        )
    if progress.attempts > 1:
        said.append(f"{progress.attempts} designs were put to such a test, each with its own runs.")
    if progress.earlier:
        said.append(f"The search started from {counted(progress.earlier, 'earlier run')}.")
    said.append(
        "The intervals rest on a surrogate that those runs have tested. They cannot allow for a "
        "behaviour of the model of which no run shows a sign, such as another way to fail."
    )
    return said
