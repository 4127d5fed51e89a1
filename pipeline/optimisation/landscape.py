"""What the runs so far say of every design: surrogates, margins, and the best design on them."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.special import expit

from functions.statistics import Statistic
from pipeline.intervals.requirements import Measure
from pipeline.intervals.validation import FEWEST_RUNS, Discrepancy, Predicted, validated
from pipeline.optimisation.criterion import Criterion, plain_draws
from pipeline.optimisation.forms import Form, is_plateau, link_of
from pipeline.optimisation.problem import DesignProblem, as_quantile, quantile
from pipeline.optimisation.search import Candidate, Search
from pipeline.optimisation.settings import RAREST
from pipeline.surrogates.fit import Mask, Surrogate, fit
from pipeline.surrogates.link import IDENTITY, Link, fit_latent
from samplers.base import Array, Stream
from samplers.registry import make

#: Draws on which a statistic is taken, and on which a search follows it: in passing, and at last.
ROUGH, FINE = (2**12, 48), (2**15, 256)
#: So many runs nearest to a design, or a third of all, show how good the surrogates are there.
_NEARBY = 24
_SCREENED, _STARTS = 128, 2
#: A design must work nearly as often as the best do.
_WORKING = 0.998
#: A prediction may lie so many times the range of the runs beyond them.
_FURTHEST = 3.0


class Landscape:
    """Surrogates of the design and the inputs together, judged by the runs nearest to `centre`.

    `y` has a column for each of the problem's outputs, and `forms` say how each is fitted.
    `is_noisy` says that the model has noise of its own.
    """

    def __init__(
        self,
        problem: DesignProblem,
        x: Array,
        y: Array,
        forms: Mapping[str, Form],
        centre: Array,
        is_noisy: bool,
    ) -> None:
        self.problem, self._space, self._seed = problem, problem.space, problem.settings.seed
        self._is_noisy, self._runs = is_noisy, (x, y)
        self._x, self.surrogates, self.links = {}, {}, {}
        for output, column in zip(problem.outputs, y.T, strict=True):
            own, values = x[worked := np.isfinite(column)], column[worked]
            # Runs with one value would favour a constant, which says nothing of other designs.
            judges = (near := self._nearby(own, centre)) | (not np.ptp(values[near]))
            self.links[output] = link = link_of(self._space, forms[output], own, values)
            self.surrogates[output], rows = fit_latent(
                link, forms[output].coordinates, own, values, judges, self._seed
            )
            self._x[output] = own[rows]
        u = make("scrambled_sobol").draw(_SCREENED, len(self._space), Stream(self._seed, len(x)))
        self.screened = self._space.spread_over(u)
        self._draws = plain_draws(self._space.uncertain, ROUGH[0], self._seed)
        self._working = []
        if not (worked := np.isfinite(y).all(axis=1)).all():
            self._working.append(self._works(fit(self._space.inputs, x, worked.astype(float))))

    def criteria(self, design: Array, size: int) -> list[Criterion]:
        """The objective, each requirement, and that the model works, as they are near `design`."""
        problem = self.problem
        objective = self._criterion(problem.objective, design)
        if objective.statistic.is_probability:
            objective = self._at_its_level(objective, design)
        found = [objective]
        for each in map(as_quantile, problem.requirements):
            low, high = each.allowed()
            found.append(replace(self._criterion(each.measure, design), low=low, high=high))
        return [each.aimed(design, size, self._seed) for each in found] + self._working

    def margins(self, criteria: list[Criterion], design: Array) -> Array:
        """A row each for how far below and above the criteria their intervals are likely to end."""
        count = len(self.problem.measures)
        found = [self._reach(k, each, design) for k, each in enumerate(criteria[:count])]
        return np.array(found + [(0, 0)] * (len(criteria) - count)).T

    def _reach(self, k: int, criterion: Criterion, design: Array) -> tuple[float, float]:
        sample, confidence = criterion.sample(design), self.problem.settings.confidence
        expected = self._rehearsal(self.problem.measures[k].output, criterion, design, sample)
        link = criterion.link.uncensored if criterion.statistic.probability else criterion.link
        _, low, high = validated(
            criterion.statistic,
            sample,
            replace(expected, bias=0, slope=0),
            confidence,
            link,
            has_sampling_error=len(sample.values) >= FINE[0],
        )
        value = sample.of(criterion.statistic, link(sample.values + criterion.sd * sample.noise))
        return max(value - low, 0), max(high - value, 0)

    def best(self, search: Search, centre: Array) -> tuple[Candidate, list[Candidate]]:
        """The best design anywhere, and those far from it that may yet prove better.

        It leaves the neighbourhood of `centre` only for one that is better by its uncertainty.
        """
        designs = np.vstack([self.screened, *self._other_categories(centre)])
        screened = list(map(search.judged, designs, search.values(designs)))
        starts = [centre]
        for each in sorted(screened, key=lambda each: each.rank):
            if (
                len(starts) <= _STARTS
                and self._space.distance(np.array(starts), each.design).min() > 0.3
            ):
                starts.append(each.design)
        optima = [search.best_from(start) for start in starts]
        every = [*optima, *screened]
        doubts = self._doubts(search, np.array([each.design for each in every]))
        doubts = np.sqrt(np.maximum(doubts**2 - doubts[0] ** 2, 0))
        wary = [
            search.drawn_in(doubt).best_from(each.design)
            if k and each.rank < optima[0].rank
            else each
            for k, (each, doubt) in enumerate(zip(optima, doubts, strict=False))
        ]
        ranks = [(each.rank[0], each.cost + d[0]) for each, d in zip(wary, doubts, strict=False)]
        best = optima[ranks.index(min(ranks))]
        hopes = (
            search.judged(e.design, e.values, 2 * d) for e, d in zip(every, doubts, strict=True)
        )
        rivals = [each for each in hopes if each.rank < best.rank]
        return best, sorted(rivals, key=lambda each: each.rank)

    def _criterion(self, measure: Measure, design: Array) -> Criterion:
        surrogate, link = self.surrogates[measure.output], self.links[measure.output]

        def uncertainty(x: Array) -> Array:
            return surrogate.uncertainty(x) * (
                1 if link.uncensored == IDENTITY else link.slope(link(predict(x)))
            )

        def predict(x: Array) -> Array:
            """Far from the runs a polynomial may give anything, which would mislead a search."""
            return np.clip(surrogate.predict(x), least - reach, most + reach)

        least, most = surrogate.y.min(), surrogate.y.max()
        reach, functions = _FURTHEST * (most - least), (predict, uncertainty)
        found = Criterion(self._space, *functions, measure.statistic, 0.0, self._draws, link)
        if not self._may_be_noisy(link):
            return found
        scatter = self._rehearsal(measure.output, found, design, found.sample(design)).sd
        return replace(found, sd=scatter)

    def _at_its_level(self, criterion: Criterion, design: Array) -> Criterion:
        """A probability falls just as the quantile that now lies at its limit moves inwards."""
        statistic = criterion.statistic
        for _ in range(3):  # Each sample reaches further into the tail than the last.
            chance = min(max(criterion.value(design, statistic), RAREST), 1 - RAREST)
            level = 1 - chance if statistic.is_above else chance
            criterion = replace(criterion, statistic=quantile(level))
            criterion = criterion.aimed(design, ROUGH[0], self._seed)
        return criterion

    def _rehearsal(
        self, output: str, criterion: Criterion, design: Array, sample: Predicted
    ) -> Discrepancy:
        """What the held-out errors of the runs near this design let one expect of fresh runs."""
        return self.discrepancy(criterion, sample, *self.held_out(output, design))

    def held_out(self, output: str, design: Array) -> tuple[Array, Array]:
        """The latent values of the runs nearby, as predicted without each and as found."""
        surrogate, link = self.surrogates[output], self.links[output]
        is_seen = link.shows(link(surrogate.y))
        rows = np.flatnonzero(is_seen | (is_seen.sum() < FEWEST_RUNS))
        rows = rows[self._nearby(self._x[output][rows], design)]
        return surrogate.held_out[rows], surrogate.y[rows]

    def is_plateau(self, output: str, value: float) -> bool:
        x, y = self._runs[0], self._runs[1][:, self.problem.outputs.index(output)]
        return is_plateau(self._space, x[np.isfinite(y)], y[np.isfinite(y)], value)

    def discrepancy(
        self, criterion: Criterion, sample: Predicted, predicted: Array, real: Array
    ) -> Discrepancy:
        """From the runs in the criterion's tail, if it has one, and any that were misjudged."""
        confidence = self.problem.settings.confidence
        if criterion.level is None:
            return Discrepancy.measured(
                predicted, real, np.ones(len(real), bool), confidence, False
            )
        edge = sample.of(quantile(criterion.level), sample.values)
        is_near = nearest_to_tail(criterion, sample, predicted) | (
            (real > edge) != (predicted > edge)
        )
        seen = real[criterion.link.shows(criterion.link(real))]
        has_steps = not self._may_be_noisy(criterion.link) or len(np.unique(seen)) < len(seen)
        return Discrepancy.measured(predicted, real, is_near, confidence, has_steps)

    def _may_be_noisy(self, link: Link) -> bool:
        """The trial cannot see noise if its point lies at an output's floor."""
        return self._is_noisy or link.is_censoring

    def _works(self, working: Surrogate) -> Criterion:
        """From a surrogate of 1 where the model works and 0 where it fails."""

        def chance(x: Array) -> Array:
            return np.asarray(expit(20 * (working.predict(x) - 0.5)))

        def no_doubt(x: Array) -> Array:
            return np.zeros(len(x))

        found = Criterion(self._space, chance, no_doubt, Statistic("mean"), 0.0, self._draws)
        shares = found.near(self.screened[0], 16)(self.screened)
        return replace(found, low=_WORKING * float(np.quantile(shares, 0.9)))

    def _nearby(self, x: Array, design: Array) -> Mask:
        space = self._space
        gaps = (x[:, space.columns] - design) / (space.high - space.low)
        distances = (np.where(space.is_category, gaps != 0, gaps) ** 2).sum(axis=1)
        is_near = np.zeros(len(x), bool)
        is_near[np.argsort(distances, kind="stable")[: max(_NEARBY, len(x) // 3)]] = True
        return is_near

    def _other_categories(self, design: Array) -> list[Array]:
        places = np.arange(len(design))
        return [
            np.where(places == k, value, design)
            for k in np.flatnonzero(self._space.is_category)
            for value in self._space.variables[k].values
        ]

    def _doubts(self, search: Search, designs: Array) -> Array:
        """For each design and criterion, about the sd of its error."""
        columns = []
        for each in search.criteria:
            x = self._space.points(designs[:, None], each.draws.x[:4])
            doubt = each.uncertainty(x.reshape(-1, x.shape[-1])).reshape(x.shape[:2]).mean(axis=1)
            if not each.statistic.is_location:  # A spread is in doubt by the same share.
                spread = each.spread(designs[0]) or math.inf
                doubt = each.value(designs[0]) * np.minimum(doubt / spread / 4, 0.25)
            columns.append(doubt)
        return np.column_stack(columns)


def nearest_to_tail(criterion: Criterion, sample: Predicted, predicted: Array) -> Mask:
    """The runs that were predicted in its tail or near that, and at least the nearest few."""
    assert criterion.level
    tail = min(criterion.level, 1 - criterion.level)
    inside = min(8 * tail, 0.5 + tail)
    edge = sample.of(quantile(1 - inside if criterion.side > 0 else inside), sample.values)
    outwards = criterion.side * (predicted - edge)
    return np.asarray(outwards >= min(np.sort(outwards)[-FEWEST_RUNS:][0], 0))
