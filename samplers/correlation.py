"""Rank correlation between inputs (Iman and Conover 1982, doi:10.1080/03610918208812265)."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from samplers.base import Array, open_interval
from samplers.errors import BadInput

#: `normal` scores converge to the Gaussian copula with the target's rank correlation. `raw` ones
#: are the points themselves, as in Kalagnanam and Diwekar (1997), and miss the target a little.
Scores: TypeAlias = Literal["normal", "raw"]
Matrix: TypeAlias = tuple[tuple[float, ...], ...]

MAX_CORRELATED = 2_000
#: How far a repair may move a rank correlation. The conversion to normal scores adds up to 0.018.
MAX_REPAIR = 0.02

_ROUNDING = 1e-10


def iman_conover(u: Array, target: ArrayLike, scores: Scores = "normal") -> Array:
    """Reorder each column of the design `u` towards the rank correlation matrix `target`.

    The scores come from the design's own points, so what evenness it has largely survives.

    >>> u = np.array([[0.1, 0.5], [0.3, 0.9], [0.5, 0.1], [0.7, 0.7], [0.9, 0.3]])
    >>> iman_conover(u, [[1, -1], [-1, 1]])[:, 1]
    array([0.9, 0.7, 0.5, 0.3, 0.1])
    """
    columns = np.array(u.T, dtype=np.float64, order="C")
    mixed = mixed_scores(centred_scores(columns, scores), target, scores)
    for column, values in zip(columns[1:], mixed, strict=True):
        column[np.argsort(values)] = np.sort(column)
    return columns.T


def centred_scores(columns: Array, scores: Scores) -> Array:
    """The scores of a design's columns, which are the contiguous rows of `columns`."""
    from scipy.special import ndtri

    score: Array = ndtri(columns) if scores == "normal" else columns.copy()
    score -= score.mean(axis=1, keepdims=True)
    return score


def mixed_scores(score: Array, target: ArrayLike, scores: Scores) -> Array:
    """Scores with the target's correlation, whose ranks each column after the first takes."""
    covariance = score @ score.T
    # Sequences repeat columns at small n; the ridge keeps the factor defined.
    covariance.flat[:: len(covariance) + 1] += _ROUNDING * (covariance.diagonal() + 1)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance))
    # Both factors are triangular, so the first column keeps its order.
    return np.asarray((factor(target, scores) @ whiten)[1:] @ score)


def copula(u: Array, target: ArrayLike, scores: Scores = "normal") -> Array:
    """Map independent uniform rows, one by one, to the distribution that `iman_conover` nears."""
    from scipy.special import ndtr, ndtri

    lower = factor(target, scores)
    if scores == "normal":
        return open_interval(ndtr(ndtri(u) @ lower.T))
    mixed = lower @ (u - 0.5).T
    levels = [np.interp(x, *_uniform_sum(tuple(w))) for x, w in zip(mixed, lower, strict=True)]
    return open_interval(np.column_stack(levels))


def factor(target: ArrayLike, scores: Scores = "normal") -> Array:
    """The Cholesky factor of the scores' linear correlation."""
    linear = _linear(target, scores)
    try:
        return np.asarray(np.linalg.cholesky(linear), dtype=np.float64)
    except np.linalg.LinAlgError:  # A correlation of 1 or -1 is possible, but singular.
        return np.asarray(np.linalg.cholesky(linear + 10 * _ROUNDING * np.eye(len(linear))))


def checked(target: ArrayLike, names: Sequence[str], scores: Scores = "normal") -> Matrix | None:
    """`target` as hashable data, or None if it is the identity. An impossible one is refused."""
    d = len(names)
    matrix = np.array(target, dtype=np.float64)
    if matrix.shape != (d, d):
        raise BadInput(f"the correlation has the shape {matrix.shape}, but there are {d} inputs.")
    for wrong, rule in (
        (np.diag(~(abs(matrix.diagonal() - 1) <= _ROUNDING)), "it must be 1"),
        (~(abs(matrix) <= 1 + _ROUNDING), "it must be from -1 to 1"),
        (
            abs(matrix - matrix.T) > _ROUNDING,
            "the same pair has another value in the opposite order. The matrix must be symmetric",
        ),
    ):
        for i, j in np.argwhere(wrong)[:1]:
            pair = f"{names[i]!r} with {names[j]!r}"
            raise BadInput(f"the correlation of {pair} is {matrix[i, j]:g}, but {rule}.")
    matrix = np.clip((matrix + matrix.T) / 2, -1, 1)
    np.fill_diagonal(matrix, 1)
    if np.count_nonzero(matrix) == d:
        return None
    if culprits := _conflict(_linear(matrix, scores)):
        listed = ", ".join(repr(names[i]) for i in culprits[:12]) + ", ..." * (len(culprits) > 12)
        raise BadInput(
            f"the rank correlations among {listed} cannot all hold at once (pairs not given count "
            "as 0). Weaken them, or give the missing pairs."
        )
    return tuple(map(tuple, matrix.tolist()))


def repaired(target: Array, scores: Scores = "normal") -> Array:
    """`target`, or a possible matrix within `MAX_REPAIR` of it if it is just impossible.

    Negative eigenvalues are raised (Rebonato and Jäckel 2000), in each group on its own.
    """
    if np.linalg.eigvalsh(_linear(target, scores))[0] >= -_ROUNDING:
        return target
    matrix = target.copy()
    for group in groups(target):
        block = np.ix_(group, group)
        values, vectors = np.linalg.eigh(_linear(target[block], scores))
        if values[0] < -_ROUNDING:
            # Enough to outlast the rounding, which makes the result the same on every machine.
            linear = vectors * np.maximum(values, 1e-6 * len(group)) @ vectors.T
            linear /= np.sqrt(np.outer(linear.diagonal(), linear.diagonal()))
            ranks = 6 / np.pi * np.arcsin(linear / 2) if scores == "normal" else linear
            matrix[block] = np.round((ranks + ranks.T) / 2, 6)
    return matrix if abs(matrix - target).max() <= MAX_REPAIR else target


def groups(target: ArrayLike) -> list[list[int]]:
    """The sets of inputs that are correlated with each other, directly or through others.

    >>> groups([[1, 0, 0.5], [0, 1, 0], [0.5, 0, 1]])
    [[0, 2]]
    """
    is_linked = np.asarray(target) != 0
    found, is_left = [], is_linked.sum(axis=1) > 1
    while is_left.any():
        group = [int(is_left.argmax())]
        is_left[group] = False
        for j in group:
            group += np.flatnonzero(is_linked[j] & is_left).tolist()
            is_left &= ~is_linked[j]
        found.append(sorted(group))
    return found


def check_size(d: int) -> None:
    """Refuse a correlation matrix that is too large, before it is built."""
    if d > MAX_CORRELATED:
        raise BadInput(f"a correlation may span at most {MAX_CORRELATED:,} inputs, not {d:,}.")


def _linear(target: ArrayLike, scores: Scores) -> Array:
    matrix = np.array(target, dtype=np.float64)
    if scores == "normal":
        matrix = 2 * np.sin(np.pi / 6 * matrix)
        np.fill_diagonal(matrix, 1)
    return matrix


def _conflict(linear: Array) -> list[int]:
    """A few inputs whose correlations are impossible by themselves; none if all are possible."""

    def impossible(subset: list[int]) -> bool:
        return bool(np.linalg.eigvalsh(linear[np.ix_(subset, subset)])[0] < -_ROUNDING)

    if not impossible(list(range(len(linear)))):
        return []
    suspects = np.argsort(-abs(np.linalg.eigh(linear)[1][:, 0]), kind="stable").tolist()
    size = bisect_left(range(len(linear)), True, lo=1, key=lambda k: impossible(suspects[:k]))
    culprits: list[int] = suspects[:size]
    for i in reversed(suspects[: min(size, 50)]):
        if impossible(rest := [j for j in culprits if j != i]):
            culprits = rest
    return sorted(culprits)


@lru_cache(maxsize=64)
def _uniform_sum(weights: tuple[float, ...]) -> tuple[Array, Array]:
    """The distribution function of the sum of w (U - 1/2), on a grid, by repeated convolution."""
    from scipy.signal import fftconvolve

    step = sum(map(abs, weights)) / 2**15
    masses = np.ones(1)
    for width in filter(None, map(abs, weights)):
        cells = round(width / 2 / step)
        edges = (np.arange(-cells, cells + 2) - 0.5) * step
        masses = fftconvolve(masses, np.diff(np.clip(edges / width, -0.5, 0.5)))
    edges = (np.arange(len(masses) + 1) - len(masses) / 2) * step
    return edges, np.concatenate([[0], np.cumsum(np.maximum(masses, 0))])
