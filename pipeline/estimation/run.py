"""Estimate a model's statistics without a reference: by growing replicates, or by a rule."""

import itertools
import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipeline.estimation.sequential import Goal, estimate
from pipeline.models.errors import ModelFailed
from pipeline.models.recipes import one_sampler
from pipeline.models.settings import EstimateSettings
from pipeline.models.user_model import UserModel, digest
from pipeline.progress import notice
from pipeline.runs.evaluator import Block
from pipeline.runs.model_run import ModelRun, OnDemand, Start
from pipeline.store.dataset import DatasetStore
from pipeline.store.folder import claim
from pipeline.store.provenance import Provenance
from samplers.base import Array
from samplers.errors import BadInput
from samplers.inputs import Inputs
from samplers.options import build
from samplers.rules.registry import RULES, rule

#: What a store of estimates calls itself.
KIND = "estimate"
NO_INTERVAL = "no interval"

_COLUMNS = {
    "estimate": "the statistic, from all evaluations together",
    "low": "lower end of its confidence interval",
    "high": "upper end of its confidence interval",
    "verdict": "how the interval stands to the band",
    "note": "what the numbers cannot say",
    "evaluations": "model evaluations behind it",
    "failures": "failed evaluations, which were left out",
}

_Row = tuple[int, str, float, float, float, str, str, int, int]
_Evaluate = Callable[[str, Array], Array]


def estimate_model(
    model: UserModel,
    settings: EstimateSettings,
    band: float,
    path: Path,
    start: Start,
    config: dict[str, Any],
) -> pd.DataFrame:
    """A row for each output and statistic, which the store at `path` then holds too.

    Raises `ModelFailed` if evaluations fail and may not be left out.
    """
    keys = ("statistics", "budget", "confidence", "absolute_band", "rarest")
    goal = build(Goal, {"band": band} | {key: getattr(settings, key) for key in keys}, "estimate")
    if len(set(goal.statistics)) < len(goal.statistics):
        raise BadInput(f"estimate.statistics: got {list(goal.statistics)}; give each only once.")
    method = _by_replicates if settings.rule is None else _by_rule
    DatasetStore(path, KIND)  # Refuse a stranger's folder before leaving a lock beside it.
    with claim(path), ExitStack() as stack:
        store, run = DatasetStore(path, KIND), ModelRun(model, path, OnDemand(start, stack))
        provenance = Provenance(store.attributes, config)
        may_skip = run.skips_failures and settings.rule is None

        def evaluate(label: str, x: Array) -> Array:
            run.learn_form()
            store.create()
            try:
                with run.evaluating(run.unsaved(label, len(x))) as each:
                    (block,) = each([Block(label, x)])
            except ModelFailed as error:
                raise ModelFailed(f"{error}.\n{run.failures.summary()}") from None
            if run.failures and not may_skip:
                advice = "model.on_failure=skip goes on without them."
                advice = (
                    advice if settings.rule is None else "A rule needs every one of its points."
                )
                raise ModelFailed(f"{model.name} failed. {run.failures.summary()}\n{advice}")
            return block.y

        with run.listing_failures():
            rows = method(evaluate, model.inputs, goal, settings)
        table = _table(rows, run.learn_form().outputs or (model.name,))
        provenance.evaluations = run.spent
        provenance.update()
        described = {"revision": model.revision, "inputs": model.inputs.describe(), "band": band}
        _save(store, table, json.dumps(described | asdict(settings), default=str))
    if run.failures:
        run.warn_of_bias()
    return table


def _by_replicates(
    evaluate: _Evaluate, inputs: Inputs, goal: Goal, settings: EstimateSettings
) -> list[_Row]:
    if isinstance(settings.sampler, str) and settings.sampler in RULES:
        raise BadInput(f"estimate.sampler: that is a rule; give estimate.rule={settings.sampler}.")
    named = one_sampler(settings.sampler, "estimate.sampler")
    series = digest(repr(named.describe()), settings.seed, inputs.describe())[:6]
    labels = (f"series={series} round={k}" for k in itertools.count(1))
    notice(f"At most {goal.budget:,} evaluations, in rounds that double their number.")
    *_, last = estimate(
        lambda x: evaluate(next(labels), x), inputs, goal, named.sampler, settings.seed
    )
    counts = last.evaluations, last.failures
    return [
        (e.output, e.statistic, e.value, e.low, e.high, str(e.verdict), e.note, *counts)
        for e in last.estimates
    ]


def _by_rule(
    evaluate: _Evaluate, inputs: Inputs, goal: Goal, settings: EstimateSettings
) -> list[_Row]:
    name, d = str(settings.rule), len(inputs)
    chosen = rule(name, "estimate.rule")
    if reason := chosen.obstacle(d):
        raise BadInput(f"estimate.rule: {reason}.")
    if (size := chosen.size(d)) > goal.budget:
        raise BadInput(f"estimate.budget: got {goal.budget:,}, but {name} takes {size:,} points.")
    statistics = [label for label in goal.statistics if label in ("mean", "variance", "sd")]
    if not statistics:
        raise BadInput("estimate.statistics: a rule gives only the mean, variance and sd.")
    left_out = "" if len(statistics) == len(goal.statistics) else " It gives no quantiles."
    notice(f"The rule {name} takes {size:,} evaluations.{left_out}")
    y = evaluate(f"rule={name}", inputs.from_normal(chosen.nodes(d)))
    moments, rows = chosen.moments(y, d), []
    for k, label in itertools.product(range(y.shape[1]), statistics):
        note = "a rule carries no confidence interval"
        if label != "mean" and moments.variance[k] < 0:
            note = "the variance came out negative, so this rule does not suit the model"
        value = float(getattr(moments, label)[k])
        rows.append((k, label, value, np.nan, np.nan, NO_INTERVAL, note, size, 0))
    return rows


def _table(rows: Sequence[_Row], outputs: Sequence[str]) -> pd.DataFrame:
    named = [(outputs[k], *rest) for k, *rest in rows]
    index = ["output", "statistic"]
    return pd.DataFrame(named, columns=[*index, *_COLUMNS]).set_index(index)


def _save(store: DatasetStore, table: pd.DataFrame, settings: str) -> None:
    import xarray as xr

    axes = {str(axis): table.index.unique(axis).to_numpy(object) for axis in table.index.names}
    shape = [len(labels) for labels in axes.values()]
    variables = {
        name: (list(axes), table[name].to_numpy().reshape(shape), {"long_name": long_name})
        for name, long_name in _COLUMNS.items()
    }
    store.save(xr.Dataset(variables, axes), settings)
