"""OpenTURNS as a rival in `design_rivals.py`: FORM inside an optimiser, and kriging."""

from collections.abc import Callable
from functools import cache

import numpy as np
import openturns as ot
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from benchmarks.design_problems import Problem
from benchmarks.design_references import Design, as_quantile, figures_of, starts
from samplers.base import Array

ot.Log.Show(ot.Log.NONE)
ot.TBB.Disable()

STEP = 1e-5


class Form:
    """SLSQP on reliability indices, with the usual economies.

    Each FORM begins at the last design point, an index has its slopes from that point alone, a
    limit that is far away is only linearised, and the mean is taken at the inputs' medians.
    """

    def __init__(self, problem: Problem, margins: Array) -> None:
        self.problem, self.margins, self.runs = problem, margins[1:], {}
        self.limits = [as_quantile(each) for each in problem.limits]
        self.low, self.high = np.transpose([problem.bounds(name) for name in problem.vary])
        self.origin = np.zeros(len(problem.inputs))
        self.last: dict[int, Array] = {}

    @staticmethod
    def applies(problem: Problem) -> bool:
        labels = [as_quantile(each).statistic[0] for each in problem.limits]
        return problem.objective[0] == "mean" and set(labels) == {"q"}

    def design(self, d: Array) -> Design:
        return dict(zip(self.problem.vary, self.low + d * (self.high - self.low), strict=True))

    def run(self, d: Array, z: Array) -> Array:
        """The objective, and by how much each limit is kept, at standard normal inputs `z`."""
        problem = self.problem
        if (key := (d.tobytes(), z.tobytes())) not in self.runs:
            sample = problem.named(problem.distribution.from_normal(z[None]))
            rng = np.random.default_rng(len(self.runs))
            with np.errstate(all="ignore"):
                outputs = problem.function(problem.at(self.design(d), sample), rng)
            self.runs[key] = figures_of(problem, outputs, self.limits) - [0, *self.margins]
        return self.runs[key]

    def slopes(self, d: Array, z: Array, j: int, by_design: bool) -> Array:
        moves = STEP * np.eye(len(d if by_design else z))
        moved = [self.run(d + each, z) if by_design else self.run(d, z + each) for each in moves]
        return (np.array(moved)[:, j] - self.run(d, z)[j]) / STEP

    def index(self, d: Array, j: int) -> tuple[float, Array]:
        """How far limit `j` has more than the index that it needs, and its design point."""
        needed = abs(ndtri(float(self.limits[j - 1].statistic[1:]) / 100))
        kept, slopes = self.run(d, self.origin)[j], self.slopes(d, self.origin, j, False)
        linear = kept / np.linalg.norm(slopes)
        if not 0 < linear < 2 * needed + 2:
            return linear - needed, self.origin
        m = len(self.origin)
        function = ot.PythonFunction(
            m,
            1,
            lambda z: [self.run(d, np.array(z))[j]],
            gradient=lambda z: self.slopes(d, np.array(z), j, False)[:, None],
        )
        output = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(m)))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(self.last.get(j, self.origin))
        solver.setMaximumIterationNumber(20)
        for error in ("Absolute", "Relative", "Residual", "Constraint"):
            getattr(solver, f"setMaximum{error}Error")(1e-3 if error == "Constraint" else 1e-2)
        analysis = ot.FORM(solver, ot.ThresholdEvent(output, ot.Less(), 0.0))
        try:
            analysis.run()
        except (RuntimeError, TypeError):
            return linear - needed, self.origin
        self.last[j] = np.array(analysis.getResult().getStandardSpaceDesignPoint())
        return analysis.getResult().getHasoferReliabilityIndex() - needed, self.last[j]

    @np.errstate(all="ignore")  # Where a limit has no slope, its index is infinite.
    def optimum(self, start: Design) -> tuple[tuple[bool, float], Design]:
        """Where a local search ends, after its rank: whether it failed, and its objective."""
        index = cache(lambda key, j: self.index(np.frombuffer(key), j))

        def slopes(d: Array, j: int) -> Array:
            z = index(d.tobytes(), j)[1]
            return self.slopes(d, z, j, True) / np.linalg.norm(self.slopes(d, z, j, False))

        first = (np.array(list(start.values())) - self.low) / (self.high - self.low)
        scale = abs(self.run(first, self.origin)[0])
        found = minimize(
            lambda d: self.run(d, self.origin)[0] / scale,
            first,
            jac=lambda d: self.slopes(d, self.origin, 0, True) / scale,
            method="SLSQP",
            bounds=[(0, 1)] * len(first),
            constraints=[
                {"type": "ineq", "fun": lambda d, j: index(d.tobytes(), j)[0], "jac": slopes}
                | {"args": (j,)}
                for j in range(1, 1 + len(self.limits))
            ],
            options={"ftol": 1e-3, "maxiter": 40},
        )
        return (not found.success, found.fun * scale), self.design(found.x)


class Kriging:
    """A Gaussian process for each output, on a Sobol design over all designs and inputs.

    An input whose mean is chosen is one coordinate, and its logarithm if its spread is relative.
    An output that spans a factor of ten is fitted by its logarithm. Failed runs are left out.
    """

    #: The scales are fitted to at most so many runs, and kept for larger designs.
    MOST_FOR_SCALES = 280
    POINTS = 2**13

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.seed, self.models = problem, seed, {}
        self.names, m = list({**problem.inputs, **problem.vary}), len(problem.inputs)
        u = qmc.Sobol(m + len(problem.vary), seed=seed).random(2048)
        z = 3 * (2 * u[:, :m] - 1)
        values = problem.named(problem.distribution.pointwise(ndtr(z)))
        for name, column in zip(problem.vary, u[:, m:].T, strict=True):
            low, high = problem.bounds(name)
            values = problem.at({name: low + column * (high - low)}, values)
        self.y = problem.function(values, np.random.default_rng(seed))
        x = self.coordinates(values)
        self.centre, self.width = x.mean(axis=0), np.ptp(x, axis=0)
        self.x = (x - self.centre) / self.width

    def coordinates(self, values: dict[str, Array]) -> Array:
        is_log = {name for name, stated in self.problem.vary.items() if "spread" in stated}
        return np.column_stack(
            [np.log(values[n]) if n in is_log else values[n] for n in self.names]
        )

    def fitted(self, output: str, n: int) -> tuple[ot.GaussianProcessRegressionResult, bool]:
        if (output, n) not in self.models:
            y, d = self.y[output][:n], len(self.names)
            x, y = self.x[:n][np.isfinite(y)], y[np.isfinite(y)]
            if n > self.MOST_FOR_SCALES:
                smaller, is_log = self.fitted(output, self.MOST_FOR_SCALES)
                kernel = smaller.getCovarianceModel()
                x, y = (x[y > 0], y[y > 0]) if is_log else (x, y)
            else:
                kernel, is_log = None, 0 < 10 * y.min() < y.max()
            y = (np.log(y) if is_log else y)[:, None]
            trend = ot.LinearBasisFactory(d).build()
            kernel = self.likeliest(x, y, trend) if kernel is None else kernel
            fitter = ot.GaussianProcessFitter(x, y, kernel, trend)
            fitter.setOptimizeParameters(False)
            fitter.run()
            regression = ot.GaussianProcessRegression(fitter.getResult())
            regression.run()
            self.models[output, n] = regression.getResult(), is_log
        return self.models[output, n]

    def likeliest(self, x: Array, y: Array, trend: ot.Basis) -> ot.SquaredExponential:
        """From three starts, in logarithms. OpenTURNS's default search gives larger errors."""
        d, is_rough = x.shape[1], not self.problem.is_smooth
        kernel = ot.SquaredExponential([1.0] * d)
        kernel.setNuggetFactor(1e-8)
        kernel.activateNuggetFactor(is_rough)
        fitter = ot.GaussianProcessFitter(x, y, kernel, trend)  # It must outlive its function.
        likelihood = fitter.getReducedLogLikelihoodFunction()

        def cost(logs: Array) -> float:
            try:
                return -likelihood(np.exp(logs))[0]
            except (RuntimeError, TypeError):  # An output that the trend fits exactly.
                return 1e10

        searches = [
            minimize(
                cost,
                np.log([scale] * d + [1e-3] * is_rough),
                method="SLSQP",
                bounds=np.log([(0.05, 100)] * d + [(1e-8, 1)] * is_rough),
                options={"eps": 1e-3, "ftol": 0.05, "maxiter": 30},
            )
            for scale in (0.4, 1.5, 6)
        ]
        best = np.exp(min(searches, key=lambda found: found.fun).x)
        kernel.setScale(best[:d])
        kernel.setNuggetFactor(best[d] if is_rough else 1e-8)
        return kernel

    def figures(self, n: int) -> Callable[[Design], Array]:
        problem = self.problem
        sample, middle = problem.sobol(self.POINTS, self.seed), next(starts(problem, 1))
        first = {name: column[:1] for name, column in sample.items()}
        points = (self.coordinates(problem.at(middle, sample)) - self.centre) / self.width
        varied = np.isin(self.names, list(problem.vary))
        predictors = {name: _shifted(*self.fitted(name, n), points, varied) for name in self.y}
        limits = [as_quantile(each) for each in problem.limits]

        def figures(design: Design) -> Array:
            here = (self.coordinates(problem.at(design, first))[0] - self.centre) / self.width
            outputs = {name: predict(here - points[0]) for name, predict in predictors.items()}
            return figures_of(problem, outputs, limits)

        return figures


def _shifted(
    result: ot.GaussianProcessRegressionResult, is_log: bool, points: Array, varied: Array
) -> Callable[[Array], Array]:
    """The metamodel at all `points` plus one shift, far faster than OpenTURNS gives it.

    The kernel is a product of a fixed matrix, a factor for each run and a factor for each point.
    """
    kernel, trend = result.getCovarianceModel(), np.array(result.getTrendCoefficients())
    scales, middle = np.array(kernel.getScale()), points.mean(axis=0) * varied
    runs, own = (np.array(result.getInputSample()) - middle) / scales, (points - middle) / scales
    fixed = own @ runs.T - (own**2).sum(axis=1)[:, None] / 2 - (runs**2) @ ~varied / 2
    np.exp(fixed, out=fixed)
    weights = np.ravel(result.getCovarianceCoefficients()) * kernel.getAmplitude()[0] ** 2
    linear = trend[0] + points @ trend[1:]

    def predict(shift: Array) -> Array:
        step = shift / scales
        near = fixed @ (weights * np.exp(-((runs - step) ** 2) @ varied / 2))
        return linear + shift @ trend[1:] + near * np.exp(-own @ step)

    plain = np.ravel(result.getMetaModel()(points[:8] + 0.1 * varied))
    spread = np.std(result.getOutputSample())
    np.testing.assert_allclose(predict(0.1 * varied)[:8], plain, atol=1e-4 * spread)
    return (lambda shift: np.exp(predict(shift))) if is_log else predict
