"""Run a model on this machine, without a store."""

from contextlib import ExitStack

import numpy as np

from pipeline.cluster.inline import open_inline
from pipeline.models.convention import Convention
from pipeline.models.user_model import UserModel, points_recur
from pipeline.runs.codes import without_codes
from pipeline.runs.evaluator import Evaluator
from pipeline.runs.jobs import Piece
from pipeline.runs.table import RunTable, keys_of, salted
from samplers.base import Array


def evaluate_here(model: UserModel, convention: Convention, x: Array) -> Array:
    """The values of the outputs that are asked for, NaN where the model fails."""
    table, keys = RunTable(), keys_of(x)
    rows = table.rows(np.arange(len(x), dtype=np.uint64))
    keys = salted(keys, "", rows) if points_recur(model.inputs) else keys
    outputs = model.settings.outputs or convention.outputs
    with ExitStack() as stack:
        stack.callback(model.tidy)
        runner = stack.enter_context(open_inline(isolates=True))
        adapter, batch = model.adapter(convention), model.settings.batch
        evaluator = Evaluator(adapter, runner, 1.0, batch, has_worked=True)
        for report in evaluator.run(iter([Piece(rows, keys, x)])):
            for done, runs in report.done:
                table.put(runs, True, done)
    y = table.values(rows, list(convention.columns(outputs).values()))
    y = without_codes(y, model.settings.failure_codes)
    return y if outputs else y[:, 0]
