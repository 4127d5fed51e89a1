"""The study's three kinds of work, each on a batch of designs."""

import time
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cases.batches import DesignBatch
from cases.designs import reference_stream
from cases.pan2014 import vessel
from cases.pan2014.metamodel import errors, multiquadric
from cases.registry import problem
from cases.study import Result
from samplers.base import Array, Stream
from samplers.criteria import CRITERIA
from samplers.registry import make
from samplers.tpsle import IdenticalReplicates


@dataclass(frozen=True)
class Fit:
    function: str
    shape: float
    test_points: int


@dataclass(frozen=True)
class Refinement:
    shape: float
    tolerance: float
    most: int


def rate_designs(batch: DesignBatch[None]) -> Result:
    """The criteria, the CPU time, and a checksum that tells distinct designs apart."""
    # A sampler's first design also pays for its imports.
    if not make(batch.sampler).obstacle(9, 2):
        make(batch.sampler).draw(9, 2, Stream())
    criteria, seconds, checksums = [], [], []
    start = time.thread_time()
    for u in _designs(batch):
        seconds.append(time.thread_time() - start)
        criteria.append([criterion(u) for criterion in CRITERIA.values()])
        checksums.append(zlib.crc32(u[np.lexsort(u.T)].tobytes()))
        start = time.thread_time()
    return {
        "criteria": np.array(criteria),
        "seconds": np.array(seconds),
        "checksum": np.array(checksums),
    }


def fit_metamodels(batch: DesignBatch[Fit]) -> Result:
    """Each metamodel's errors, at test points that all samplers share."""
    surface = problem(batch.task.function)

    def respond(u: Array) -> Array:
        assert surface.inputs is not None
        return surface.model.evaluate(surface.inputs.transform(u))

    stream = reference_stream(batch.seed, 0)
    test = make("scrambled_sobol").draw(batch.task.test_points, batch.d, stream)
    truth = respond(test)
    models = (multiquadric(u, respond(u), batch.task.shape) for u in _designs(batch))
    return {"errors": np.array([errors(truth, model(test)) for model in models])}


def optimise_vessels(batch: DesignBatch[Refinement]) -> Result:
    """Where the refinement ends from each initial design."""
    task = batch.task
    ends = [vessel.refine(u, task.shape, task.tolerance, task.most) for u in _designs(batch)]
    return {
        "design": np.array([end.x for end in ends]),
        "iterations": np.array([end.iterations for end in ends]),
        "converged": np.array([end.converged for end in ends]),
    }


def _designs(
    batch: DesignBatch[None] | DesignBatch[Fit] | DesignBatch[Refinement],
) -> Iterator[Array]:
    designs = batch.designs()
    for _ in batch.replicates:
        with warnings.catch_warnings():
            # The tables say so, once, beside the figures that it concerns.
            warnings.simplefilter("ignore", IdenticalReplicates)
            u, _weights = next(designs)
        yield u
