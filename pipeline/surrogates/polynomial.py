"""A sparse polynomial, by forward selection from a growing set of terms.

The selection is orthogonal least squares (Chen, Billings and Luo 1989). After each pass the
neighbours of the chosen terms become candidates (Jakeman, Eldred and Sargsyan 2015).

A term is a sorted row of `FACTORS` codes, each `input * _BASE + degree`, or 0 for no factor.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr, solve_triangular

from pipeline.surrogates.archive import Data, indices, numbers
from pipeline.surrogates.learner import BaseLearner, OutputTransform, rms
from samplers.base import Array

Terms: TypeAlias = NDArray[np.uint16]

FACTORS = 4
MOST_TERMS = 160
FOLDS = 4

_BASE = 16
_PASSES, _PATIENCE = 5, 8
#: About how many candidates a pass adds, and among how many inputs it looks for products.
_NEIGHBOURS, _PARTNERS = 500, 16


class PolynomialChaos:
    """The least-squares fit of `terms` to the values `t` at `z`."""

    name = "sparse polynomial"

    def __init__(self, z: Array, t: Array, reach: Array, terms: Terms) -> None:
        self._reach, self.terms = reach, terms
        q, self._upper = qr(basis(z, reach, terms).T, mode="economic", check_finite=False)
        self._coefficients = solve_triangular(self._upper, t @ q)
        spare = np.maximum(1 - np.einsum("ij,ij->i", q, q), 1e-12)
        self.left_out = t - (t - q @ (t @ q)) / spare, 1 / np.sqrt(spare)

    def describe(self) -> Data:
        return {
            "kind": "polynomial",
            "coordinates": self.terms // _BASE,
            "degrees": self.terms % _BASE,
            "coefficients": self._coefficients,
            "upper": self._upper,
        }

    @classmethod
    def restore(cls, data: Data, reach: Array) -> "PolynomialChaos":
        """It predicts, but has no runs."""
        self, n = cls.__new__(cls), len(data["coefficients"])
        self._coefficients, self._reach = numbers(data["coefficients"], n), reach
        self._upper = numbers(data["upper"], n, n)
        codes = _BASE * indices(data["coordinates"], min(len(reach), 2**16 // _BASE), n, FACTORS)
        self.terms = (codes + indices(data["degrees"], _BASE, n, FACTORS)).astype(np.uint16)
        return self

    def predict(self, z: Array) -> Array:
        heads, tails, coefficients = self._factored
        rows = basis(z, self._reach, np.vstack([heads, tails]))
        return np.asarray(
            np.einsum("ij,ij->j", rows[: len(heads)], coefficients @ rows[len(heads) :])
        )

    @cached_property
    def _factored(self) -> tuple[Terms, Terms, Array]:
        """Many terms differ only in their last factor, so a matrix product sums them quickly."""
        heads, tails = np.zeros_like(self.terms), np.zeros_like(self.terms)
        heads[:, 1:], tails[:, -1] = self.terms[:, :-1], self.terms[:, -1]
        heads, rows = np.unique(heads, axis=0, return_inverse=True)
        tails, columns = np.unique(tails, axis=0, return_inverse=True)
        coefficients = np.zeros((len(heads), len(tails)))
        coefficients[rows.ravel(), columns.ravel()] = self._coefficients
        return heads, tails, coefficients

    def spread(self, z: Array) -> Array:
        solved = solve_triangular(self._upper, basis(z, self._reach, self.terms), trans="T")
        return np.asarray(np.sqrt(1 + (solved**2).sum(axis=0)))


def fit_polynomial(z: Array, scales: Sequence[OutputTransform], reach: Array) -> BaseLearner:
    """The polynomial on whichever of the `scales` predicts best. The runs are in a random order."""

    def fitted(t: Array, choosing: NDArray[np.bool_]) -> PolynomialChaos:
        return PolynomialChaos(z, t, reach, selected(z[choosing], t[choosing], reach))

    def error(each: tuple[PolynomialChaos, OutputTransform]) -> float:
        return rms(each[1].back(each[0].left_out[0]) - each[1].back(each[1].values))

    n = len(z)
    best, scale = min(((fitted(s.values, np.ones(n, bool)), s) for s in scales), key=error)
    held_out = np.empty(n)
    # Terms that were chosen for fitting a run flatter its residual, so each fold chooses afresh.
    for k in range(FOLDS):
        inside = np.arange(n) % FOLDS == k
        held_out[inside] = fitted(scale.values, ~inside).left_out[0][inside]
    return BaseLearner.of(best, scale, held_out)


def basis(z: Array, reach: Array, terms: Terms) -> Array:
    """A row for each term: Legendre's polynomials in bounded inputs, and Hermite's in others."""
    inputs, places = np.unique(terms // _BASE, return_inverse=True)
    degrees, is_bounded = terms % _BASE, np.isfinite(reach[inputs])[:, None]
    x = z.T[inputs] / np.where(is_bounded, reach[inputs, None], 1)
    table = np.empty((max(int(degrees.max()), 1) + 1, *x.shape))
    table[0], table[1] = 1, x
    k = np.arange(len(table))[:, None, None]
    a = np.where(is_bounded, (2 * k + 1) / (k + 1), (k + 1) ** -0.5)
    b = np.where(is_bounded, k / (k + 1), (k / (k + 1)) ** 0.5)
    for j in range(1, len(table) - 1):
        table[j + 1] = a[j] * x * table[j] - b[j] * table[j - 1]
    rows = degrees.astype(np.intp) * len(inputs) + places.reshape(terms.shape)
    flat = table.reshape(-1, len(z))
    values: Array = flat[rows[:, -1]]
    for slot in np.flatnonzero(terms[:, :-1].any(axis=0)):
        end = np.flatnonzero(terms[:, slot])[-1] + 1
        values[:end] *= flat[rows[:end, slot]]
    return values


def selected(z: Array, t: Array, reach: Array) -> Terms:
    """The terms that explain `t` best for their number. The first is the constant."""
    n, d = z.shape
    constant = np.zeros((1, FACTORS), np.uint16)
    highest = np.where(np.isfinite(reach), _BASE - 1, 8)
    first = _raised(constant, np.arange(d), (1, 2, 3, 4)[: max(2 * n // d, 1)], highest)
    if d * d <= 2 * _NEIGHBOURS and n >= 4 * d:
        first = np.vstack([first, _pairs(np.arange(d), highest)])
    candidates, best, least = _distinct(constant, first), constant, math.inf
    for _ in range(_PASSES):
        order, score = _forward(basis(z, reach, candidates), t)
        gain = least - score
        if gain > 0:
            best, least = candidates[order], score
        if gain < 0.1 * n or len(best) == 1:
            break
        used = list(dict.fromkeys((best[best > 0] // _BASE).tolist()))
        partners = np.arange(d) if d <= _PARTNERS else np.array(used[:_PARTNERS])
        parents = best[1 : 1 + _NEIGHBOURS // len(partners)]
        steps = (1, 2) if 2 * len(parents) * len(partners) <= _NEIGHBOURS else (1,)
        own = _raised(best[np.count_nonzero(best, axis=1) == 1], None, (1, 2), highest)
        # An input may act only through a product with one that matters.
        unused = np.setdiff1d(np.arange(d), partners)
        hidden = _raised(best[1 : 1 + min(_NEIGHBOURS // d, 8)], unused, (1,), highest)
        products = _raised(parents, partners, steps, highest), _pairs(partners, highest), hidden
        candidates = _distinct(best, first, own, *products)
    return best


def _raised(
    terms: Terms, inputs: NDArray[np.intp] | None, steps: Sequence[int], highest: NDArray[np.intp]
) -> Terms:
    """Each term with the degree of each of `inputs`, or of its last, raised by each of `steps`."""
    raised = terms[:, -1] // _BASE if inputs is None else np.tile(inputs, len(terms))
    rows = np.repeat(terms, 1 if inputs is None else len(inputs), axis=0)
    is_present = (rows // _BASE == raised[:, None]) & (rows > 0)
    slots, index = is_present.argmax(axis=1), np.arange(len(rows))
    has_room = is_present.any(axis=1) | (rows[:, 0] == 0)
    degrees, found = rows[index, slots] % _BASE, []
    for step in steps:
        rows[index, slots] = raised * _BASE + degrees + step
        found.append(rows[has_room & (degrees + step <= highest[raised])])
    return np.sort(np.vstack(found), axis=1)


def _pairs(inputs: NDArray[np.intp], highest: NDArray[np.intp]) -> Terms:
    constant = np.zeros((1, FACTORS), np.uint16)
    return _raised(_raised(constant, inputs, (1,), highest), inputs, (1,), highest)


def _distinct(*parts: Terms) -> Terms:
    terms = np.vstack(parts)
    return terms[np.sort(np.unique(terms.view(np.uint64), return_index=True)[1])]


def _forward(rows: Array, t: Array) -> tuple[list[int], float]:
    """The chosen rows, from row 0 on, and their information criterion."""
    count, n = rows.shape
    most = min(n // 2, count, MOST_TERMS)
    norms = np.einsum("ij,ij->i", rows, rows)
    floor, products, residual = 1e-8 * norms + 1e-300, rows @ t, t.copy()
    q, order, pick, best = np.empty((most, n)), [], 0, (math.inf, 1)
    for k in range(1, most + 1):
        order.append(pick)
        direction = rows[pick] - (q[: k - 1] @ rows[pick]) @ q[: k - 1]
        q[k - 1] = direction = direction / math.sqrt(direction @ direction)
        share, overlaps = direction @ residual, rows @ direction
        residual -= share * direction
        products -= share * overlaps
        norms -= overlaps * overlaps
        left = max(residual @ residual / n, 1e-24)
        # The best of many candidates fits noise too, so a term costs more the more there are.
        score = n * math.log(left) + 1.5 * k * (1 + math.log(count / k)) * n / (n - k)
        best = min(best, (score, k))
        gains = products * products / np.where(norms > floor, norms, np.inf)
        pick = int(gains.argmax())
        if k >= best[1] + _PATIENCE or left <= 1e-24 or not gains[pick]:
            break
    return order[: best[1]], best[0]
