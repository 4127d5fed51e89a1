"""Evidence that points are not draws from the inputs' distribution."""

import math
from collections.abc import Iterator

import numpy as np

from pipeline.external.designs.boxes import levels
from samplers.base import Array, Stream, open_interval
from samplers.correlation import MAX_CORRELATED
from samplers.inputs import Inputs
from samplers.marginals import Marginal

#: The chance that points which do follow the inputs are said not to.
FALSE_ALARM = 0.001

# On Fisher's scale: other ways to impose a rank correlation give other normal scores.
_CORRELATION_SLACK = 0.05
_TESTS_OF_A_MARGINAL = 5


def misfit(x: Array, rounding: Array, weights: Array, inputs: Inputs, alarm: float) -> str:
    """What the inputs and pairs that fail a test show. Bonferroni's rule shares out `alarm`."""
    if not len(x):
        return ""
    order = np.lexsort(x.T)  # So that the order of the rows cannot matter.
    x, w = x[order], weights[order] / weights.sum()
    low, high = levels(x, rounding[order], inputs)
    z, found, fitting = _scores(low, high), [], []
    level = 0.7 * alarm / (_TESTS_OF_A_MARGINAL * len(inputs))
    for j, (name, marginal) in enumerate(zip(inputs.names, inputs.marginals, strict=True)):
        tests = _marginal_tests(marginal, x[:, j], low[:, j], high[:, j], z[:, j], w)
        if evidence := next((text for chance, text in tests if chance < level), None):
            if marginal.categories:
                evidence = "has its categories in other shares than its distribution gives"
            found.append(f"{name!r} {evidence}")
        elif marginal.distribution != "constant":
            fitting.append(j)
    found += _correlations(x, z, w, inputs, fitting[:MAX_CORRELATED], 0.3 * alarm)
    return "; ".join(found[:3]) + ("; and there is more" if found[3:] else "")


def _scores(low: Array, high: Array) -> Array:
    """Normal scores, spread at random over each value's probability so that ties do no harm."""
    from scipy.special import ndtri

    within = Stream().rng("misfit").random(low.shape)
    return np.asarray(ndtri(open_interval(low + (high - low) * within)))


def _marginal_tests(
    marginal: Marginal, x: Array, low: Array, high: Array, z: Array, w: Array
) -> Iterator[tuple[float, str]]:
    """Each test's p-value and what it saw."""
    from scipy.special import chdtr, chdtrc, ndtr

    count, n, is_weighted = len(x), 1 / float(w @ w), bool(np.ptp(w))
    tails = np.minimum(high, 1 - low) * ((high > low) | (not marginal.is_discrete))
    k = int(np.argmin(tails))
    if not tails[k] or not is_weighted:
        gives = "hardly ever gives" if tails[k] else "does not give"
        yield 2 * count * tails[k], f"has the value {x[k]:g}, which its distribution {gives}"

    first = np.unique(x, return_index=True)[1]
    if not marginal.is_discrete and len(first) <= 0.75 * count:
        mass, repeats = max(float((high - low)[first].sum()), 1e-300), count - len(first)
        ways = math.lgamma(count + 1) - math.lgamma(len(first) + 1) - math.lgamma(repeats + 1)
        values = "a single value" if len(first) == 1 else f"only {len(first):,} different values"
        yield (
            math.exp(min(ways + repeats * math.log(mass), 0)),
            f"takes {values} in {count:,} runs, as in a grid or a one-at-a-time study",
        )

    # Kolmogorov's distance, at its least over the rounding, with Massart's bound.
    order = np.argsort(x, kind="stable")
    upto = np.cumsum(w[order])
    gaps = np.stack([upto - high[order], low[order] - upto + w[order]])
    side, k = (int(i) for i in np.unravel_index(np.argmax(gaps), gaps.shape))
    seen, due = (upto[k] - w[order[k]], low[order[k]]) if side else (upto[k], high[order[k]])
    yield (
        2 * math.exp(-2 * n * max(float(gaps[side, k]), 0) ** 2),
        f"is {'below' if side else 'at most'} {x[order[k]]:g} in {abs(seen):.0%} of the runs, "
        f"where its distribution gives {due:.0%}",
    )
    if is_weighted or marginal.distribution == "constant":
        return
    shift = float(w @ z)
    yield (
        2 * ndtr(-abs(shift) * math.sqrt(n)),
        f"lies too {'high' if shift > 0 else 'low'}: its median is {np.median(x):g}, "
        f"where that of its distribution is {marginal.ppf(np.array(0.5)):g}",
    )
    if count > 1:
        squares, ends = float(((z - shift) ** 2).sum()), np.array([0.1, 0.9])
        (a, b), (c, d) = np.quantile(x, ends), marginal.ppf(ends)
        yield (
            2 * min(chdtr(count - 1, squares), chdtrc(count - 1, squares)),
            f"varies too {'much' if squares > count else 'little'}: the middle 80% of its values "
            f"go from {a:g} to {b:g}, and those of its distribution from {c:g} to {d:g}",
        )


def _correlations(
    x: Array, z: Array, w: Array, inputs: Inputs, columns: list[int], alarm: float
) -> list[str]:
    """Fisher's test on the normal scores of each pair, the worst first."""
    from scipy.special import stdtr
    from scipy.stats import spearmanr

    n, d = 1 / float(w @ w), len(columns)
    if d < 2 or n < 5:
        return []
    target, expected = np.zeros((d, d)), np.zeros((d, d))
    if inputs.correlation is not None:
        # By simulation, since discrete inputs weaken the correlation of their scores.
        target = np.array(inputs.correlation)[np.ix_(columns, columns)]
        size = min(20_000, 10_000_000 // len(inputs))
        draws = inputs.pointwise(open_interval(Stream().rng("copula").random((size, len(inputs)))))
        scores = _scores(*levels(draws, np.zeros_like(draws), inputs))[:, columns]
        expected = _fisher(scores, np.ones(size) / size) * (target != 0)
    gap = abs(_fisher(z[:, columns], w) - expected) - _CORRELATION_SLACK * (target != 0)
    chances = 2 * stdtr(n - 2, -np.sinh(np.triu(gap, 1).clip(0)) * math.sqrt(n - 2))
    pairs = np.argwhere(chances < alarm / math.comb(d, 2))
    found = []
    for a, b in pairs[np.argsort(chances[tuple(pairs.T)], kind="stable")][:4]:
        i, j = columns[a], columns[b]
        found.append(
            f"{inputs.names[i]!r} and {inputs.names[j]!r} have a rank correlation of "
            f"{spearmanr(x[:, i], x[:, j])[0]:.2f}, where the inputs give {target[a, b]:g}"
        )
    return found


def _fisher(z: Array, w: Array) -> Array:
    centred = (z - w @ z) * np.sqrt(w)[:, None]
    centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-150)
    return np.asarray(np.arctanh(np.clip(centred.T @ centred, -0.99, 0.99)))
