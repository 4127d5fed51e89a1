"""OpenTURNS's sparse polynomial chaos, as the surrogate benchmark's rival."""

import numpy as np
import openturns as ot
from scipy.special import ndtri
from scipy.stats import qmc
from surrogate_models import Case, statistics

from samplers.base import Array, open_interval

MOST_DEGREE, MOST_TERMS, FOLDS = 14, 3_000, 5

ot.Log.Show(ot.Log.NONE)
ot.TBB.Disable()


def chaos(case: Case, u: Array, y: Array, seed: int) -> Array:
    """The usual statistics from runs at the independent levels `u`.

    Terms are chosen by LARS with the corrected leave-one-out error, and the total degree by
    five-fold cross-validation, which stops after two degrees without a gain. The polynomials are
    Legendre's in a bounded input's level, and otherwise Hermite's in a normal score. Failed runs
    are left out of the fit, since the method has no notion of them.
    """
    inputs, d = case.inputs, len(case.inputs)
    is_bounded = np.array([m.distribution in ("uniform", "integer") for m in inputs.marginals])
    law = ot.JointDistribution([ot.Uniform() if b else ot.Normal() for b in is_bounded])
    families = [ot.LegendreFactory() if b else ot.HermiteFactory() for b in is_bounded]
    basis = ot.OrthogonalProductPolynomialFactory(families, ot.LinearEnumerateFunction(d))

    def germ(levels: Array) -> Array:
        return np.where(is_bounded, 2 * levels - 1, ndtri(levels))

    z, y = germ(u)[np.isfinite(y)], y[np.isfinite(y)]

    def fitted(rows: Array, size: int) -> "ot.FunctionalChaosResult":
        lars = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        strategies = ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(lars)
        algorithm = ot.FunctionalChaosAlgorithm(z[rows], y[rows, None], law, *strategies)
        algorithm.run()
        return algorithm.getResult()

    folds, errors = np.random.default_rng(seed).permutation(len(y)) % FOLDS, {}
    for degree in range(1, MOST_DEGREE + 1):
        size = basis.getEnumerateFunction().getBasisSizeFromTotalDegree(degree)
        if size > MOST_TERMS or (errors and min(errors, key=errors.get) not in list(errors)[-2:]):
            break
        errors[size] = sum(
            (
                (np.ravel(fitted(folds != k, size).getMetaModel()(z[folds == k])) - y[folds == k])
                ** 2
            ).sum()
            for k in range(FOLDS)
        )
    result = fitted(folds >= 0, min(errors, key=errors.get))
    moments = ot.FunctionalChaosRandomVector(result)
    population = germ(open_interval(qmc.Sobol(d, rng=seed).random(2**16)))
    quantile = statistics(np.ravel(result.getMetaModel()(population)))[2]
    return np.array([moments.getMean()[0], moments.getCovariance()[0, 0], quantile])
