"""Targets that share their work, against each target's own plain evaluation, bit for bit."""

import itertools

import numpy as np
import pytest

import samplers
from functions.cyclic import EXPONENTIAL, LOGARITHMIC
from functions.multiplicative import MULTIPLICATIVE
from functions.statistics import Statistic
from pipeline.sweep.evaluation import SharedEvaluation
from pipeline.sweep.grid import ReferenceSettings
from pipeline.sweep.references import MissingReference, References
from pipeline.sweep.task import Target
from samplers.inputs import Inputs
from samplers.marginals import lognormal, uniform

MODELS = (EXPONENTIAL, False), (LOGARITHMIC, False), (MULTIPLICATIVE, True), (MULTIPLICATIVE, False)


def targets_for(widths, correlations, models=MODELS):
    cases = itertools.product([uniform(0.1, 1), lognormal(2, 0.5)], widths, correlations)
    return [
        Target(model, None, d, inputs, in_logs)
        for marginal, d, rho in cases
        for inputs in [Inputs.identical(marginal, d, rho)]
        for model, in_logs in models
    ]


@pytest.mark.parametrize("models", [MODELS[:3], MODELS[3:]], ids=["termwise", "plain product"])
def test_each_target_gets_its_plain_outputs(models):
    u, targets = samplers.sample("lhs", 257, 20), targets_for([1, 2, 9, 20], [0, 0.5, 0.9], models)
    found = dict(SharedEvaluation(targets)(u))
    for t, target in enumerate(targets):
        plain = target.evaluate(target.inputs.transform(u[:, : target.d]))
        assert found[t].tobytes() == plain.tobytes()


@pytest.mark.parametrize("rho", [0, 0.5])
def test_a_reference_made_in_parts_is_that_of_the_whole_sample(rho):
    settings = ReferenceSettings(points=2**14, replicates=2)
    statistics = Statistic("mean"), Statistic("q95")
    targets = targets_for([9], [rho], MODELS[:3])
    assert 2 * targets[0].block < settings.points
    job = References(
        tuple(MissingReference(t, (), statistics, False) for t in targets), settings, 1
    )
    for alone, found in zip(job.apart(), job()[0], strict=True):
        [wanted] = alone.wanted
        outputs = [wanted.target.evaluate(np.ascontiguousarray(x)) for x in alone.samples()]
        assert found == alone.truths(wanted, [None, None], outputs)
