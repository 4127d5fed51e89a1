"""Run a model on this machine, without a store."""

from contextlib import ExitStack

import numpy as np

from pipeline.cluster.inline import open_inline
from pipeline.models.convention import Convention
from pipeline.models.user_model import UserModel, points_recur
from pipeline.runs.codes import without_codes
from pipeline.runs.evaluator import Evaluator
from pipeline.runs.run_set import RunSet, keys_of, salted
from pipeline.runs.table import RunTable
from samplers.base import Array


def evaluate_here(model: UserModel, convention: Convention, x: Array) -> Array:
    """The values of the outputs that are asked for, NaN where the model fails."""
    table, keys = RunTable(), keys_of(x)
    keys = salted(keys, "", np.arange(len(x))) if points_recur(model.inputs) else keys
    outputs = model.settings.outputs or convention.outputs
    with ExitStack() as stack:
        stack.callback(model.tidy)
        runner = stack.enter_context(open_inline(isolates=True))
        adapter, batch = model.adapter(convention), model.settings.batch
        evaluator = Evaluator(adapter, runner, 1.0, batch, has_worked=True)
        for report in evaluator.run(iter([RunSet.at(x, keys=keys)])):
            for runs in report.done:
                table.put(runs, is_own=True)
    y = table.values(table.rows(keys), list(convention.columns(outputs).values()))
    y = without_codes(y, model.settings.failure_codes)
    return y if outputs else y[:, 0]
