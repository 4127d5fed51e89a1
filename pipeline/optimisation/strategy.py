"""Look for the best design on surrogates, and then confirm it by fresh runs.

Each round follows from the earlier rounds and their runs alone, so a search can be taken up again
from a store. The method is that of the augmented space (Dubourg, Sudret and Bourinet 2011).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from pipeline.intervals.requirements import Outcome
from pipeline.intervals.validation import FEWEST_RUNS
from pipeline.loop import Strategy
from pipeline.optimisation.confirmation import Confirmation, confirm
from pipeline.optimisation.criterion import Criterion
from pipeline.optimisation.forms import Form, best_form
from pipeline.optimisation.landscape import FINE, ROUGH, Landscape
from pipeline.optimisation.problem import DesignProblem
from pipeline.optimisation.rounds import Purpose, Round, around, at_design, spread_out
from pipeline.optimisation.search import Candidate, Search
from pipeline.runs.run_set import Origin, RunSet, joined
from pipeline.surrogates.fit import FEWEST_RUNS as FEWEST_TO_FIT
from pipeline.surrogates.fit import one_thread
from pipeline.terminal import counted
from samplers.base import Array, Stream

#: The box's first and least radius, and by how much it shrinks while the best design stays in it.
_WIDEST, _NARROWEST, _SHRINK = 0.2, 0.03, 0.6
#: A limit is drawn in by this many reaches of its interval, and again after each that fell short.
_CAUTION = 1.5
#: Margins that cost next to nothing are made up to so many times wider.
_MOST_CAUTION = 4
#: With another confirmation in reserve, margins may cost so many gains that are worth a run.
_DEAREST = 12
#: A search is not settled before so many rounds.
_FEWEST_SEARCHES = 3
#: The forms of the surrogates are chosen on the first so many runs.
_CHOOSING = 64


class Confirmed(NamedTuple):
    """A confirmation, with the round of its runs and the surrogates that it tested."""

    found: Confirmation
    number: int
    landscape: Landscape
    criteria: list[Criterion]


@dataclass(frozen=True, eq=False)
class Progress:
    """
    Attributes
    ----------
    rounds, runs
        The runs are those of the first `done` rounds, behind the `earlier` ones of other questions.
    confirmed
        The best design that met its requirements, or else the last that was tested.
    """

    problem: DesignProblem
    rounds: list[Round]
    done: int
    runs: RunSet
    earlier: int
    confirmed: Confirmed | None
    attempts: int
    is_settled: bool


class Optimiser(Strategy[Progress]):
    """`stored` rounds are asked for again as they are. `is_noisy` is said of the model."""

    takes_any_runs = resumes_from_store = True
    cheaper = (
        "To finish sooner, give a smaller optimise.budget. A later command can go on from the "
        "saved runs."
    )

    def __init__(
        self, problem: DesignProblem, stored: Sequence[Round] = (), is_noisy: bool = False
    ) -> None:
        self._problem, self._space, self._is_noisy = problem, problem.space, is_noisy
        self._stored, self._rounds, self._done = list(stored), list[Round](), 0
        nothing = RunSet.at(np.empty((0, len(self._space.inputs))))
        self._runs = nothing.with_results(problem.outputs, np.empty((0, len(problem.outputs))))
        self._earlier, self._confirmed, self._is_settled = 0, list[Confirmed](), False
        self._landscape, self._form = cache(self._fitted), cache(self._best_form)
        self._fine = cache(self._fine_criteria)

    def ask(self, room: int) -> RunSet | None:
        if self._done == len(self._rounds):
            if self._stored and len(self._stored[0].x) > room:
                self._stored = []
            with one_thread():
                planned = self._stored.pop(0) if self._stored else self._next(room)
            if planned is None:
                return None
            self._rounds.append(planned)
        return RunSet.at(self._rounds[-1].x, Origin.PLACED, label=f"round={len(self._rounds)}")

    def tell(self, runs: RunSet) -> None:
        columns = [runs.labels.index(output) for output in self._problem.outputs]
        runs = runs.with_results(self._problem.outputs, runs.y[:, columns], reasons=runs.reasons)
        if not self._rounds:
            runs = runs[np.argsort(runs.keys, kind="stable")]  # Their order is that of arrival.
            self._earlier += len(runs)
        elif (last := self._rounds[-1]).purpose is Purpose.CONFIRM:
            with one_thread():
                landscape, criteria = self._fine(self._done, tuple(last.design))
                found = confirm(landscape, criteria, last.design, last.x, runs.y, last.draws)
            self._confirmed.append(Confirmed(found, len(self._rounds), landscape, criteria))
        self._runs, self._done = joined(self._runs, runs), len(self._rounds)

    def result(self) -> Progress:
        met = [each for each in self._confirmed if each.found.is_met]
        best = min(met, key=self._cost) if met else next(reversed(self._confirmed), None)
        is_settled = self._is_settled or any(each.is_settled for each in self._rounds)
        state = list(self._rounds), self._done, self._runs, self._earlier
        return Progress(self._problem, *state, best, len(self._confirmed), is_settled)

    def so_far(self) -> str:
        last, count = self._rounds[-1], counted(len(self._rounds[-1].x), "run")
        if last.purpose is Purpose.START:
            return f"Round {len(self._rounds)} spreads {count} over all designs."
        named = self._space.named(last.design).items()
        design = ", ".join(
            f"{k} = {v:.5g}" if isinstance(v, float) else f"{k} = {v}" for k, v in named
        )
        aim = "confirms it with" if last.purpose is Purpose.CONFIRM else "looks further with"
        return (
            f"After {counted(len(self._runs), 'run')}, the "
            f"{'best design' if last.is_feasible else 'nearest to a feasible design'} is {design}, "
            f"where the surrogate gives {last.objective:.5g} as the {self._problem.objective}.\n"
            f"Round {len(self._rounds)} {aim} {count}."
        )

    def _cost(self, confirmed: Confirmed) -> float:
        return self._problem.sign * confirmed.found.estimates[0].value

    def _next(self, room: int) -> Round | None:
        settings, space = self._problem.settings, self._space
        if room < 2 * FEWEST_RUNS or self._is_finished():
            return None
        size = settings.round_size * max(len(self._runs) // (12 * settings.round_size), 1)
        first = min(max(32, 3 * len(space.inputs), size), settings.budget // 2)
        worked = int(np.isfinite(self._runs.y).sum(axis=0).min())
        if worked < FEWEST_TO_FIT or (not self._rounds and worked < first):
            count = min(max(first - worked, size), room)
            return Round(Purpose.START, spread_out(space, count, self._stream), space.first)

        to_confirm = min(max(settings.budget // 6, 20), 128)
        # A second confirmation is kept in reserve, if the budget has room for one.
        has_spare = settings.budget >= 5 * to_confirm + 20 and not self._confirmed
        spare = room - to_confirm * (1 + has_spare)
        search = self._search(min(size, max(spare, 4)))
        self._is_settled = search.is_settled
        if not search.is_settled and spare >= min(size, settings.round_size) // 2:
            return search
        count = room if room < to_confirm + 2 * FEWEST_RUNS else to_confirm
        return self._confirmation(search, count, has_spare and room - count >= to_confirm)

    def _search(self, count: int) -> Round:
        """Runs around the best design, and at any others that may yet prove better."""
        landscape, centre = self._landscape(self._done), self._centre(self._done)
        last, sign = self._last_search(), self._problem.direction
        criteria = landscape.criteria(centre, ROUGH[0])
        bold, rivals = landscape.best(Search(criteria, sign, centre, ROUGH[1]), centre)
        if self._space.distance(bold.design, centre) > _NARROWEST:
            criteria = landscape.criteria(bold.design, ROUGH[0])
        search = Search(criteria, sign, bold.design, ROUGH[1])
        bold = search.best_from(bold.design)
        margins = landscape.margins(criteria, bold.design)
        safe = search.drawn_in(self._caution * margins).best_from(bold.design)
        # While the surrogates are poor, their margins would only keep the runs from the limits.
        is_near = self._space.distance(safe.design, bold.design) <= _WIDEST / 2
        best = safe if safe.is_feasible and is_near else bold

        moved = float(self._space.distance(best.design, centre))
        radius = max(_SHRINK * last.radius, min(moved, _WIDEST), _NARROWEST) if last else _WIDEST
        worth = self._worth(criteria[0], best)
        far = self._apart(
            [r for r in rivals if r.miss < bold.miss or r.cost < bold.cost - worth], best
        )
        # What a perfect surrogate might gain: the margins' cost, and the objective's own error.
        doubt = max(safe.cost - bold.cost, margins[:, 0].max() / 2)
        searches = sum(each.purpose is Purpose.SEARCH for each in self._rounds)
        is_settled = (
            last is not None
            and searches + self._earlier // _CHOOSING >= _FEWEST_SEARCHES
            and moved <= last.radius
            and not far
            and (not bold.is_feasible or (safe.is_feasible and doubt <= worth))
        )
        x = around(criteria, best, radius, far[: count // 4], count, self._stream)
        objective = criteria[0].value(best.design, self._problem.objective.statistic)
        state = objective, best.is_feasible, radius, 0, is_settled
        return Round(Purpose.SEARCH, x, best.design, *state)

    def _confirmation(self, search: Round, count: int, is_trial: bool) -> Round | None:
        """In place of that search, at its design with full margins; None if that gains nothing."""
        landscape, space, last = self._landscape(self._done), self._space, self._last_search()
        centre, radius = self._centre(self._done), last.radius if last else 1.0
        # The surrogates are known to be good only where the runs have been.
        box = space.box(centre, max(2 * radius, _WIDEST))
        design = space.nearest(np.clip(search.design, *box))
        criteria = landscape.criteria(design, FINE[0])
        fine = Search(criteria, self._problem.direction, design, FINE[1])
        margins = np.maximum(
            self._caution * landscape.margins(criteria, design), fine.least_margins
        )
        bold, best = (each.best_from(design, box) for each in (fine, fine.drawn_in(margins)))
        cost, most = best.cost - bold.cost, _DEAREST * self._worth(criteria[0], bold)
        if is_trial and (cost > most or not best.is_feasible):
            # Runs near the best design will show better than these what margin it needs.
            share = most / cost if best.is_feasible else 0.25
            margins = np.maximum(share * margins, fine.least_margins)
            best = fine.drawn_in(margins).best_from(bold.design, box)
        elif best.is_feasible:
            # Wider margins make a second confirmation rarer, and may cost nothing.
            worth = self._worth(criteria[0], best) / 2
            wider = margins * np.clip(worth / max(best.cost - bold.cost, 1e-300), 1, _MOST_CAUTION)
            if (safer := fine.drawn_in(wider).best_from(best.design, box)).is_feasible:
                best, margins = safer, wider
        fine = Search(criteria, self._problem.direction, best.design, FINE[1]).drawn_in(margins)
        design = (best := fine.best_from(best.design, box)).design
        objective = criteria[0].value(design, self._problem.objective.statistic)
        if met := [self._cost(each) for each in self._confirmed if each.found.is_met]:
            gain = min(met) - self._problem.sign * objective
            if not best.is_feasible or gain < self._problem.band * abs(objective) / 4:
                return None
        x, draws = at_design(criteria, best, count, self._stream)
        state = objective, bold.is_feasible, radius, draws, search.is_settled
        return Round(Purpose.CONFIRM, x, design, *state)

    @property
    def _stream(self) -> Stream:
        return Stream(self._problem.settings.seed, 2**27 + self._done)

    @property
    def _caution(self) -> float:
        return float(_CAUTION ** (1 + min(sum(not c.found.is_met for c in self._confirmed), 2)))

    def _worth(self, objective: Criterion, best: Candidate) -> float:
        """The least gain in the first criterion that is worth more runs."""
        scale = abs(best.cost)
        if self._problem.objective.statistic.is_probability:  # It is followed by a quantile.
            scale = objective.spread(best.design)
        return self._problem.band * scale / 4

    def _is_finished(self) -> bool:
        """Whether the search had settled, and the confirmation bore out what it had found."""
        if not self._rounds or not (last := self._rounds[-1]).is_settled:
            return False
        found = self._confirmed[-1].found
        return found.is_met or (not last.is_feasible and Outcome.NOT_MET in found.outcomes)

    def _apart(self, rivals: Sequence[Candidate], best: Candidate) -> list[Array]:
        """Those designs that lie outside the box, and away from the more promising ones."""
        kept = [best.design]
        for each in rivals:
            if self._space.distance(np.array(kept), each.design).min() > _WIDEST:
                kept.append(each.design)
        return kept[1:]

    def _last_search(self) -> Round | None:
        return next((r for r in reversed(self._rounds) if r.purpose is not Purpose.START), None)

    def _centre(self, done: int) -> Array:
        return self._rounds[done - 1].design if done else self._space.first

    def _fitted(self, done: int) -> Landscape:
        """From the runs of so many rounds."""
        runs = self._runs[: self._earlier + sum(len(each.x) for each in self._rounds[:done])]
        count = min(len(runs), _CHOOSING)
        forms = {name: self._form(name, count) for name in self._problem.outputs}
        return Landscape(self._problem, runs.x, runs.y, forms, self._centre(done), self._is_noisy)

    def _fine_criteria(
        self, done: int, design: tuple[float, ...]
    ) -> tuple[Landscape, list[Criterion]]:
        landscape = self._landscape(done)
        return landscape, landscape.criteria(np.array(design), FINE[0])

    def _best_form(self, output: str, count: int) -> Form:
        runs = self._runs[:count]
        return best_form(self._space, runs.x, runs.y[:, self._problem.outputs.index(output)])
