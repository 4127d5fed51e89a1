"""Find the sampler, seed and size behind rows, by drawing likely designs again.

The search is bounded by the samplers' declared effort and not by a clock, so that its result is
the same on every machine.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from pipeline.external.designs.boxes import ABSENT, Boxes, Indices
from pipeline.external.designs.found import Design
from pipeline.external.designs.strata import added
from samplers.base import Array, Sampler, Stream
from samplers.errors import BadInput
from samplers.registry import SAMPLERS, make

SEEDS = (1, 42, 2, 3, 123, 1234, 7, 4, 5, 12345, 10, 6, 8, 9, 100, *range(11, 21), 99, 1000)
#: In the microseconds of `Sampler.effort`; each of the file's coordinates adds one.
EFFORT = 700_000
#: The chance that one trial takes unrelated rows for its design. A search makes about 10,000.
FALSE_CLAIM = 1e-11
#: The share of a design that the file must hold. A grid holds some of any deterministic one.
LEAST_PRESENT, LEAST_PRESENT_IF_FIXED = 1 / 3, 0.8

_GLANCE = 48
_TRIAL_EFFORT = 50
_EFFORT_PER_LEFTOVER = 20_000


class Trial(NamedTuple):
    """`n` is 0 for a sequence, whose length the rows show."""

    name: str
    sampler: Sampler
    stream: Stream
    n: int


def likely_sizes(count: int) -> tuple[Indices, Array]:
    """Sizes from which `count` rows may have come, the likeliest first, and their odds.

    >>> likely_sizes(126)[0][:3].tolist()
    [126, 128, 64]
    """
    factors = {1: 1.0, 2: 0.4, 3: 0.1, 4: 0.2, 6: 0.03, 8: 0.1, 16: 0.05}
    round_ones = [2**k for k in range(27)] + [m * 10**k for m in (1, 2, 5) for k in range(1, 8)]
    two_digits = [m * 10**k for m in range(1, 100) for k in range(1, 7)]
    near = [count // k + np.arange(-64, 65) for k in factors]
    n = np.unique(np.concatenate([np.arange(2000), round_ones, two_digits, *near]))
    n = n[(n > 0) & (n <= 3 * count)]
    roundness = np.select([np.isin(n, round_ones), np.isin(n, two_digits)], [1, 0.4], 0.03)
    odds = 0.005 + sum(w / (1 + abs(k * n - count)) for k, w in factors.items())
    odds = roundness * odds + (n == count) + 0.05 * (2 * n == count)
    order = np.argsort(-odds, kind="stable")
    return n[order], odds[order]


class Search:
    """Takes one design after another out of the `free` rows."""

    def __init__(self, boxes: Boxes, free: Indices, name: str, sampler: Sampler, seed: int) -> None:
        self.boxes, self.free, self._inputs = boxes, free, boxes.inputs
        self._d = len(self._inputs)
        self._given = Trial(name, sampler, Stream(seed), 0)
        built_in = {other: make(other) for other in SAMPLERS}
        self._samplers = [(name, sampler), *(s for s in built_in.items() if s[1] != sampler)]
        self._is_own = type(sampler) not in map(type, built_in.values())
        self._effort = float(EFFORT + len(free) * self._d)
        self._tried: set[tuple[object, ...]] = set()

    def designs(self) -> list[Design]:
        found: list[Design] = []
        while len(self.free) and (design := self._next(found)):
            self._take(design.present)
            while design.can_multiply and (larger := self._grown(design)):
                design = larger
            found.append(design)
            self._effort = min(self._effort, _EFFORT_PER_LEFTOVER * len(self.free))
        return found

    def _take(self, rows: Indices) -> None:
        self.free = self.free[~np.isin(self.free, rows, kind="table")]

    def _next(self, found: Sequence[Design]) -> Design | None:
        for trial in self._replicates(found):
            if design := self._attempt(trial):
                return design
        for k, trial in enumerate(self._trials(found)):
            if k and self._effort <= 0:
                break
            is_expected = not k and not found
            if (is_expected or self._affords(trial)) and (design := self._attempt(trial)):
                return self._best(design, trial)
        return None

    def _affords(self, trial: Trial) -> bool:
        return trial.sampler.effort(trial.n or _GLANCE, self._d) <= self._effort

    def _replicates(self, found: Sequence[Design]) -> Iterator[Trial]:
        """What `estimate` would have drawn after the last design: see its `replicates`."""
        if not found or not (sampler := (last := found[-1]).sampler) or not sampler.randomised:
            return
        start, replicate = divmod(last.stream.replicate, 2**32)
        n = 0 if sampler.extends_with_n else last.first_size
        ahead = [(replicate + step + (start << 32), n) for step in (1, 2, 3)]
        for number, size in ahead + [((start + n) << 32, start + n)] * bool(n):
            yield Trial(last.name, sampler, Stream(last.stream.seed, number), size)

    def _trials(self, found: Sequence[Design]) -> Iterator[Trial]:
        """In the order of their effort over their odds, after the one that the settings name."""
        sizes, odds = (a.tolist() for a in likely_sizes(len(self.free)))
        given = self._given

        def series(trial: Trial, weight: float) -> Iterator[tuple[float, Trial]]:
            sampler = trial.sampler
            if sampler.extends_with_n:
                yield sampler.effort(_GLANCE, self._d) / (4 * weight), trial
                return
            # The effort of a user's own sampler is not known.
            most = 24 if self._is_own and sampler is given.sampler else None
            for n, chance in islice(zip(sizes, odds, strict=True), most):
                effort = _TRIAL_EFFORT + sampler.effort(n, self._d)
                yield effort / (weight * chance), trial._replace(n=n)

        seeds = {seed: 0.3 / (k + 3) for k, seed in enumerate(SEEDS)} | {0: 1, given.stream.seed: 3}
        every = [
            series(Trial(name, sampler, Stream(seed), 0), weight * (0.1 if k else 1))
            for k, (name, sampler) in enumerate(self._samplers)
            for seed, weight in (seeds if sampler.randomised else {0: 1}).items()
            if k or not self._is_own or weight >= 1
        ]
        for last in found[-1:]:
            if last.sampler and last.sampler.randomised:
                number = max(d.stream.replicate % 2**32 for d in found if d.sampler == last.sampler)
                after = Stream(last.stream.seed, number + 1)
                every.append(series(Trial(last.name, last.sampler, after, 0), 3))
        yield given._replace(n=0 if given.sampler.extends_with_n else sizes[0])
        yield from (trial for _, trial in heapq.merge(*every, key=lambda pair: pair[0]))

    def _best(self, design: Design, trial: Trial) -> Design:
        """Some samplers share points between sizes, and deterministic ones with each other."""
        if len(design.present) == len(self.free) and not design.absent:
            return design
        sizes = likely_sizes(len(self.free))[0][:12].tolist()
        fixed = [pair for pair in self._samplers if not pair[1].randomised]
        rivals = [
            Trial(name, sampler, trial.stream, n)
            for name, sampler in ([trial[:2]] if trial.sampler.randomised else fixed)
            for n in ([0] if sampler.extends_with_n else sizes)
        ]
        others = (self._attempt(rival) for rival in rivals if self._affords(rival))
        return max([design, *filter(None, others)], key=lambda d: len(d.present) - d.absent / 2)

    def _attempt(self, trial: Trial) -> Design | None:
        name, sampler, stream, n = trial
        key = id(sampler), stream, n, sampler.randomised or len(self.free)
        if key in self._tried:
            return None
        self._tried.add(key)
        try:
            for u, first_size, rows in self._fixed(trial) if n else self._sequence(trial):
                share = np.mean(rows != ABSENT)
                if not sampler.randomised and share * len(u) < len(self.free) / 2:
                    continue
                least = LEAST_PRESENT if sampler.randomised else LEAST_PRESENT_IF_FIXED
                if share >= least and self._is_proven(u, rows):
                    weights = sampler.weights(len(u), self._d, stream)
                    return Design(name, sampler, stream, u, rows, first_size, weights)
        except BadInput:  # The sampler has no design of this size.
            pass
        return None

    def _draw(self, trial: Trial, n: int) -> Array:
        self._effort -= _TRIAL_EFFORT
        if not trial.sampler.obstacle(n, self._d):
            self._effort -= trial.sampler.effort(n, self._d)
        return trial.sampler.draw(n, self._d, trial.stream)

    def _match(self, u: Array) -> Indices:
        self._effort -= 300 + (len(u) + len(self.free)) / 2
        return self.boxes.match(u, self.free)

    def _is_proven(self, u: Array, rows: Indices) -> bool:
        return self.boxes.log_chance(u, rows, self.free) < math.log(FALSE_CLAIM)

    def _shows(self, u: Array) -> bool:
        """Whether the file holds enough of these values to be worth a closer look."""
        return bool(self.boxes.excess(u).sum() > len(u) / 4)

    def _fixed(self, trial: Trial) -> Iterator[tuple[Array, int, Indices]]:
        """The design as `design` correlates it, and as `estimate` does its small first blocks."""
        u = self._draw(trial, trial.n)
        if self._shows(u[:_GLANCE]) and not self._inputs.obstacle(trial.n):
            yield (mixed := self._inputs.reordered(u)), trial.n, self._match(mixed)
        if self._inputs.correlation is not None and (trial.n <= 16 or trial.stream.replicate):
            self._effort -= _TRIAL_EFFORT
            if self._shows((mixed := self._inputs.coupled(u))[:_GLANCE]):
                yield mixed, trial.n, self._match(mixed)

    def _sequence(self, trial: Trial) -> Iterator[tuple[Array, int, Indices]]:
        """A head that was reordered to a correlation, if any, and a tail made point by point."""
        count = len(self.free)
        raw = self._draw(trial, min(3 * count, 1024))
        u = self._inputs.coupled(raw)
        # A short replicate shows only at the start, and a file that lacks the start only later.
        glances = slice(4), slice(_GLANCE), slice(count, count + _GLANCE)
        if not any(self._shows(v[glance]) for v in (u, raw) for glance in glances):
            return
        while True:
            rows = self._match(u)
            size = self._length(rows)
            head = 0 if u is raw else self._run_length(raw)
            if len(u) >= 3 * count or max(size, head) < len(u) / 2:
                break
            raw = self._draw(trial, min(4 * len(u), 3 * count))
            u = self._inputs.coupled(raw)
        first = size
        if u is not raw and (rows[: self._d + 1] == ABSENT).any():
            tail = int(np.argmax(rows[self._d + 1 :] != ABSENT)) + self._d + 1 if size else 0
            if (reordered := self._head(raw, [tail, head] if tail else [head])) is not None:
                first = len(reordered)
                u[:first], size = reordered, max(size, first)
                size = max(first, self._length(self._match(u)))
        if size:
            yield u[:size].copy(), first, self._match(u[:size])

    def _length(self, rows: Indices) -> int:
        """The likeliest length of a sequence, given which of its points have a row."""
        gain = -np.log(np.minimum(len(self.free) * self.boxes.volumes[rows], 1))
        gain = np.where(rows == ABSENT, -1.5, gain)
        # Gaps at the start do not count against what follows them.
        gain[: np.argmax(rows != ABSENT)] = 0
        total = np.append(0, np.cumsum(gain))
        return int(np.argmax(total))

    def _run_length(self, raw: Array) -> int:
        """How far along the sequence its values occur in the file, however they are paired."""
        return int(np.argmax(np.append(0, np.cumsum(self.boxes.excess(raw) - 0.4))))

    def _head(self, raw: Array, guesses: list[int]) -> Array | None:
        """The start of the sequence, reordered at the size with which most rows agree."""
        near = [guess + step for step in (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, 6) for guess in guesses]
        usual = likely_sizes(len(self.free))[0][:16].tolist()
        sizes = [n for n in dict.fromkeys([*near[:2], *usual[:3], *near, *usual]) if n > self._d]
        best, most = None, 0
        for n in [n for n in sizes if n <= len(raw)][: max(5, 200_000 // len(self.free))]:
            rows = self._match(u := self._inputs.reordered(raw[:n]))
            if (count := int((rows != ABSENT).sum())) > most and self._is_proven(u, rows):
                best, most = u, count
        return best

    def _grown(self, design: Design) -> Design | None:
        """The Latin hypercube with its next extension, whose rows are then taken."""
        n, count = len(design.u), len(self.free)
        factors = dict.fromkeys([2, round(count / n) + 1, *range(3, min(3 * count // n, 64) + 5)])
        # One that was extended before its seed was known had the seed of the settings.
        streams = dict.fromkeys([design.stream, self._given.stream, Stream()])
        for factor in factors if count else ():
            if factor < 2 or (factor > 2 and n * factor > 4 * count + 4096):
                continue
            for stream in streams:
                rows = self._match(new := added(design.u, factor, self._inputs, stream))
                if self._is_proven(new, rows):
                    self._take(rows[rows != ABSENT])
                    u, rows = np.vstack([design.u, new]), np.append(design.rows, rows)
                    return replace(design, u=u, rows=rows)
        return None
