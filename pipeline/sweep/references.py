"""True values: exact where a model knows them, and from large replicated samples elsewhere."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cases.designs import reference_stream, standard_error
from functions.statistics import Statistic
from pipeline.sweep.evaluation import SharedEvaluation
from pipeline.sweep.grid import ReferenceSettings
from pipeline.sweep.scale import scale_for, scaled
from pipeline.sweep.task import Index, Target
from samplers.base import Array
from samplers.registry import make

EXACT = "exact"
#: In high dimensions a replicate is cut to this many coordinates, 270 MB.
MAX_COORDINATES = 2**25
#: Jobs are joined only while their outputs stay within this many values, 134 MB.
MAX_JOINED = 2**24
#: A replicate is mapped in parts that stay in cache, but shorter columns would cost more in calls.
_FEWEST_ROWS = 4_096


@dataclass(frozen=True)
class Truth:
    """A reference and its standard error, in units of 10^`scale`."""

    value: float
    error: float
    scale: int
    method: str


@dataclass(frozen=True)
class MissingReference:
    """A target's references, and where they go.

    `may_be_exact` says that its inputs are those which the model's closed forms assume.
    """

    target: Target
    entry: Index
    statistics: tuple[Statistic, ...]
    may_be_exact: bool


@dataclass(frozen=True)
class References:
    """A job for a worker: the references of targets whose inputs differ in marginals at most."""

    wanted: tuple[MissingReference, ...]
    settings: ReferenceSettings
    seed: int

    def __call__(self) -> tuple[list[list[Truth]], int]:
        """Each statistic's truth for each wanted target, and the evaluations spent."""
        exact = [[self._exact(each, s) for s in each.statistics] for each in self.wanted]
        is_enough = [self.settings.method == EXACT and None not in known for known in exact]
        sampled = [each.target for each, ok in zip(self.wanted, is_enough, strict=True) if not ok]
        calls = {target.call: target for target in sampled}
        outputs = dict(zip(calls, self._outputs([*calls.values()]), strict=True)) if calls else {}
        truths = [
            self.truths(each, known, outputs.get(each.target.call, []))
            for each, known in zip(self.wanted, exact, strict=True)
        ]
        return truths, sum(len(y) for each in outputs.values() for y in each)

    def _outputs(self, targets: list[Target]) -> list[list[Array]]:
        """For each target and replicate."""
        # The points have been through the copula, so only the marginals are left.
        apart = {id(t.inputs): t.inputs and replace(t.inputs, correlation=None) for t in targets}
        evaluate = SharedEvaluation([replace(t, inputs=apart[id(t.inputs)]) for t in targets])
        block = self._target.block
        rows = block * math.ceil(_FEWEST_ROWS / block)
        found: list[list[Array]] = [[] for _ in targets]
        for u in self._coupled():
            parts = [dict(evaluate(u[k : k + rows])) for k in range(0, len(u), rows)]
            for t, replicates in enumerate(found):
                replicates.append(np.concatenate([part[t] for part in parts]))
        return found

    @property
    def evaluations(self) -> int:
        """Those that are sure to be needed. A closed form may lack a quantile, which adds more."""
        calls = {
            each.target.call
            for each in self.wanted
            if not (self.settings.method == EXACT and each.may_be_exact and each.target.model.exact)
        }
        return len(calls) * self.settings.replicates * _points(self.settings, self._target.d)

    def samples(self) -> Iterator[Array]:
        """The points of each replicate, in the units of the first target's inputs."""
        inputs = self._target.inputs
        return (u if inputs is None else inputs.ppf(u) for u in self._coupled())

    def _coupled(self) -> Iterator[Array]:
        target, n = self._target, _points(self.settings, self._target.d)
        sampler = make(_sampler(self.settings, target.d))
        for replicate in range(self.settings.replicates):
            u = sampler.draw(n, target.d, reference_stream(self.seed, replicate))
            yield u if target.inputs is None else target.inputs.coupled(u)

    def apart(self) -> Iterator["References"]:
        for each in self.wanted:
            yield References((each,), self.settings, self.seed)

    @property
    def _target(self) -> Target:
        return self.wanted[0].target

    @staticmethod
    def _exact(wanted: MissingReference, statistic: Statistic) -> float | None:
        exact = wanted.target.model.exact
        return exact(statistic, wanted.target.d) if exact and wanted.may_be_exact else None

    def truths(
        self, wanted: MissingReference, exact: Sequence[float | None], outputs: list[Array]
    ) -> list[Truth]:
        """From each statistic's closed form, if any, and the model's outputs at `samples`."""
        target, statistics = wanted.target, wanted.statistics
        # Row 0 is the pooled sample, and the others are its replicates.
        ys = [target.pick(each) for each in outputs]
        samples = [np.concatenate(ys), *ys] if ys else []
        rows = [target.summarise(y, statistics, 1) for y in samples]
        truths = []
        for k, known in enumerate(exact):
            is_exact = known is not None and self.settings.method == EXACT
            values = np.array([known] if is_exact else [row[k] for row in rows])
            scale = scale_for(values[0] if known is None else known) if target.in_logs else 0
            if target.in_logs:
                values = scaled(values, scale)
            error = 0.0 if is_exact else _error(values[1:])
            if not is_exact and (moved := _one_moved(target, statistics[k], samples)) is not None:
                (other,) = target.summarise(moved, statistics[k : k + 1], 1)
                other = float(scaled(other, scale)) if target.in_logs else other
                error = max(error, abs(other - float(values[0])))
            method = EXACT if is_exact else sampled_method(self.settings, target.d)
            truths.append(Truth(float(values[0]), error, scale, method))
        return truths


def joined(jobs: Iterable[References]) -> list[References]:
    """Fewer jobs, in which marginals share their costliest step, the copula."""
    result: list[References] = []
    latest: dict[object, int] = {}
    for job in jobs:
        target = job.wanted[0].target
        if (key := target.dependence) and not target.is_users:
            if (k := latest.get(key)) is not None:
                both = replace(job, wanted=result[k].wanted + job.wanted)
                if both.evaluations <= MAX_JOINED:
                    result[k] = both
                    continue
            latest[key] = len(result)
        result.append(job)
    return result


def sampled_method(settings: ReferenceSettings, d: int) -> str:
    """How a sampled reference is recorded."""
    why = ", for want of an exact value" if settings.method == EXACT else ""
    return f"{settings.replicates} x {_points(settings, d)} points of {_sampler(settings, d)}{why}"


def is_current(method: str, settings: ReferenceSettings, d: int) -> bool:
    """Whether a stored reference is the one that these settings ask for."""
    return method == sampled_method(settings, d) or method == EXACT == settings.method


def _points(settings: ReferenceSettings, d: int) -> int:
    return min(settings.points, 2 ** int(math.log2(MAX_COORDINATES / d)))


def _sampler(settings: ReferenceSettings, d: int) -> str:
    has_sobol = settings.method != "mcs" and not make("scrambled_sobol").obstacle(2, d)
    return "scrambled_sobol" if has_sobol else "mcs"


def _one_moved(target: Target, statistic: Statistic, samples: list[Array]) -> Array | None:
    """The pooled sample, `samples[0]`, with one point moved across a limit or the largest jump.

    Sobol replicates can all agree on the count beyond a jump, and still be wrong. So the error is
    at least the effect of that point, and three such errors make the "rule of three".
    """
    levels = statistic.averaged if target.may_jump else None
    if not (statistic.is_probability or levels):
        return None
    y, replicates = np.sort(samples[0]), len(samples) - 1
    if levels is None:
        y[0] = y[-1]
        return y
    # A jump that some replicate has not met shows in their spread already.
    start = max(replicates - 1, int(levels[0] * len(y)))
    stop = min(len(y) - replicates, math.ceil(levels[1] * len(y)))
    if start >= stop:
        return None
    k = start + int(np.diff(y)[start:stop].argmax())
    y[k] = y[k + 1]
    return y


def _error(replicates: Array) -> float:
    unit = float(np.abs(replicates).max()) or 1.0  # Squares of tiny values would underflow.
    return float(standard_error(replicates, unit))
