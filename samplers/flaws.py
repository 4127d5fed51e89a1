"""Where a design falls short of its inputs by more than chance explains."""

import math
from collections.abc import Iterator

import numpy as np

from samplers.base import Array, Stream, open_interval
from samplers.correlation import MAX_CORRELATED, copula, groups
from samplers.inputs import Inputs

#: From this correlation on, two columns count as nearly collinear.
COLLINEAR = 0.9
#: How far a rank correlation may be from its target without a word.
SLACK = 0.05
#: The nominal chance that independent draws are said to have a flaw.
FALSE_ALARM = 1e-4


def of_design(u: Array, inputs: Inputs) -> list[str]:
    """Sentences on a design in the unit cube, after its correlation has been imposed.

    >>> from samplers import sample
    >>> from samplers.marginals import UNIT
    >>> of_design(sample("lhs", 100, 40), Inputs.identical(UNIT, 40))
    []
    """
    varying = [j for j, m in enumerate(inputs.marginals) if m.distribution != "constant"]
    # Sequences are worst in their last columns.
    columns, n = varying[-MAX_CORRELATED:], len(u)
    if len(columns) < 2 or n < 5:
        return []
    names = [inputs.names[j] for j in columns]
    found = _correlations(u[:, columns])
    target = np.zeros_like(found)
    if inputs.correlation is not None:
        target = np.array(inputs.correlation)[np.ix_(columns, columns)]
    return [*_collinear(found, target, n, names), *_missed(found, target, n, names)]


def of_ties(inputs: Inputs) -> list[str]:
    """A sentence on the correlations that no design achieves, because of discrete inputs."""
    if inputs.correlation is None:
        return []
    columns = [j for group in groups(inputs.correlation) for j in group]
    marginals = [inputs.marginals[j] for j in columns]
    if not any(marginal.is_discrete for marginal in marginals):
        return []
    from scipy.stats import rankdata

    target = np.array(inputs.correlation)[np.ix_(columns, columns)]
    size = min(100_000, max(10_000, 2_000_000 // len(columns)))
    u = open_interval(Stream().rng("ties").random((size, len(columns))))
    u = copula(u, target, inputs.scores)
    for j, marginal in enumerate(marginals):
        if marginal.is_discrete:
            u[:, j] = rankdata(marginal.ppf(u[:, j]))
    found = _correlations(u)
    gaps = np.triu(abs(found - target) * (target != 0), 1)
    if gaps.max() <= SLACK:
        return []
    worst = _worst(gaps, gaps > SLACK, found, target, [inputs.names[j] for j in columns])
    return [f"{worst} Equal values of a discrete input weaken it, whatever the number of points."]


def _collinear(found: Array, target: Array, n: int, names: list[str]) -> Iterator[str]:
    from scipy.special import stdtrit

    is_free = np.triu(target == 0, 1)
    level = FALSE_ALARM / max(int(is_free.sum()), 1)
    # Among a few points, two columns may be in the very same order by chance.
    if math.log(2) - math.lgamma(n + 1) > math.log(level):
        return
    t = float(stdtrit(n - 2, level / 2))
    sizes = abs(found) * is_free
    if count := int((sizes > max(COLLINEAR, abs(t) / math.sqrt(n - 2 + t * t))).sum()):
        i, j = divmod(int(sizes.argmax()), len(names))
        pairs = f"{count:,} pairs of independent inputs are" if count > 1 else "one pair is"
        yield (
            f"{pairs} nearly collinear, such as {names[i]!r} and {names[j]!r} with a correlation "
            f"of {found[i, j]:.2f}. Their effects cannot be told apart, and estimates may be "
            "far off. Use more points, or another sampler such as lhs."
        )


def _missed(found: Array, target: Array, n: int, names: list[str]) -> Iterator[str]:
    """By Fisher's test, with the variance of Bonett and Wright (2000)."""
    from scipy.special import stdtrit

    is_asked = np.triu(target != 0, 1)
    ours, theirs = (np.arctanh(np.clip(each, -0.95, 0.95)) for each in (found, target))
    limit = -stdtrit(n - 2, FALSE_ALARM / 2 / max(int(is_asked.sum()), 1))
    is_beyond_chance = abs(ours - theirs) > limit * np.sqrt((1 + target**2 / 2) / (n - 3))
    gaps = abs(found - target) * (is_asked & is_beyond_chance)
    if gaps.max() > SLACK:
        worst = _worst(gaps, gaps > SLACK, found, target, names)
        yield f"{worst} Use more points, or another sampler such as lhs."


def _worst(gaps: Array, missed: np.ndarray, found: Array, target: Array, names: list[str]) -> str:
    i, j = divmod(int(gaps.argmax()), len(names))
    others = (
        f", and {count - 1:,} more of the pairs miss too" if (count := missed.sum()) > 1 else ""
    )
    return (
        f"the rank correlation of {names[i]!r} with {names[j]!r} is {found[i, j]:.2f}, "
        f"where {target[i, j]:g} was asked for{others}."
    )


def _correlations(u: Array) -> Array:
    """Those of uniform columns are their rank correlations. A column that never varies has none."""
    centred = u - u.mean(axis=0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), 1e-9)
    return np.asarray(centred.T @ centred)
