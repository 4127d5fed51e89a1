"""A store's runs as a DataFrame."""

import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.export.format1 import Recovery
from pipeline.models.convention import Convention
from pipeline.runs.archive import neighbours
from pipeline.runs.csv_file import heading
from pipeline.runs.format1 import Journal
from pipeline.runs.log import Log
from pipeline.runs.table import RunTable
from pipeline.store.layout import GRID, pilot_store
from pipeline.store.manifest import kind_of, read_root
from pipeline.terminal import counted
from samplers.errors import BadInput


@dataclass
class _Version:
    """One version of one model, and where its runs are. The store's own log comes last."""

    name: str
    inputs: list[str]
    integers: list[int]
    convention: Convention
    is_current: bool
    logs: list[Log] = field(default_factory=list)
    journals: list[Journal] = field(default_factory=list)
    categories: list[tuple[int, list[str]]] = field(default_factory=list)


def open_runs(store: str | os.PathLike[str], *, set_aside: bool = False) -> pd.DataFrame:
    """The table of runs of the model behind a store. No code is run, and nothing is written.

    It holds what comparisons and estimates in the same folder have run of the same version of the
    model too. It can be opened while a command is under way.

    Parameters
    ----------
    store : path
        The path of a comparison or an estimate.
    set_aside : bool
        Whether to add the runs of earlier versions of the model.

    Returns
    -------
    pandas.DataFrame
        A row for each run: the inputs and all outputs by name, then `status` (`done` or `failed`),
        `reason` and `seconds`. Where there are several models or versions, `model` tells them
        apart.

    Raises
    ------
    ValueError
        If `store` holds no runs of a model.

    Examples
    --------
    >>> import tempfile, pipeline
    >>> inputs = {"side": {"distribution": "uniform", "low": 1, "high": 2}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     store, model = f"{folder}/area.zarr", lambda side: {"area": side**2}
    ...     _ = pipeline.estimate(model, inputs, budget=32, store=store, cluster="inline")
    ...     runs = pipeline.open_runs(store)
    >>> list(runs.columns)
    ['side', 'area', 'status', 'reason', 'seconds']
    """
    path = Path(store).expanduser()
    attributes = read_root(path)["attributes"]
    recovery = Recovery(path, attributes)
    versions = _versions(path, kind_of(attributes) == GRID, recovery)
    if not versions and pilot_store(path).is_dir():
        return open_runs(pilot_store(path), set_aside=set_aside)
    if not versions:
        raise BadInput(
            f"store: {path} holds no runs. They are saved for your own model and for an estimate, "
            "but not for a grid of built-in functions or a study."
        )
    chosen = {k: each for k, each in enumerate(versions, 1) if each.is_current or set_aside}
    if earlier := len(versions) - len(chosen):
        warnings.warn(
            f"{path} also holds the runs of {counted(earlier, 'earlier version')} "
            "of the model. export.set_aside=true, or set_aside=True in Python, adds them.",
            stacklevel=2,
        )
    parts = [_parts(each, recovery) for each in chosen.values()]
    inputs, outputs, about = (
        pd.concat(each, ignore_index=True) for each in zip(*parts, strict=True)
    )
    if len(chosen) > 1:
        names = [
            v.name if v.is_current else f"{v.name} (set aside, {k})" for k, v in chosen.items()
        ]
        about["model"] = np.repeat(names, [len(part[0]) for part in parts]).astype(object)
    if unknown := int(inputs.isna().all(axis=1).sum()):
        warnings.warn(
            f"{path} is of format 1, which did not save the inputs of a run, and those of "
            f"{counted(unknown, 'run')} could not be found again. They are filled in when a "
            "command next uses these runs, such as one that asks for another statistic.",
            stacklevel=2,
        )
    frame = pd.concat([inputs, outputs, about], axis=1, ignore_index=True)
    return frame.set_axis(heading(inputs.columns, *outputs.columns, *about.columns), axis=1)


def _versions(store: Path, is_grid: bool, recovery: Recovery) -> list[_Version]:
    logs, journals = Log.all_in(store), Journal.all_in(store)
    others = [log for other in neighbours(store) for log in _readable(other)]
    versions, adopted = [], set[str]()
    for log in logs:
        identity, notes = log.identity, log.notes
        convention = Convention.restore(notes["convention"])
        is_current = is_grid or notes["turn"] == logs[-1].notes["turn"]
        version = _Version(
            identity.name, identity.inputs, notes["integers"], convention, is_current
        )
        version.logs = [*(each for each in others if identity.agrees_with(each.identity)), log]
        version.journals = [each for each in journals if each.revision in notes.get("journals", ())]
        version.categories = notes.get("categories", [])
        versions.append(version)
        adopted.update(notes.get("journals", ()))
    earlier = [
        _Version(
            *recovery.describe(each),
            each.convention,
            is_grid or (not logs and recovery.is_last(each)),
            journals=[each],
        )
        for each in journals
        if each.revision not in adopted
    ]
    return earlier + versions


def _readable(store: Path) -> list[Log]:
    try:
        return Log.all_in(store)
    except OSError:
        return []


def _parts(version: _Version, recovery: Recovery) -> list[pd.DataFrame]:
    """The inputs, the outputs, and what else is known of each run."""
    table, convention = RunTable(len(version.inputs)), version.convention
    for journal in version.journals:
        for batch in recovery.batches(journal, convention.noisy or journal.is_noisy):
            table.put(batch, is_own=True)
    for log in version.logs:
        for batch in log.batches():
            table.put(batch, is_own=True)
    sources: list[Log | Journal] = [*version.logs, *version.journals]
    for store in {each.store for each in sources if each.is_damaged}:
        warnings.warn(f"{store}: some saved runs are damaged, and are left out.", stacklevel=3)
    n, labels = len(table), {column: label for label, column in convention.columns().items()}
    y = table.values(np.arange(n), columns := list({**labels, **table.columns}))
    names = [
        labels.get(c, c if isinstance(c, str) else f"y{c + 1}") or version.name for c in columns
    ]
    inputs = pd.DataFrame(table.x[:n], columns=version.inputs)
    whole = [version.inputs[j] for j in version.integers if (table.x[:n, j] % 1 == 0).all()]
    inputs = inputs.astype(dict.fromkeys(whole, "int64"))
    for j, texts in version.categories:
        inputs[version.inputs[j]] = inputs[version.inputs[j]].map(dict(enumerate(texts)))
    is_failed = table.has_reason[:n] & ~np.isfinite(y).all(axis=1)
    reasons = np.full(n, "", object)
    reasons[is_failed] = [table.reasons[row] for row in np.flatnonzero(is_failed).tolist()]
    status = np.array(["done", "failed"], object)[is_failed.astype(np.intp)]
    return [
        inputs,
        pd.DataFrame(np.where(np.isnan(y), np.nan, y), columns=heading((), *names)),
        pd.DataFrame({"status": status, "reason": reasons, "seconds": table.seconds[:n]}),
    ]
