"""Bring runs that were made elsewhere into a store, and to a model's table."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from pipeline.models.convention import Convention
from pipeline.models.identity.version import Identity
from pipeline.models.input_table import integer_columns
from pipeline.progress import notice
from pipeline.runs.archive import turn
from pipeline.runs.cached_model import CachedModel
from pipeline.runs.log import Log
from pipeline.runs.results import Results
from pipeline.runs.table import Batch, keys_of, salted
from pipeline.store.digest import digest, sha256
from pipeline.terminal import in_words
from samplers.base import Array
from samplers.inputs import Inputs


def keep(results: Results, inputs: Inputs, store: Path, beside: int | None = None) -> None:
    """Save them in a log of their own, since nothing shows which version of a model made them.

    `beside` is the turn of a model's runs that they were used with.
    """
    parts = results.outputs, sorted(results.reasons.items()), inputs.names, *inputs.categories
    code = digest(sha256(np.hstack([results.x, results.y]).tobytes()), *parts)
    log = next((each for each in Log.all_in(store) if each.identity.code == code), Log.new(store))
    log.note(
        Identity(Path(results.where).name, list(inputs.names), code),
        convention=asdict(Convention(outputs=results.outputs, named=True)),
        integers=integer_columns(inputs),
        categories=inputs.categories,
        is_imported=True,
        turn=beside or turn(store, log),
    )
    if sum(len(batch.keys) for batch in log.batches()) < len(results.x):
        # Each row stays a run of its own, though another has the same point.
        keys = salted(keys_of(results.x), "", np.arange(len(results.x)))
        log.add(
            Batch(keys, results.x, results.outputs, results.y, results.seconds, results.reasons)
        )


def lend(results: Results, x: Array, runs: CachedModel) -> Array | None:
    """Let them stand for the model's runs at the points `x`, which are their exact inputs.

    Gives their values of the model's outputs, or None if they lack one.
    """
    labels = [label or runs.model.name for label in runs.columns]
    if not runs.outputs and len(results.outputs) == 1:
        labels = list(results.outputs)
    places = {label: k for k, label in enumerate(results.outputs)}
    if missing := [label for label in labels if label not in places]:
        notice(f"{results.where} has no column for {in_words(missing)}, so its runs are not used.")
        return None
    y = results.y[:, [places[label] for label in labels]]
    columns = list(runs.columns.values())
    runs.lend(Batch(keys_of(x), x, columns, y, results.seconds, results.reasons))
    return y
