"""Keep imported runs in a store."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from pipeline.models.convention import Convention
from pipeline.models.identity.version import Identity
from pipeline.models.input_table import integer_columns
from pipeline.runs.log import Log
from pipeline.runs.run_set import Origin, RunSet, salted
from pipeline.runs.stores import turn
from pipeline.store.digest import digest, sha256
from samplers.inputs import Inputs


def keep(results: RunSet, inputs: Inputs, store: Path, beside: int | None = None) -> None:
    """Save them in a log of their own, since nothing shows which version of a model made them.

    `beside` is the turn of a model's runs that they were used with.
    """
    parts = results.outputs, sorted(results.reasons.items()), inputs.names, *inputs.categories
    origin = np.where(results.is_chosen, results.origin, Origin.IMPORTED).astype(np.uint8)
    placed = [sha256(origin.tobytes())] * bool(results.is_chosen.any())
    code = digest(sha256(np.hstack([results.x, results.y]).tobytes()), *parts, *placed)
    log = next((each for each in Log.all_in(store) if each.identity.code == code), Log.new(store))
    log.note(
        Identity(Path(results.label).name, list(inputs.names), code),
        convention=asdict(Convention(outputs=results.labels, named=True)),
        integers=integer_columns(inputs),
        categories=inputs.categories,
        is_imported=True,
        turn=beside or turn(store, log),
    )
    if sum(map(len, log.runs())) < len(results):
        # Each row stays a run of its own, though another has the same point.
        keys = salted(results.keys, "", np.arange(len(results)))
        log.add(replace(results, keys=keys, origin=origin))
