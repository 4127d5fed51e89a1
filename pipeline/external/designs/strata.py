"""Latin hypercubes by their strata: seeing one in rounded rows, and multiplying its points."""

import math
from itertools import accumulate

import numpy as np

from pipeline.external.designs.boxes import ABSENT, PAD, Boxes, Indices, Mask, joint
from samplers.base import Array, Stream, open_interval
from samplers.inputs import Inputs
from samplers.latin import LatinHypercube

#: The shares of a hypercube that must be present, and of the rows that may be strangers to it.
LEAST_PRESENT, MOST_STRANGERS = 0.8, 0.15
#: The chance that independent draws pass for a Latin hypercube.
FALSE_CLAIM = 1e-6


def strata_of(u: Array, n: int) -> Indices:
    """The stratum of each value, of n equal ones."""
    # The middle of a halved stratum is on a boundary. It takes either side, but always the same.
    nudge = np.copysign(1e-15, np.sin(1e6 * u + np.arange(u.shape[1])))
    return np.clip((u + nudge) * n, 0, n - 1).astype(np.intp)


def is_latin(u: Array) -> bool:
    return all(np.bincount(column).max() == 1 for column in strata_of(u, len(u)).T)


def added(u: Array, factor: int, inputs: Inputs, stream: Stream) -> Array:
    """The points that make the Latin hypercube `u` one of `factor` times its size.

    They fill the finer strata that `u` leaves empty, paired as in a Latin hypercube of their own
    that has the inputs' rank correlation (Sallaberry, Helton and Hora 2008).
    """
    (n, d), total = u.shape, len(u) * factor
    new = LatinHypercube().draw(total - n, d, Stream(int(stream.key("extension", n, total))))
    within = np.clip(new * len(new) % 1, 1e-6, 1 - 1e-6)
    new = inputs.coupled(new) if inputs.obstacle(len(new)) else inputs.reordered(new)
    out = np.empty(new.shape)
    for j, taken in enumerate(strata_of(u, total).T):
        empty = np.flatnonzero(np.bincount(taken, minlength=total) == 0)
        out[np.argsort(new[:, j]), j] = (empty + within[:, j]) / total
    return open_interval(out)


def latin_among(boxes: Boxes, rows: Indices, sizes: Indices) -> tuple[Array, Indices] | None:
    """The Latin hypercube that most of `rows` form, of one of `sizes`: its points and their rows.

    Points that are absent get the empty strata.
    """
    count = len(rows)
    sizes = sizes[(sizes >= (1 - MOST_STRANGERS) * count) & (sizes * LEAST_PRESENT <= count)]
    sizes = sizes[: max(8, 3_000_000 // (count + 1))]
    low, high = boxes.low[rows], boxes.high[rows]
    few = boxes.sharpest[:3]
    strangers = np.array([_strangers(low[:, few], high[:, few], n) for n in sizes])
    # Evenly spaced values share no stratum at any larger size either, so empty ones count too.
    faults = strangers + abs(sizes - count + strangers)
    found = []
    for n in sizes[np.argsort(faults, kind="stable")[:3]].tolist():
        if (kept := _without_strangers(low, high, n)) is None or kept.sum() < LEAST_PRESENT * n:
            continue
        choices = _log_arrangements(count, count - kept.sum()) + math.log(len(sizes))
        sharp = np.equal(*_span(low[kept], high[kept], n)).sum(axis=0)
        logs = np.array([_log_arrangements(n, k) - k * math.log(n) for k in sharp])
        choices -= math.lgamma(count - kept.sum() + 1)
        if joint(logs, boxes.inputs) + choices > math.log(FALSE_CLAIM):
            continue
        if (u := _placed(low[kept], high[kept], n)) is not None:
            found.append((u, np.append(rows[kept], np.full(n - kept.sum(), ABSENT))))
            if kept.all():
                break
    # Each stranger and each absent point counts against a size.
    return min(found, key=lambda seen: len(seen[1]) - 2 * (seen[1] != ABSENT).sum(), default=None)


def _log_arrangements(n: int, k: int) -> float:
    return math.lgamma(n + 1) - math.lgamma(n - k + 1)


def _span(low: Array, high: Array, n: int) -> tuple[Indices, Indices]:
    """The first and the last stratum that each value may be in."""
    first, last = (np.clip(end * n, 0, n - 1).astype(np.intp) for end in (low, high))
    return first, last


def _strangers(low: Array, high: Array, n: int) -> int:
    """How many rows at least are too many for n strata, by the values whose stratum is sure."""
    sure = (first[first == last] for first, last in zip(*_span(low.T, high.T, n), strict=True))
    return max(len(strata) - int(np.count_nonzero(np.bincount(strata))) for strata in sure)


def _crowded(first: Indices, last: Indices) -> Mask:
    """The values of one column that compete for too few strata."""
    order = np.lexsort((first, last))
    is_crowded, stratum, start = np.zeros(len(first), bool), -1, 0
    for k, (a, b) in enumerate(zip(first[order].tolist(), last[order].tolist(), strict=True)):
        if a > stratum:
            start = k
        elif b <= stratum:
            is_crowded[order[start : k + 1]] = True
            start = k
        stratum = min(max(stratum + 1, a), b)
    return is_crowded


def _without_strangers(low: Array, high: Array, n: int) -> Mask | None:
    """Drop the rows that are crowded in most columns, until none is."""
    if _strangers(low, high, n) > MOST_STRANGERS * len(low):
        return None
    kept = np.asarray(((high > PAD) & (low < 1 - PAD)).all(axis=1))
    first, last = _span(low.T, high.T, n)
    for _ in range(max(3, 3_000_000 // low.size)):
        if (~kept).sum() > MOST_STRANGERS * len(low):
            break
        crowds = np.zeros(len(low), np.intp)
        for a, b in zip(first, last, strict=True):
            crowds[kept] += _crowded(a[kept], b[kept])
        if not crowds.any():
            return kept
        # A stranger is crowded in every column, but each of its neighbours in only one.
        worst = np.flatnonzero(crowds == crowds.max())
        kept[worst if crowds.max() > 2 and len(worst) > 8 else worst[:1]] = False
    return None


def _placed(low: Array, high: Array, n: int) -> Array | None:
    """n points, one in each stratum, of which the first lie in these boxes; if there are such."""
    rng, count = Stream().rng("strata", n), len(low)
    u = np.empty((n, low.shape[1]))
    for j, (first, last) in enumerate(zip(*(end.T for end in _span(low, high, n)), strict=True)):
        # Equal values take their strata at random, so that these say nothing of other columns.
        order = np.lexsort((rng.permutation(n)[:count], first, last))
        strata = np.empty(count, np.intp)
        strata[order] = list(accumulate(first[order].tolist(), lambda a, b: max(a + 1, b)))
        if (strata > last).any():
            return None
        within = rng.random(n)
        a, b = np.maximum(low[:, j], strata / n), np.minimum(high[:, j], (strata + 1) / n)
        middles = (strata + 0.5) / n
        is_centred = ((a <= middles) & (middles <= b)).all()
        u[:count, j] = middles if is_centred else a + (b - a) * within[strata]
        shuffled = rng.permutation(n)
        empty = shuffled[np.bincount(strata, minlength=n)[shuffled] == 0]
        u[count:, j] = (empty + within[empty]) / n
    return open_interval(u)
