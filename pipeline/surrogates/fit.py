"""Fit one output by a blend of surrogates, weighted by how well each predicts unseen runs."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from pipeline.surrogates.archive import Data, numbers
from pipeline.surrogates.coordinates import Coordinates
from pipeline.surrogates.copies import originals
from pipeline.surrogates.gaussian_process import fit_gaussian_process
from pipeline.surrogates.learner import BaseLearner, OutputTransform, rms
from pipeline.surrogates.polynomial import fit_polynomial
from pipeline.surrogates.stack import StackedRegression
from pipeline.surrogates.stack import one_thread as one_thread
from samplers.base import Array, Stream
from samplers.errors import BadInput
from samplers.inputs import Inputs

Mask: TypeAlias = NDArray[np.bool_]

#: Fewer runs than this are only averaged. Runs beyond the most only correct and judge the fit.
FEWEST_RUNS, MOST_RUNS = 12, 2_048
#: Past these, the Gaussian process is left out.
PROCESS_RUNS, PROCESS_INPUTS = 16_384, 300
#: Past this, so is the polynomial.
POLYNOMIAL_INPUTS = 2_000
PLAIN = "plain average"

#: A member with less weight is not worth its predictions.
_LEAST_WEIGHT = 0.05
_BY_RUN = ("y", "is_draw", "held_out", "held_out_sd")


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A cheap stand-in for one output of a model.

    Attributes
    ----------
    name
        What it is, in words for users.
    y
        The runs' values, NaN where a run failed.
    is_draw
        The runs that follow the inputs' distribution, without repeats of a point.
    held_out
        Each run's prediction, made without that run. A failed run has one too.
    held_out_sd
        The `uncertainty` of that prediction, for the runs that trained it. NaN for the others.
    error
        The rms error of `held_out` as a share of the output's sd, over the runs that follow the
        inputs, or over all if too few do. It is near 1 for a surrogate that explains nothing.
    working
        A surrogate of 1 where the model works and 0 where it fails; None if no run failed.
    is_for_tails
        Whether runs that were placed near a limit helped to choose the blend.
    """

    name: str
    inputs: Inputs
    y: Array
    is_draw: Mask
    held_out: Array
    held_out_sd: Array
    error: float
    working: "Surrogate | None"
    _stack: StackedRegression
    is_for_tails: bool = False

    def predict(self, x: Array) -> Array:
        """The output at the rows of `x`, which are in the inputs' own units."""
        return self._stack.predict(x)

    def uncertainty(self, x: Array) -> Array:
        """About the sd of a run's difference from `predict`, any noise included."""
        return self._stack.uncertainty(x)

    def works(self, x: Array) -> Array:
        """About the probability that a run would not fail."""
        return np.clip(self.working.predict(x), 0, 1) if self.working else np.ones(len(x))

    def describe(self, with_runs: bool = True) -> Data:
        """Without the runs, what is restored can only predict, and its arrays are empty."""
        rows = slice(None if with_runs else 0)
        return {
            "name": self.name,
            "error": self.error,
            "stack": self._stack.describe(),
            "working": self.working and self.working.describe(with_runs),
            "runs": {key: getattr(self, key)[rows] for key in _BY_RUN},
        }

    @classmethod
    def restore(cls, data: Data, inputs: Inputs) -> "Surrogate":
        runs = data["runs"]
        y, is_draw, held_out, sd = (numbers(runs[key], len(runs["y"])) for key in _BY_RUN)
        working = cls.restore(data["working"], inputs) if data["working"] else None
        stack, error = StackedRegression.restore(data["stack"], inputs), float(data["error"])
        return cls(str(data["name"]), inputs, y, is_draw > 0, held_out, sd, error, working, stack)


def fit(
    inputs: Inputs, x: Array, y: Array, is_draw: Mask | None = None, seed: int = 0
) -> Surrogate:
    """Fit a surrogate to one output.

    Parameters
    ----------
    x, y
        The runs: (n, d) points in the inputs' own units, and (n,) values, NaN where a run failed.
    is_draw
        Marks the runs that follow the inputs' distribution; all, by default. The others only
        train the surrogate.
    seed
        Divides the runs into folds.

    Examples
    --------
    >>> from samplers.marginals import UNIT
    >>> x = np.random.default_rng(0).random((40, 2))
    >>> surrogate = fit(Inputs.identical(UNIT, 2), x, x[:, 0] * x[:, 1] - x[:, 0])
    >>> surrogate.name, surrogate.predict(np.array([[0.5, 0.2]])).round(6)
    ('sparse polynomial', array([-0.4]))
    """
    x, y = np.asarray(x, np.float64), np.asarray(y, np.float64)
    is_draw = np.ones(y.shape, bool) if is_draw is None else np.asarray(is_draw, bool)
    if y.ndim != 1 or x.shape != (len(y), len(inputs)) or is_draw.shape != y.shape:
        raise BadInput(
            f"the runs have points of shape {x.shape}, values of shape {y.shape} and marks of "
            f"shape {is_draw.shape}. Each run needs {len(inputs)} inputs, one value and one mark."
        )
    if not np.isfinite(x).all():
        raise BadInput("a run has an input that is not a finite number.")
    if not (worked := np.isfinite(y)).any():
        raise BadInput("a surrogate needs a run that did not fail, and there is none.")
    coordinates = Coordinates(inputs)
    # A repeat would predict its twin. Only where all inputs are discrete is it a draw of its own.
    points = np.arange(len(x)) if coordinates.is_discrete else originals(coordinates, x, worked)
    with one_thread():
        stack, held_out, held_out_sd = _trained(coordinates, x, y, points, is_draw, seed)
    working = None if worked.all() else fit(inputs, x, worked.astype(np.float64), is_draw, seed)
    once, rows = np.zeros(len(y), bool), np.flatnonzero(is_draw)
    rows = rows[np.argsort(~worked[rows], kind="stable")]
    once[rows[np.unique(points[rows], return_index=True)[1]]] = True
    judges = once & worked if (once & worked).sum() >= FEWEST_RUNS else worked
    real, predicted = y[judges] / stack.unit, held_out[judges] / stack.unit
    sd = float(real.std() or (y[worked] / stack.unit).std())
    error = rms(real - predicted) / sd if np.ptp(y[worked] / stack.unit) else 0.0
    names = [learner.name for _, learner in sorted(stack.learners, key=lambda each: -each[0])]
    name = " and ".join(names) or PLAIN
    y = np.where(worked, y, np.nan)
    return Surrogate(name, inputs, y, once, held_out, held_out_sd, error, working, stack)


def _trained(
    coordinates: Coordinates, x: Array, y: Array, points: NDArray[np.intp], is_draw: Mask, seed: int
) -> tuple[StackedRegression, Array, Array]:
    """The blend, and every run's held-out prediction with its uncertainty.

    Runs at one point are averaged. A run that is only near its original is held out with it.
    """
    n, worked = len(y), np.isfinite(y)
    unit = float(abs(y[worked]).max()) or 1.0  # Squares neither overflow nor vanish.
    is_moved = (x != x[points]).any(axis=1)
    same = worked & ~is_moved
    counts = np.bincount(points[same], minlength=n)
    means = np.bincount(points[same], y[same] / unit, n) / np.maximum(counts, 1)
    is_judge = np.bincount(points, is_draw & worked, n) > 0
    rows = Stream(seed).rng("surrogate folds").permutation(np.flatnonzero(counts))[:MOST_RUNS]
    t = means[rows]
    judges = is_judge[rows] if is_judge[rows].sum() >= FEWEST_RUNS else np.ones(len(t), bool)
    mean, count = float(t[judges].mean()), int(judges.sum())
    plain = mean - judges * (t - mean) / max(count - 1, 1)
    learners = _learners(coordinates, x[rows], t, n)
    predictions = np.array([plain, *(learner.held_out for learner in learners)])
    errors = (predictions - t)[:, judges]
    weights = _stacked(errors)
    apart = np.array([rms(row) for row in errors])
    kept = tuple((float(w), m) for w, m in zip(weights[1:], learners, strict=True) if w)
    factor = rms(weights @ errors) / float(weights @ apart or 1)
    stack = StackedRegression(
        coordinates, unit, weights[0] * mean, kept, weights[0] * apart[0], factor
    )
    held_out = np.full(n, np.nan)
    held_out[rows] = unit * (weights @ predictions)
    held_out = held_out[points]
    unused = np.isnan(held_out)
    held_out[unused] = stack.predict(x[unused])
    is_moved &= ~unused
    held_out[is_moved] += stack.predict(x[is_moved]) - stack.predict(x[points[is_moved]])
    sd = np.full(n, np.nan)
    sd[rows] = unit * factor * (stack.floor + sum(w * learner.held_out_sd for w, learner in kept))
    return stack, held_out, sd[points]


def _learners(coordinates: Coordinates, x: Array, t: Array, runs: int) -> list[BaseLearner]:
    d = len(coordinates)
    if len(t) < FEWEST_RUNS or not 0 < d <= POLYNOMIAL_INPUTS or np.ptp(t) < 1e-14:
        return []
    z, scales = coordinates(x), [OutputTransform(t, is_log=False)]
    if t.min() > 0 or t.max() < 0:
        scales.append(OutputTransform(t, is_log=True))
    learners = [fit_polynomial(z, scales, coordinates.reach)]
    is_exact = rms(learners[0].held_out - t) < 1e-7 * t.std()
    if runs <= PROCESS_RUNS and d <= PROCESS_INPUTS and not is_exact:
        learners.append(fit_gaussian_process(z, scales))
    return learners


def _stacked(errors: Array) -> Array:
    """The weights, which sum to 1, of the rows' least squared sum (Breiman 1996)."""
    norms = np.sqrt((errors**2).sum(axis=1))
    if not norms.min():
        return np.asarray(np.eye(len(norms))[norms.argmin()])
    # The last equation asks for a sum of 1. Falling short of it changes no ratio of the weights.
    system = np.vstack([errors.T / norms, norms.min() / norms])
    weights = nnls(system, np.append(np.zeros(errors.shape[1]), 1))[0] / norms
    weights[weights < _LEAST_WEIGHT * weights.sum()] = 0
    return np.asarray(weights / weights.sum())
