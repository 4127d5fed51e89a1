"""Removes the dependence between pairs of columns, term by term of its Legendre series.

A design is a (d, points) float32 array on (-1, 1). Write f_k for the Legendre polynomials of unit
variance, and r for the mean of f_k(t_i) f_l(t_j), which is zero for independent columns. By
Legendre's equation, moving every t_i by

    -r f_l(t_j) (1 - t_i^2) f_k'(t_i) / (k (k + 1))

takes that one term out of the pair's density and, to first order, changes no other. The move
vanishes at the faces of the cube, so the tails of the inputs stay in place.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Single: TypeAlias = NDArray[np.float32]

#: Beyond this, float32 no longer tells the strata well apart.
MAX_POINTS = 2**20
#: The work grows with n d^2; here it takes minutes and a few GB.
MAX_DIMENSION, MAX_COORDINATES = 10_000, 100_000_000

_RADIAL_DEGREES = (2, 4)
# Whole steps overshoot where columns are far from independent. These shares are empirical.
_PAIR_GAIN, _RADIAL_GAIN = 1.5, 0.75


def obstacle(name: str, n: int, d: int) -> str | None:
    if n <= MAX_POINTS and d <= MAX_DIMENSION and n * d <= MAX_COORDINATES:
        return None
    return (
        f"{name} serves up to {MAX_POINTS:,} points, {MAX_DIMENSION:,} dimensions and "
        f"{MAX_COORDINATES:,} coordinates, not {n:,} points in {d:,} dimensions"
    )


def one_thread() -> AbstractContextManager[Any]:
    """BLAS rounds differently with more threads, and one changed rank changes the design."""
    limit: AbstractContextManager[Any] = _libraries().limit(limits=1, user_api="blas")
    return limit


def arrange(values: NDArray[Any], like: Single, out: NDArray[Any]) -> None:
    """Lay the rising `values` out in each row of `out`, in the order of that row of `like`."""
    values, index = np.broadcast_to(values, like.shape), np.arange(like.shape[1])
    for rows in _blocks(like):
        # Widening leaves the low 29 bits zero. With the index in them, a plain sort does the work
        # of argsort several times faster, and ties fall alike on every processor.
        keys = like[rows].astype(np.float64, order="C")
        order = keys.view(np.int64)
        order |= index
        keys.sort(axis=1)
        order &= 2**29 - 1
        np.put_along_axis(out[rows], order, values[rows], axis=1)


def whiten(
    start: Single, mirrored: bool, schedule: Sequence[int], rng: np.random.Generator
) -> Single:
    """The midpoints of a Latin hypercube near `start`, which is overwritten.

    Each entry of `schedule` is one step, and gives the highest degree that it whitens; 0 only
    restores the radii. If `mirrored`, the design is the returned points and their negatives.
    """
    t = np.empty_like(start)
    _to_midpoints(start, mirrored, t)
    if not schedule:
        return t
    # Moves add up off the grid, from a random place in each stratum: most are smaller than a
    # stratum, and would be lost to rounding.
    position = rng.random(dtype=np.float32, out=start)
    position -= 0.5
    position *= (1 if mirrored else 2) / t.shape[1]
    position += t
    for degree in schedule:
        degrees = range(1, degree + 1)
        # Between mirror images, odd and even degrees are uncorrelated already.
        for family in filter(None, (degrees[::2], degrees[1::2]) if mirrored else (degrees,)):
            _decorrelate(t, family, position)
        _restore_radii(t, position)
        _to_midpoints(position, mirrored, t)
    return t


def _decorrelate(t: Single, degrees: Sequence[int], position: Single) -> None:
    """Move `position` against the correlations of these degrees between all pairs of columns."""
    d, points = t.shape
    features = np.empty((len(degrees), d, points), np.float32)
    for feature, k in zip(features, degrees, strict=True):
        for rows in _blocks(t):
            feature[rows] = _value(k, t[rows])
    flat = features.reshape(-1, points)
    gram = flat @ flat.T
    gram *= min(1.0, _PAIR_GAIN * points / _largest_eigenvalue(gram)) / points
    # With fewer points than columns, the best there is has every non-zero eigenvalue at d / points.
    excess = max(d / points - 1, 0.0) * float(gram[0, 0])
    pairs = gram.reshape(len(degrees), d, len(degrees), d)
    for i, shares in enumerate(_shares(d, points)):
        pairs[:, i, :, i] = -excess
        pairs[:, i] *= shares
    moves = (gram @ flat).reshape(features.shape)
    for move, k in zip(moves, degrees, strict=True):
        for rows in _blocks(t):
            position[rows] -= _velocity(k, t[rows]) * move[rows]


def _restore_radii(t: Single, position: Single) -> None:
    """Give the points' distances from the centre the spread that independent columns have.

    Whitening pulls points inwards or outwards as a whole, by their leverage. That adds a tiny
    correlation of one sign to the even degrees of every pair, and d^2 of them bias a variance.
    """
    d, points = t.shape
    sums = np.zeros((len(_RADIAL_DEGREES), points))
    for rows in _blocks(t):
        sums += [_value(k, t[rows]).sum(axis=0) for k in _RADIAL_DEGREES]
    sums -= sums.mean(axis=1, keepdims=True)
    alone = np.cov([_value(k, t[0]) for k in _RADIAL_DEGREES], ddof=0)
    spreads, axes = np.linalg.eigh(sums @ sums.T / (d * points) - alone + np.eye(len(sums)))
    stretch = _RADIAL_GAIN * (axes * (np.maximum(spreads, 0.25) ** -0.5 - 1)) @ axes.T
    # A column was pulled by its share of its pairs' moves, and is put back in proportion.
    pulls = np.array([[2 * shares.mean()] for shares in _shares(d, points)])
    for move, k in zip((stretch @ sums / d).astype(np.float32), _RADIAL_DEGREES, strict=True):
        for rows in _blocks(t):
            position[rows] += _velocity(k, t[rows]) * move * pulls[rows]


def _shares(d: int, points: int) -> Iterator[Single]:
    """For each column, its part of the move that it makes together with each other column.

    The later one moves more, which spares Sobol's first and best columns. Where correlations must
    remain, unequal parts would only pile them up in some columns.
    """
    mobility = np.arange(1, d + 1, dtype=np.float32) if points > d else np.ones(d, np.float32)
    return (own / (own + mobility) for own in mobility)


def _to_midpoints(position: Single, mirrored: bool, out: Single) -> None:
    points = position.shape[1]
    middles = ((np.arange(points) + 0.5) / points).astype(np.float32)
    if mirrored:
        arrange(middles, np.abs(position, out=out), out)
        np.copysign(out, position, out=out)
    else:
        arrange(2 * middles - 1, position, out)


def _largest_eigenvalue(gram: Single) -> float:
    """By power iteration, from a start that no structure of the design is orthogonal to."""
    vector = np.random.default_rng(0).standard_normal(len(gram), np.float32)
    for _ in range(12):
        vector = gram @ (vector / np.linalg.norm(vector))
    return float(np.linalg.norm(vector))


def _value(k: int, t: Single) -> Single:
    """f_k(t)."""
    return _horner(_polynomials(k)[0], t)


def _velocity(k: int, t: Single) -> Single:
    """(1 - t^2) f_k'(t) / (k (k + 1))."""
    return _horner(_polynomials(k)[1], t)


@cache
def _polynomials(k: int) -> tuple[list[float], list[float]]:
    f = Legendre.basis(k).convert(kind=Polynomial) * (2 * k + 1) ** 0.5
    return f.coef.tolist(), (Polynomial([1, 0, -1]) * f.deriv() / (k * (k + 1))).coef.tolist()


def _horner(coefficients: list[float], t: Single) -> Single:
    """Unlike NumPy's `polyval`, this stays in float32 and skips the zero coefficients."""
    result = t * np.float32(coefficients[-1])
    for power in range(len(coefficients) - 2, -1, -1):
        if coefficients[power]:
            result += coefficients[power]
        if power:
            result *= t
    return result


def _blocks(design: Single) -> Iterator[slice]:
    """A few columns of the design at a time, so that temporary arrays stay in cache."""
    count = max(1, 2**16 // design.shape[1])
    return (slice(first, first + count) for first in range(0, len(design), count))


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()
